"""A configuration for many members: includes, defaults, groups, modes, the file of keys, and what applies to an address."""

import hashlib
import json
import re
import struct
import time

import pytest

from bgpwire import ACK, KEEPALIVE, PSH, SYN, Conversation, announcement, attribute, ip_packet, packed, pcap, usual_open
from product import bgpsieve, check, of_kind, rules_of

RINGS = ("--inline", "net_ring0", "net_ring1")


def peer(address, more=""):
    return f"[[peer]]\naddress = {json.dumps(address)}\n{more}\n"


def write(folder, main, others=None):
    for name, text in {"main.toml": main, **(others or {})}.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text.encode())
    return folder / "main.toml"


def checked(config, *args):
    """Its paths are relative, and it has no remark on the missing link."""
    done = bgpsieve("run", "--check-config", "--config", config, *RINGS, *args)
    done.stdout, done.stderr = (text.replace(f"{config.parent}/", "") for text in (done.stdout, done.stderr))
    return done


def applies(config, address, *args):
    """Each key's value and place."""
    done = checked(config, "--json", "--address", address, *args)
    assert done.returncode == 0, done.stderr
    report = json.loads(done.stdout)
    return {"role": report["role"], **{key: (told["value"], told["place"]) for key, told in report["keys"].items()}}


def session(sender, receiver, sent):
    return pcap(Conversation(addresses=(sender, receiver)).establish().send(0, sent).frames)


def verdicts(config, sent, sender="192.0.2.1", receiver="192.0.2.2"):
    return [(found["rule"], found["disposition"]) for found in of_kind(check(session(sender, receiver, sent), "--config", config), "finding")]


def test_includes_nest_from_their_own_folder_and_are_read_once(folder):
    config = write(folder / "a [b]*", 'include = ["members/*.toml", "members/b.toml", "*.toml", "more"]\nrouters = "192.0.2.254"\n', {
        "members/a.toml": 'include = ["../main.toml", "deep/c.toml"]\nrouters = ["192.0.2.253", "192.0.2.254"]\n' + peer("192.0.2.1"),
        "members/b.toml": 'include = "a.toml"\n' + peer("192.0.2.2"), "members/b.toml~": "junk", "members/folder.toml/x": "",
        "members/deep/c.toml": peer("192.0.2.3", 'md5_key_file = "key"'), "members/deep/key": "secret",
        "more/d.toml": 'profile = "rfc4271"\n' + peer("192.0.2.4")})
    done = checked(config)
    assert (done.returncode, done.stderr) == (0, "") and "peers: 4" in done.stdout
    found = applies(config, "192.0.2.3")
    assert (found["md5_key_file"], found["profile"]) == (("members/deep/key", "members/deep/c.toml:3"), ("rfc4271", "more/d.toml:1"))
    assert applies(config, "192.0.2.253")["routers"] == ("192.0.2.253", "members/a.toml:2")


def test_a_pattern_without_a_match_is_only_a_warning(folder):
    done = checked(write(folder, '\ninclude = "members/*.toml"', {"members/README": ""}))
    assert (done.returncode, done.stderr) == (0, "bgpsieve: main.toml:2: include: 'members/*.toml' matches no file\n")


