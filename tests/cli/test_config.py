"""The configuration file, and the samples that ship."""

import re

import pytest

from bgpwire import Conversation, announcement, attribute, pcap
from product import ROOT, bgpsieve, check, rules_of

CONFIG = """profile = "rfc7606"

[[peer]]
address = "192.0.2.0/24"
max_as_path_length = 1

[[peer]]
address = "192.0.2.1"
asn = 65009
discard_attributes = [99]

[[signature]]
name = "private-as"
as_path = '_6451[2-9]_'
disposition = "treat-as-withdraw"
"""
UPDATES = announcement("198.18.1.0/24", attribute(0xC0, 99)) + announcement("198.18.2.0/24", path=(65001, 64513))
CAPTURE = pcap(Conversation().establish().send(0, UPDATES).frames)


@pytest.mark.parametrize("encoding, line_end", [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_the_longest_peer_and_signatures_apply_however_the_file_was_saved(folder, encoding, line_end):
    (folder / "config").write_text(CONFIG, encoding, newline=line_end)
    assert rules_of(check(CAPTURE, "--config", folder / "config")) == ["open.as.unexpected", "policy.discard_attribute", "signature.private-as"]


@pytest.mark.parametrize("asn, number", [('"65009"', 65009), ('"AS65009"', 65009), ('"as 7"', 7), ('"1.10"', 65546), ('"AS65535.65535"', 2**32 - 1)])
def test_names_and_as_numbers_are_taken_as_people_type_them(folder, asn, number):
    (folder / "config").write_text(f'mode = "Scrub"\nprofile = "RFC7606"\n[[peer]]\naddress = "192.0.2.1"\nasn = {asn}\n')
    assert f"but AS {number} is configured" in bgpsieve("check", "--config", folder / "config", "--simd", "Scalar", "-", stdin=CAPTURE).stdout


@pytest.mark.parametrize("key, pattern, matches", [
    ("pattern", r"\Qab$cd\E", True), ("pattern", r"\Qab$cd\E$", True), ("pattern", r"\Qab$c\E$", False), ("pattern", r"\Q$cd", True),
    ("pattern", r"b[[:digit:]$]c", True), ("pattern", r"b[]$]c", True), ("pattern", r"b[^]x]cd$", True), ("pattern", r"b[\Q]$\E]c", True),
    ("pattern", r"(?#[)cd$", True), ("as_path", r"_\Q64500\E$", True), ("as_path", r"\Q6450.\E", False)])
def test_a_dollar_is_an_anchor_only_where_pcre_takes_it_for_one(folder, key, pattern, matches):
    (folder / "config").write_text(f"[[signature]]\nname = 'a'\n{'attribute = 99' * (key == 'pattern')}\n{key} = '{pattern}'\n")
    capture = pcap(Conversation().establish().send(0, announcement("198.18.1.0/24", attribute(0xC0, 99, b"ab$cd"))).frames)
    assert rules_of(check(capture, "--config", folder / "config")) == ["signature.a"] * matches


def test_flags_override_the_file(folder):
    (folder / "config").write_text('profile = "rfc1163"\nport = [1179]\n')
    assert check(CAPTURE, "--config", folder / "config", "--profile", "rfc7606", "--port", 179)[-1]["findings"] == 0


@pytest.mark.parametrize("text, said", [
    ('\nmoed = "scrub"', ":2: unknown key 'moed' at the top level; the keys there are mode, profile"),
    ('[[peer]]\naddress = "192.0.2.1"\nprofile = "rfc4271"', ":3: unknown key 'profile' in [[peer]]; it belongs at the top of the file"),
    ('[limits]\nworkers = 2', ":2: unknown key 'workers' in [limits]; it belongs at the top of the file"),
    ('mode = "block"', ':1: mode must be one of "monitor", "enforce", "scrub"'),
    ('mode = "scrub"', "acts only on named peers"),
    ("mode = scrub", ":1: "),
    ('[[peer]]\naddress = "192.0.2.300"', ":2: address: '192.0.2.300' is not an address"),
    ('[[peer]]\naddress = "::1"\nasn = "1.65536"', ":3: asn takes whole numbers from 1 to 4294967295"),
    ('[[peer]]\naddress = "::1"\nasn = 1.10', ':3: asn takes whole numbers from 1 to 4294967295, or in quotes'),
    ('[[peer]]\naddress = "::1"\ndiscard_attributes = [28, 256]', ":3: discard_attributes takes whole numbers from 0 to 255"),
    ('[[peer]]\naddress = "::1"\ndiscard_attributes = [2]', ":3: a route cannot do without attribute 2"),
    ('[[peer]]\naddress = "::1"\n[[peer]]\naddress = "::1/128"', ":4: an earlier peer has the same address"),
    ('[[peer]]\naddress = "::1"\nmd5_key_file = "absent"', ":3: md5_key_file: "),
    ('[[peer]]\naddress = "192.0.2.77/24"', "has host bits"),
    ('[[peer]]\naddress = "::1"\nsubnet = "192.0.2.0"', "needs a length"),
    ("[[peer]]\naddress = 192.0.2.1", "need quotes"),
    ("\n[[peer]]\nasn = 1", ":2: a peer needs an address"),
    ('[peer]\naddress = "::1"', ":1: peer must be a list of tables, each written [[peer]]"),
    ('[[link]]\ninline = ["eth1"]', ":2: a link is either"),
    ('[[link]]\ninline = ["eth1", "eth1"]', "eth1 is named twice"),
    ("[[signature]]\nname = 'a'\npattern = 'a'\n[[signature]]\nname = 'b'\npattern = '(ab'", ":6: signature 'b' does not compile"),
    ("[[signature]]\nname = 'b'\nas_path = '_(1)\\1_'", ":3: signature 'b' does not compile"),
    ("[[signature]]\nname = 'b'\npattern = 'a'\ndisposition = 'attribute-discard'", ":4: signature 'b' can discard only"),
    ("".join(f"[[signature]]\nname = '{n}'\npattern = 'a'\n" for n in range(10001)), "at most 10000 signatures"),
    ("[limits]\nflows = 0", ":2: flows takes whole numbers"),
    ('metrics = "9179"', "HOST:PORT"),
], ids=lambda value: value[:30])
def test_an_error_gives_the_line_and_what_is_allowed(folder, text, said):
    (folder / "config").write_text(text)
    done = bgpsieve("run", "--check-config", "--config", folder / "config")
    assert done.returncode == 2 and said in done.stderr


def test_the_sample_is_valid_as_shipped_and_with_every_line_in_use(folder):
    assert bgpsieve("run", "--check-config", "--config", ROOT / "deploy/bgpsieve.toml").returncode == 0
    (folder / "key").write_text("secret\n")
    sample = re.sub(r"^#(?=\S)", "", (ROOT / "deploy/bgpsieve.toml").read_text(), flags=re.MULTILINE)
    (folder / "config").write_text(sample.replace("/etc/bgpsieve/peer.key", "key"))
    assert "links: 2, peers: 1, signatures: 1" in bgpsieve("run", "--check-config", "--config", folder / "config").stdout


def test_the_shipped_signatures_match_their_incidents_and_nothing_near_them():
    route = "198.18.1.0/24"
    near = [announcement(route, path=[65001] * 127), announcement(route, attribute(0xC0, 99, bytes(8))),
            announcement(route, attribute(0xC0, 40, b"\1\0\7" + bytes(7)))]
    incidents = [announcement(route, path=[65001] * 252), announcement(route, attribute(0xC0, 99, bytes(3000))),
                 announcement(route, attribute(0xE0, 255, b"a")),
                 announcement(route, attribute(0xC0, 28, b"a")), announcement(route, attribute(0xE0, 40, bytes(28)))]
    events = check(pcap(Conversation().establish().send(0, b"".join(near + incidents)).frames), "--config", ROOT / "deploy/signatures.toml")
    matched = [[fault["rule"] for fault in [event, *event["also"]] if fault["rule"].startswith("signature.")]
               for event in events if event["event"] == "finding"]
    names = re.findall(r'name = "(.*)"', (ROOT / "deploy/signatures.toml").read_text())
    assert matched == [[f"signature.{name}"] for name in names]


@pytest.mark.parametrize("peer, warned", [('address = "192.0.2.0/24"', True), ('address = "192.0.2.1"', False),
                                          ('address = "192.0.2.0/24"\nlocal = "192.0.2.2"', False)])
def test_a_peer_prefix_without_local_draws_a_warning_at_start_and_reload(folder, start, peer, warned):
    (folder / "config").write_text(f'mode = "scrub"\n[[peer]]\n{peer}\n')
    inspector = start("--config", folder / "config", "--inline", "net_ring0", "net_ring1").wait_until_ready()
    for said in (inspector.errors.read_text(), inspector.ask("reload").stderr):
        assert ("192.0.2.0/24 has no `local`" in said) == warned
