"""`import` on IX-F member exports, captures and MRT files."""

import gzip
import json
import struct
import tomllib

import pytest

from bgpwire import KEEPALIVE, SYN, Conversation, packed, pcap, usual_open
from capture_formats import mrt, mrt_record
from product import bgpsieve, parse_events


def connection(ipv4=None, ipv6=None, vlan=1, ixp=1, state="active", **more):
    addresses = {family: {"address": address, "routeserver": True, **more} for family, address in (("ipv4", ipv4), ("ipv6", ipv6)) if address}
    return {"ixp_id": ixp, "state": state, "vlan_list": [{"vlan_id": vlan, **addresses}]}


def member(asn, name, *connections, **more):
    return {"asnum": asn, "name": name, "connection_list": list(connections), **more}


def export(*members, exchanges=({"ixp_id": 1, "shortname": "EX"},)):
    return json.dumps({"version": "1.0", "ixp_list": exchanges, "member_list": members}).encode()


@pytest.fixture
def imported(folder):
    """The output, parsed, and the remarks. It must load by itself, and as an included file."""
    def run(content, *args):
        done = bgpsieve("import", *args, "-", stdin=content)
        assert done.returncode == 0, done.stderr
        (folder / "members.toml").write_text(done.stdout)
        (folder / "main.toml").write_text('include = "members.toml"\nrouters = ["203.0.113.1"]\n[[group]]\nname = "members"\nreject_as_set = true\n')
        for name in ("members.toml", "main.toml"):
            loaded = bgpsieve("run", "--check-config", "--tap", "eth1", "--config", folder / name)
            assert (loaded.returncode, loaded.stderr) == (0, "")
        return tomllib.loads(done.stdout), done.stderr
    return run


def refusal(content, *args):
    done = bgpsieve("import", *args, "-", stdin=content)
    assert (done.returncode, done.stdout) == (2, "")
    return done.stderr


ONE = export(member(65001, "One", connection("192.0.2.1", "2001:DB8:0::1"), connection("192.0.2.11")))
ENTRY = {"name": "One", "asn": 65001, "address": ["192.0.2.1", "2001:db8::1", "192.0.2.11"]}


@pytest.mark.parametrize("content", [ONE, gzip.compress(ONE), b"\xef\xbb\xbf\r\n" + ONE, ONE.decode().encode("utf-16")], ids=["plain", "gzip", "bom", "utf-16"])
def test_a_member_is_one_entry_with_all_its_addresses(imported, content):
    assert imported(content) == ({"peer": [ENTRY]}, "")


def test_a_group_loads_alone_and_takes_the_keys_of_the_including_file(imported, folder):
    assert imported(ONE, "--group", "members")[0]["peer"] == [{**ENTRY, "group": "members"}]
    told = bgpsieve("run", "--check-config", "--json", "--config", folder / "main.toml", "--address", "192.0.2.11").stdout
    assert json.loads(told)["keys"]["reject_as_set"]["value"] is True
    assert "--group" in refusal(ONE, "--group", "a\nb")


def test_json_output():
    router, peer = parse_events(bgpsieve("import", "--json", "--router", "192.0.2.11", "-", stdin=ONE).stdout)
    assert (router["event"], router["address"], peer["event"], peer["asn"], peer["address"]) == ("router", "192.0.2.11", "peer", 65001, ENTRY["address"][:2])


@pytest.mark.parametrize("of_member, of_address", [({"member_type": "routeserver"}, {}), ({}, {"service_type": ["ixrouteserver"]}),
                                                   ({}, {"services": [{"type": "ixrouteserver"}]})], ids=["0.6", "0.7", "1.0"])
def test_route_servers_are_routers(imported, of_member, of_address):
    config, _ = imported(export(member(64500, "Collector", connection("192.0.2.253", services=[{"type": "ixroutecollector"}]), connection("192.0.2.254")),
                                member(64501, "RS", connection("192.0.2.254", "2001:db8::fe", **of_address), **of_member)))
    assert config == {"routers": ["192.0.2.254", "2001:db8::fe"], "peer": [{"name": "Collector", "asn": 64500, "address": ["192.0.2.253"]}]}


@pytest.mark.parametrize("denial", [False, 0, "false", "No"])
def test_only_clients_of_the_route_servers(imported, denial):
    content = export(member(65001, "Half", connection("192.0.2.1"), connection(ipv6="2001:db8::1", routeserver=denial)),
                     member(65002, "Private", connection("192.0.2.2", routeserver=denial)),
                     member(65003, "Unsaid", connection("192.0.2.3", routeserver=None)),
                     member(64500, "RS", connection("192.0.2.254", routeserver=denial, services=[{"type": "ixrouteserver"}]),
                            connection("192.0.2.253", routeserver=denial)))
    config, said = imported(content, "--rs-clients", "--router", "192.0.2.253")
    assert sorted(config["routers"]) == ["192.0.2.253", "192.0.2.254"]
    assert {peer["name"]: peer["address"] for peer in config["peer"]} == {"Half": ["192.0.2.1"], "Unsaid": ["192.0.2.3"]}
    assert said == "bgpsieve: skipped addresses that do not use the route servers (2): 2001:db8::1 of Half, 192.0.2.2 of Private\n"
    assert [peer["name"] for peer in imported(content)[0]["peer"]] == ["Half", "Private", "Unsaid", "RS"]