@pytest.mark.parametrize("main, other, said", [
    ('include = ["b.toml",\n"absent.toml"]', "", "main.toml:2: include: absent.toml: "),
    ('include = "absent/*.toml"', "", "main.toml:1: include: absent: No such file"),
    ('include = ""', "", "main.toml:1: include: a path must not be empty"),
    ("include = [1]", "", "main.toml:1: include takes strings"),
    ('include = "b.toml"\nmode = "monitor"', '\n\nmode = "monitor"', "b.toml:3: mode is already set at main.toml:2"),
    ('include = "b.toml"\n[limits]\nflows = 1', "limits.flows = 2", "b.toml:1: flows is already set at main.toml:3"),
    ('include = "b.toml"\n[defaults]\nlocal = "::1"', '[defaults]\nlocal = "192.0.2.2"', "b.toml:2: local is already set at main.toml:3"),
    ('include = "b.toml"\n[rules]\n"update.as_path.set" = "off"', '[rules]\nupdate.as_path.set = "log"',
     "main.toml:3: rule update.as_path.set is named twice, also at b.toml:2"),
    ('include = "b.toml"', "\nmoed = 1", "b.toml:2: unknown key 'moed' at the top level"),
    ('include = "b.toml"', "\n\n= 1", "b.toml:3: "),
    ('include = "b.toml"\n' + peer("::1"), '[[peer]]\naddress = ["::2",\n"::1"]', "b.toml:3: an earlier peer has the same address, ::1, at main.toml:3"),
    ('include = "[bc].toml"', peer("::9"), "c.toml:2: an earlier peer has the same address, ::9, at b.toml:2"),
    ('include = "b.toml"\n[[group]]\nname = "g"\nasn = 1', '[[group]]\nname = "g"\nasn = 2',
     "b.toml:2: an earlier group is also named 'g', and has its keys at main.toml:4"),
    (peer("::1", 'group = "g"'), "", "main.toml:3: there is no [[group]] named 'g'"),
    ("[[group]]\nasn = 1", "", "main.toml:1: a group needs a name"),
    ('[defaults]\naddress = "::1"', "", "main.toml:2: unknown key 'address' in [defaults]"),
    ("[defaults]\ndiscard_attributes = [2]", "", "main.toml:2: a route cannot do without attribute 2"),
    (peer([]), "", "main.toml:2: a peer needs an address"),
    (peer("::1", r'name = "a\u001b[0m"'), "", "main.toml:3: a name has 1 to 100 octets"),
    (peer("::1", 'local = ["::2", "::3"]'), "", "main.toml:3: local takes at most one IPv4 and one IPv6"),
    (peer("::1", 'routers = ["::2"]'), "", "main.toml:3: unknown key 'routers' in [[peer]]; it belongs at the top"),
    ('routers = ["192.0.2.1/24"]', "", "main.toml:1: routers: '192.0.2.1/24' has host bits"),
    ('md5_keys_file = "absent"', "", "main.toml:1: md5_keys_file: absent: "),
    ("[limits]\naffected_routes = 67108865", "", "main.toml:2: affected_routes takes whole numbers from 1 to 67108864"),
], ids=lambda value: value[-30:])
def test_an_error_names_its_file_and_line(folder, main, other, said):
    done = checked(write(folder, main, {"b.toml": other, "c.toml": peer("::9")}))
    assert done.returncode == 2 and done.stderr.startswith(f"bgpsieve: {said}"), done.stderr


@pytest.mark.parametrize("name", ["members/a.toml", "keys"])
def test_a_reload_refuses_a_file_that_has_become_empty(folder, start, name):
    config = write(folder, 'include = "members/*.toml"\nmd5_keys_file = "keys"',
                   {"members/a.toml": peer("::1"), "members/b.toml": peer("::2"), "keys": "::1 a"})
    inspector = start("--config", config, *RINGS).wait_until_ready()
    (folder / "members/new.toml").write_text("")
    (folder / "members/b.toml").unlink()
    assert "peers: 1" in inspector.ask("reload").stdout
    (folder / name).write_text("# nothing\n")
    for _ in range(2):
        done = inspector.ask("reload")
        assert done.returncode == 2 and f"{name} is empty" in done.stderr


LAYERS = """[rules]
"policy.discard_attribute" = "log"
"update.origin.value" = "ignore-route"
[defaults]
discard_attributes = [99]
max_as_path_length = 1
rules = { "policy.as_path_length" = "log" }
[[group]]
name = "members"
max_as_path_length = 2
rules = { "policy.discard_attribute" = "treat-as-withdraw" }
[[peer]]
address = "192.0.2.1"
[[peer]]
name = "Example Net"
group = "members"
address = ["192.0.2.7",
           "2001:db8::7"]
[[peer]]
address = "192.0.2.8"
group = "members"
discard_attributes = []
rules = { "policy.as_path_length" = "ignore-route" }
"""


def test_a_peer_beats_its_group_which_beats_the_defaults_rule_by_rule(folder):
    config = write(folder, LAYERS)
    sent = (announcement("198.18.1.0/24", attribute(0xC0, 99), path=[65001]) + announcement("198.18.2.0/24")
            + announcement("198.18.3.0/24", path=[65001] * 3) + announcement("198.18.4.0/24", origin=3, path=[65001]))
    discard, length, origin = "policy.discard_attribute", "policy.as_path_length", ("update.origin.value", "ignore-route")
    assert verdicts(config, sent) == [(discard, "log"), (length, "log"), (length, "log"), origin]
    for ends in (("192.0.2.7", "192.0.2.2"), ("2001:db8::7", "2001:db8::2")):
        assert verdicts(config, sent, *ends) == [(discard, "treat-as-withdraw"), (length, "log"), origin]
    assert verdicts(config, sent, "192.0.2.8") == [(length, "ignore-route"), origin]
    assert verdicts(config, sent, "192.0.2.9") == [origin]


def test_what_applies_to_an_address_is_told_with_its_line(folder):
    config = write(folder, LAYERS)
    assert applies(config, "2001:db8::7") == {
        "role": "peer", "address": ("2001:db8::7", "main.toml:18"), "name": ("Example Net", "main.toml:15"), "group": ("members", "main.toml:16"),
        "mode": ("monitor", None), "profile": ("rfc7606", None), "md5_key_file": (None, None),
        "max_as_path_length": (2, "main.toml:10"), "discard_attributes": ([99], "main.toml:5"),
        "rules.policy.discard_attribute": ("treat-as-withdraw", "main.toml:11"), "rules.policy.as_path_length": ("log", "main.toml:7"),
        "rules.update.origin.value": ("ignore-route", "main.toml:3")}
    assert re.search(r"^max_as_path_length +2 +group 'members' +main.toml:10$", checked(config, "--address", "192.0.2.7").stdout, re.M)
    assert "192.0.2.9 matches no peer" in checked(config, "--address", "192.0.2.9").stdout
    assert applies(config, "192.0.2.9", "--peer", "192.0.2.9")["max_as_path_length"] == (1, "main.toml:6")
    assert checked(config, "--address", "192.0.2.0/24").returncode == bgpsieve("run", "--address", "::1").returncode == 2


def test_each_address_takes_the_local_and_subnet_of_its_family(folder):
    both = '[defaults]\nlocal = ["2001:db8::2", "192.0.2.2"]\nsubnet = ["192.0.2.0/24", "2001:db8::/64"]\n'
    config = write(folder, 'mode = "shield"\n' + both + peer(["192.0.2.1", "2001:db8::1"]))
    assert [applies(config, address)[key][0] for address in ("192.0.2.1", "2001:db8::1") for key in ("local", "subnet")] == [
        "192.0.2.2", "192.0.2.0/24", "2001:db8::2", "2001:db8::/64"]
    assert verdicts(config, announcement("198.18.1.0/24", next_hop="198.51.100.1")) == [("update.next_hop.subnet", "ignore-route")]
    assert checked(config).stderr == ""
    write(folder, 'mode = "shield"\n' + peer(["192.0.2.1", "2001:db8::1"], 'local = "192.0.2.2"'))
    assert "1 peer (2001:db8::1 at main.toml:3) has an address that is never acted on" in checked(config).stderr


def test_routers_are_no_peers_and_stand_in_for_local(folder):
    lan = 'mode = "shield"\n' + peer("192.0.2.0/24", "max_as_path_length = 1")
    config = write(folder, 'routers = ["192.0.2.2"]\n' + lan)
    assert (checked(config).stderr, applies(config, "192.0.2.2")["role"]) == ("", "router")
    assert [len(verdicts(config, announcement("198.18.1.0/24"), sender, "192.0.2.9")) for sender in ("192.0.2.1", "192.0.2.2")] == [1, 0]
    assert "192.0.2.0/24 has no `local`" in checked(write(folder, 'routers = ["2001:db8::2"]\n' + lan)).stderr
    assert "1 peer (::1 at main.toml:3) lies in `routers`" in checked(write(folder, 'routers = "::/64"\n' + peer("::1"))).stderr


MODES = '[[group]]\nname = "g"\nmode = "scrub"\n' + peer("::1") + peer(["::2", "::12"], 'group = "g"') + peer("::3", 'group = "g"\nmode = "monitor"')