def test_what_real_exports_get_wrong(imported):
    config, said = imported(export(
        member("65001", None, connection(" 192.0.2.1/24 ", "2001:db8::1/64", vlan="1", ixp="1", state="Connected"), connection("192.0.2.1")),
        member(65002, "Gone", connection("192.0.2.2", state="inactive")),
        member("AS65003", "Heir", connection("192.0.2.2", vlan=None, ixp=None, state=None), connection("192.0.2.1")),
        member(None, "No AS", {"vlan_list": [[{"ipv4": {"address": "192.0.2.4"}, "ipv6": None}]]}),
        member(2**32, 5, connection("192.0.2.300", "::"), {"vlan_list": {"ipv4": "192.0.2.5"}}),
        member(65006, "No address", {"vlan_list": None}, {"vlan_list": [{"ipv4": {"address": None}}, {"ipv6": {}}]}, None),
        {"asnum": 65007.0, "connection_list": None}, None, 7, exchanges=None))
    assert config["peer"] == [{"name": "AS65001", "asn": 65001, "address": ["192.0.2.1", "2001:db8::1"]},
                              {"name": "Heir", "asn": 65003, "address": ["192.0.2.2"]},
                              {"name": "No AS", "address": ["192.0.2.4"]}, {"name": "5", "address": ["192.0.2.5"]}]
    assert said.replace("bgpsieve: ", "").splitlines() == [
        "left `asn` out for members without a valid AS number (2): No AS, 5",
        "skipped addresses of connections whose state is 'inactive' (1): 192.0.2.2 of Gone",
        "skipped addresses that an earlier member has too (1): 192.0.2.1 of Heir (kept for AS65001)",
        "skipped members without an address (3): No address, AS65007, member 8",
        "skipped what is no usable address (2): 192.0.2.300 of 5, :: of 5"]


@pytest.mark.parametrize("written, name", [
    (rb'A \"B\" \\ C', 'A "B" \\ C'), (rb'x\"\n[[peer]]\r\naddress = \"::/0', 'x" [[peer]] address = "::/0'), (rb"a\u001b[2J\u0000\u007f\u0085b", "a [2J b"),
    (rb"a\u202eb\u2066\u200fc\u061c", "a b c"), (b"M\xfcller\tAG\n", "Müller AG"), (rb"a\ud800 \ud83d\ude00", "a \U0001F600"),
    (b"x" + "é".encode() * 500, "x" + "é" * 49), (rb" \n", "AS65001")])
def test_names_are_safe(imported, written, name):
    config, said = imported(export(member(65001, "NAME", connection("192.0.2.1")), member(65002, "NAME")).replace(b"NAME", written))
    assert config == {"peer": [{"name": name, "asn": 65001, "address": ["192.0.2.1"]}]}
    assert said[:-1].isprintable()


VLANS = [{"id": 10, "name": "Peering", "ipv4": {"prefix": "192.0.2.0", "mask_length": 24}}, {"id": 20, "name": "Quarantine"}, {"id": 30}]
SEVERAL = export(member(1, "A", connection("192.0.2.1", vlan=10), connection("198.51.100.1", vlan=20), connection("198.18.0.1", ixp=2, vlan=0)),
                 member(2, "B", connection("192.0.2.2", vlan=None, ixp=None)),
                 exchanges=[{"ixp_id": 1, "shortname": "North", "vlan": VLANS}, {"ixp_id": 2, "shortname": "South", "name": "Southern IX"}])


@pytest.mark.parametrize("args, addresses", [
    (["--exchange", "1", "--vlan", "peering"], ["192.0.2.1", "192.0.2.2"]), (["--exchange", "north", "--vlan", "20"], ["198.51.100.1"]),
    (["--exchange", "Southern IX"], ["198.18.0.1"]), (["--exchange", "1", "--vlan", "10", "--vlan", "20"], ["192.0.2.1", "198.51.100.1", "192.0.2.2"])])
def test_the_exchange_and_vlan_are_chosen_by_id_or_name(imported, args, addresses):
    assert [address for entry in imported(SEVERAL, *args)[0]["peer"] for address in entry["address"]] == addresses


@pytest.mark.parametrize("content, args, said", [
    (SEVERAL, [], "several exchanges; choose with --exchange, by id or name:\n  1  North  (addresses: 3)\n  2  South  (addresses: 1)\n"),
    (SEVERAL, ["--exchange", "1"], "several VLANs; choose with --vlan, by id or name:\n  10  Peering  (addresses: 2)\n  20  Quarantine  (addresses: 1)\n"),
    (SEVERAL, ["--exchange", "West"], "no exchange 'West'"), (SEVERAL, ["--exchange", "1", "--vlan", "30"], "no member has an address"),
    (b"", [], "it is empty"), (b"<html>", [], "neither an IX-F member export nor"), (ONE[:-9], [], "not valid JSON: parse error at line 1"),
    (b'{"a": 1e999}', [], "not valid JSON"), (b"[" * 100000 + b"]" * 100000, [], "no `member_list`"),
    (b'{"member_list":' + b"[" * 100000 + b"]" * 100000 + b"}", [], "no member has an address"),
    (pcap(Conversation(bgp_port=1179).establish().frames), [], "no BGP on TCP port 179"),
    (pcap(Conversation().establish().frames), ["--vlan", "1"], "it is a capture"), (ONE, ["--router", "x"], "not an address"),
], ids=range(13))
def test_what_cannot_be_imported(content, args, said):
    assert said in refusal(content, *args)