@pytest.mark.parametrize("top, flags, modes, supposed, said", [
    ('mode = "shield"', "", "shield scrub monitor", None, ""),
    ("", "", "monitor scrub monitor", None, "mode is monitor, but 1 peer (::2 at main.toml:9) still acts"),
    ("", "--mode enforce", "enforce scrub monitor", None, ""),
    ("", "--peer ::1", "monitor monitor monitor", None, ""),
    ('mode = "shield"', "--mode monitor", "monitor monitor monitor", None, "has a `mode` that --mode monitor overrides"),
    ('mode = "enforce"', "--as-if shield", "monitor monitor monitor", "shield scrub monitor", "overrides mode enforce"),
    ('as_if = "shield"', "--mode monitor", "monitor monitor monitor", "shield scrub monitor", "overrides the peers' own modes"),
    ('as_if = "shield"', "--as-if enforce --peer ::1", "monitor monitor monitor", "enforce monitor monitor", "dry run"),
    ('as_if = "shield"', "--mode enforce", "enforce scrub monitor", None, "main.toml:1: `as_if` has no effect"),
])
def test_the_mode_of_each_peer(folder, top, flags, modes, supposed, said):
    config = write(folder, f"{top}\n{MODES}")
    found = [applies(config, address, *flags.split()) for address in ("::1", "::2", "::3")]
    assert [keys["mode"][0] for keys in found] == modes.split()
    assert [keys["as_if"][0] for keys in found if "as_if" in keys] == (supposed or "").split()
    warnings = checked(config, *flags.split()).stderr
    assert said in warnings and warnings.count("\n") == bool(said)


def test_a_dry_run_without_peers_says_that_it_leaves_the_defaults_out(folder):
    config = write(folder, "[defaults]\ndiscard_attributes = [28]")
    assert "main.toml:2: this dry run leaves [defaults] out" in checked(config, "--as-if", "shield").stderr
    assert checked(config, "--as-if", "shield", "--peer", "::1").stderr == ""


def test_a_dry_run_needs_no_peer_and_refuses_an_acting_mode_flag(folder):
    config = write(folder, 'as_if = "shield"')
    done = checked(config)
    assert (done.returncode, done.stderr) == (0, "") and "monitor mode as if shield" in done.stdout
    assert applies(config, "::1")["as_if"] == ("shield", "main.toml:1")
    done = checked(config, "--as-if", "shield", "--mode", "shield")
    assert done.returncode == 2 and "leave one of them out" in done.stderr


def test_inject_follows_the_modes_of_peers_and_a_reloaded_dry_run(folder, start):
    config = write(folder, MODES)
    inspector = start("--config", config, *RINGS).wait_until_ready()
    assert "still acts" in inspector.errors.read_text() and "still acts" in inspector.ask("reload").stderr
    assert "no such live session" in inspector.ask("inject", "::2").stderr
    write(folder, f'as_if = "shield"\n{MODES}')
    assert "dry run" in inspector.ask("reload").stderr
    assert "refused in monitor mode" in inspector.ask("inject", "::2").stderr


def signed_session(sender, key):
    """With 192.0.2.2, and with one faulty UPDATE."""
    ends, ports, next_seq, frames = (packed(sender), packed("192.0.2.2")), (40000, 179), [1000, 5000], []
    for side, flags, payload in [(0, SYN, b""), (1, SYN | ACK, b""), (0, PSH | ACK, usual_open(65001, sender)),
                                 (1, PSH | ACK, usual_open(65002, "192.0.2.2") + KEEPALIVE),
                                 (0, PSH | ACK, KEEPALIVE + announcement("198.18.1.0/24", origin=3)), (1, ACK, b"")]:
        header = struct.pack("!HHIIBBHI", ports[side], ports[1 - side], next_seq[side], next_seq[1 - side] * bool(flags & ACK), 0xA0, flags, 65535, 0)
        digest = hashlib.md5(ends[side] + ends[1 - side] + struct.pack("!HH", 6, 40 + len(payload)) + header + payload + key.encode()).digest()
        frames.append(bytes(12) + b"\x08\0" + ip_packet(ends[side], ends[1 - side], header + b"\1\1\x13\x12" + digest + payload))
        next_seq[side] += len(payload) + bool(flags & SYN)
    # A forged copy of the UPDATE's segment is refused only by one who has the right key.
    forged = bytearray(frames[4][34:])
    forged[4:8], forged[16:18] = struct.pack("!I", next_seq[0]), bytes(2)
    return pcap([*frames, bytes(12) + b"\x08\0" + ip_packet(*ends, bytes(forged))])


KEYS = ('\ufeff# keys\r\n192.0.2.1 by address\r\n\r\n"Example \\"Net\\"" \t by #name\r\n192.0.2.4\tloses\r\n'
        "192.0.2.64/28 by-prefix\r\n192.0.2.77 within\r\nSolo by-word")
KEYED = ('md5_keys_file = "keys"\n[defaults]\nmd5_key_file = "default.key"\n' + peer("192.0.2.0/24")
         + peer(["192.0.2.1", "192.0.2.3"], """name = 'Example "Net"'""")
         + peer("192.0.2.4", 'md5_key_file = "own.key"') + peer("192.0.2.65", 'name = "Solo"') + peer("192.0.2.66"))


@pytest.mark.parametrize("address, key, place", [
    ("192.0.2.1", "by address", "keys:2"), ("192.0.2.3", "by #name", "keys:4"), ("192.0.2.4", "own secret", "main.toml:12"),
    ("192.0.2.65", "by-word", "keys:8"), ("192.0.2.66", "by-prefix", "keys:6"), ("192.0.2.67", "by-prefix", "keys:6"),
    ("192.0.2.77", "within", "keys:7"), ("192.0.2.99", "shared secret", "main.toml:3")])
def test_which_key_counts(folder, address, key, place):
    config = write(folder, KEYED, {"keys": KEYS, "default.key": "shared secret\n", "own.key": "own secret\n"})
    assert applies(config, address)["md5_key_file"][1] == place
    done = checked(config, "--address", address)
    assert done.stderr == "" and key not in done.stdout
    assert rules_of(check(signed_session(address, key), "--config", config)) == ["update.origin.value"]
    assert rules_of(check(signed_session(address, "another"), "--config", config)) == ["update.origin.value"] * 2


@pytest.mark.parametrize("line, status, said", [
    ("hunter2", 2, "a line has an address"), ("::1 " + "hunter2" * 12, 2, "1 to 80 octets"), ('"A hunter2', 2, "quote"),
    ('"A"hunter2', 2, "a line has"), ("192.0.2.1/24 hunter2", 2, "host bits"), ("192.0.2.1/32 hunter2", 2, "line 1 has a key for the same address"),
    ("hunter2 192.0.2.3", 0, "matches no peer"), ("::9 hunter2", 0, "matches no peer"), ("192.0.2.3 hunter2 ", 0, "ends in white space"),
    ("192.0.2.2 hunter2", 0, "matches no peer"), ("192.0.2.254 hunter2", 0, "matches no peer")])
def test_a_faulty_line_of_keys_is_named_and_never_shown(folder, line, status, said):
    main = 'md5_keys_file = "keys"\nrouters = "192.0.2.254"\n' + peer("192.0.2.0/24", 'local = "192.0.2.2"')
    config = write(folder, main, {"keys": f"192.0.2.1 a\n{line}\n"})
    done = checked(config)
    assert done.returncode == status and done.stderr.startswith("bgpsieve: keys:2: ") and said in done.stderr
    assert "hunter2" not in done.stdout + done.stderr
    assert status == 2 or applies(config, "192.0.2.2")["role"] == "router"


def members(count, more=""):
    return "".join(peer([f"10.0.{n // 250}.{n % 250 + 1}", f"2001:db8::{n + 1:x}"], f'name = "Net {n}"\nasn = {n + 1}\n{more}') for n in range(count))


def test_keys_that_longer_entries_drop_draw_one_short_warning(folder, start):
    keys = "discard_attributes = [28]\nmax_as_path_length = 50\ncheck_first_as = false"
    config = write(folder, peer("10.0.0.0/16", keys) + members(500, "max_as_path_length = 60"))
    said = ("bgpsieve: 500 peers (such as 10.0.0.1 at main.toml:7) do not get `discard_attributes` from the entry for 10.0.0.0/16 at main.toml:2, "
            "since only the longest match applies; put what all share in [defaults]\n")
    inspector = start("--config", config, *RINGS).wait_until_ready()
    for errors in (checked(config).stderr, bgpsieve("check", "--config", config, "-", stdin=session("::1", "::2", KEEPALIVE)).stderr,
                   inspector.ask("reload").stderr, inspector.errors.read_text().splitlines(True)[0]):
        assert errors.replace(f"{folder}/", "") == said
    assert checked(write(folder, f"[defaults]\n{keys}\n" + peer("10.0.0.0/16") + members(500))).stderr == ""


def test_thousands_of_entries_load_quickly(folder):
    config = write(folder, 'mode = "shield"\nmd5_keys_file = "keys"\n[defaults]\nreject_as_set = true\n' + members(8000),
                   {"keys": "".join(f'"Net {n}" key{n}\n' for n in range(8000))})
    started = time.monotonic()
    assert applies(config, "2001:db8::1f40")["md5_key_file"] == ("keys", "keys:8000")
    assert time.monotonic() - started < 10