def test_thousands_of_members(imported):
    config, _ = imported(export(*(member(n + 1, f"Net {n}", connection(f"10.0.{n // 250}.{n % 250 + 1}", f"2001:db8::{n + 1:x}")) for n in range(4000))))
    assert (len(config["peer"]), config["peer"][-1]) == (4000, {"name": "Net 3999", "asn": 4000, "address": ["10.0.15.250", "2001:db8::fa0"]})


def sessions(*ends):
    return [frame for sender, receiver, asn in ends for frame in Conversation(addresses=(sender, receiver)).establish(asn).frames]


def test_the_hubs_of_a_capture_are_routers(imported):
    servers = ["192.0.2.252", "192.0.2.253", "192.0.2.254"]
    scan = Conversation(addresses=("198.51.100.9", servers[0]))
    scan.add(0, SYN)
    frames = sessions(*((f"192.0.2.{n}", server, 64500 + n) for n in range(1, 11) for server in servers),
                      *((f"2001:db8::{n}", "2001:db8::fe", 64500 + n) for n in range(1, 4)))
    config, said = imported(pcap(frames + scan.frames))
    assert config["routers"] == [*servers, "2001:db8::fe"] and "took the hubs" in said
    assert config["peer"] == [{"name": f"AS{64500 + n}", "asn": 64500 + n, "address": [f"192.0.2.{n}", f"2001:db8::{n}"][:1 + (n < 4)]} for n in range(1, 11)]


def test_the_router_of_one_session_must_be_named(imported, folder):
    split = Conversation(bgp_port=1179).connect().send(0, usual_open(65001, "192.0.2.1"), 7).send(1, usual_open(65002, "192.0.2.2") + KEEPALIVE)
    capture = pcap(split.frames)
    config, said = imported(capture, "--port", 1179)
    assert [entry["asn"] for entry in config["peer"]] == [65001, 65002] and "--router" in said
    (folder / "own.toml").write_text('port = 1179\nrouters = ["192.0.2.2/31"]\n')
    for args in (("--port", 1179, "--router", "192.0.2.2"), ("--config", folder / "own.toml")):
        assert imported(capture, *args) == ({"routers": ["192.0.2.2"], "peer": [{"name": "AS65001", "asn": 65001, "address": ["192.0.2.1"]}]}, "")


def test_an_as_number_is_never_guessed(imported):
    joined = Conversation(addresses=("192.0.2.3", "192.0.2.2")).send(0, KEEPALIVE).send(1, KEEPALIVE)
    refused = Conversation(port=1, addresses=("192.0.2.4", "192.0.2.2")).connect().send(0, usual_open(1, "192.0.2.4"))
    frames = sessions(("192.0.2.1", "192.0.2.2", 1), ("192.0.2.4", "192.0.2.2", 4)) + Conversation(port=2).establish(2).frames
    config, said = imported(pcap(frames + joined.frames + refused.frames), "--router", "192.0.2.2")
    assert config["peer"] == [{"address": ["192.0.2.1"]}, {"address": ["192.0.2.3"]}, {"name": "AS4", "asn": 4, "address": ["192.0.2.4"]}]
    assert "several AS numbers (1): 192.0.2.1" in said and "OPEN is not in the file (1): 192.0.2.3" in said


def test_mrt_messages_and_table_dumps(imported):
    assert imported(gzip.compress(mrt(16, 4, KEEPALIVE)), "--router", "192.0.2.9")[0] == {
        "routers": ["192.0.2.9"], "peer": [{"name": "AS65001", "asn": 65001, "address": ["192.0.2.1"]}]}
    index = mrt_record(13, 1, bytes(6) + b"\0\2" + b"\2" + bytes(12) + b"\3" + bytes(4) + packed("2001:db8::1") + struct.pack("!I", 4200000000))
    rib = mrt_record(13, 2, bytes(4) + b"\x08\x0a\0\2" + b"".join(struct.pack("!HIH", peer, 0, 0) for peer in (0, 1)))
    assert imported(index + rib) == ({"peer": [{"name": "AS4200000000", "asn": 4200000000, "address": ["2001:db8::1"]}]}, "")


def test_a_capture_that_is_cut_off_gives_what_it_has_and_fails():
    done = bgpsieve("import", "-", stdin=pcap(Conversation().establish().frames)[:-5])
    assert (done.returncode, len(tomllib.loads(done.stdout)["peer"])) == (2, 2) and "cut off" in done.stderr
