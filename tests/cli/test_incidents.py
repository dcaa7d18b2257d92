"""Findings are gathered by rule, attribute and origin, and each route counts until it is cleared."""

import struct

import pytest

from bgpwire import ACK, FIN, KEEPALIVE, NOTIFICATION, RST, START_TIME, UPDATE, announcement, attribute, capability, message, packed, pcap, prefix, update
from exchange import MALFORMED, ORIGIN, ROUTERS, SERVER, address, announcements, frames_of, member, relayed, route
from product import bgpsieve, check, of_kind, parse_events, rules_of

ORIGIN_AND_PATH = attribute(0x40, 1, b"\0") + attribute(0x40, 2, struct.pack("!BBII", 2, 2, 65100, ORIGIN))
USUAL = ORIGIN_AND_PATH + attribute(0x40, 3, packed(address(0)))


def incidents(links, *args):
    return of_kind(check(pcap(frames_of(links)), "--incidents", *args), "incident")


def configured(folder, text):
    (folder / "c.toml").write_text(text)
    return "--config", folder / "c.toml"


def test_five_members_relay_one_attribute():
    [incident] = incidents(relayed())
    assert {key: incident[key] for key in ("rule", "attribute", "origin_as", "messages", "prefixes", "affected", "shared_path", "exact")} == {
        "rule": "update.communities.length", "attribute": 8, "origin_as": ORIGIN, "messages": 1500, "prefixes": 300, "affected": 1500,
        "shared_path": [64510, ORIGIN], "exact": True}
    assert incident["peers"] == [address(number) for number in range(5)]
    assert incident["first"] < incident["last"]


def test_a_finding_has_its_path_and_origin():
    [finding] = of_kind(check(pcap(frames_of(relayed(1, 1)))), "finding")
    assert (finding["as_path"], finding["origin_as"], finding["peer_name"]) == ([65100, 64510, ORIGIN], ORIGIN, None)


def test_a_clean_announcement_a_withdrawal_and_each_end_of_a_session_clear_routes():
    links = relayed(6)
    links[0].send(0, announcements(0, range(100)))
    links[1].send(0, update(withdrawn=b"".join(prefix(route(index)) for index in range(50))))
    links[2].send(1, message(NOTIFICATION, b"\3\5"))
    links[3].add(0, FIN | ACK)
    links[4].add(1, RST | ACK)
    links[5].send(0, announcements(5, range(300), MALFORMED) + announcements(5, range(300, 400)))
    [incident] = incidents(links)
    assert [relay["affected"] for relay in incident["relays"]] == [200, 250, 0, 0, 0, 300]
    assert (incident["affected"], incident["messages"], incident["prefixes"]) == (750, 2100, 300)
    assert [(fall["peer"], fall["cause"], fall["carried"]) for fall in incident["falls"]] == [
        (address(2), "notification", True), (address(3), "closed", True), (address(4), "closed", True)]


def test_a_route_belongs_to_its_latest_fault_alone():
    link = member(0).send(0, announcements(0, range(10), MALFORMED))
    link.send(0, announcements(0, range(4), MALFORMED, path=(64497,)) + announcements(0, range(4, 6), attribute(0xC0, 32, bytes(5))))
    assert {(one["attribute"], one["origin_as"]): one["affected"] for one in incidents([link])} == {(8, ORIGIN): 4, (8, 64497): 4, (32, ORIGIN): 2}


def test_the_order_within_one_segment_counts_for_a_signature(folder):
    marked = attribute(0xC0, 99, b"poison")
    link = member(0).send(0, announcements(0, [1], marked) + announcements(0, [1, 2]) + announcements(0, [2], marked))
    [incident] = incidents([link], *configured(folder, '[[signature]]\nname = "x"\nattribute = 99\npattern = "poison"\n'))
    assert (incident["rule"], incident["attribute"], incident["prefixes"], incident["affected"]) == ("signature.x", 99, 2, 1)


def test_a_route_is_the_same_in_any_spelling():
    reach = attribute(0x80, 14, b"\0\2\1\x10" + packed("2001:db8::1") + b"\0" + prefix("2001:db8:1::/48") + prefix("2001:db8:2::/48"))
    link = member(0).send(0, update(ORIGIN_AND_PATH + MALFORMED + reach) + update(USUAL + MALFORMED, b"\x17\x14\0\3" + prefix("20.0.2.0/24")))
    link.send(0, update(attribute(0x80, 15, b"\0\2\1" + prefix("2001:db8:1::/48"))))
    link.send(0, update(attribute(0x80, 15, b"\0\1\1" + prefix("20.0.2.0/23"))))
    [incident] = incidents([link])
    assert incident["first_prefixes"] == ["20.0.2.0/23", "20.0.2.0/24", "2001:db8:1::/48", "2001:db8:2::/48"]
    assert incident["affected"] == 2


def test_each_path_of_add_path_is_a_route():
    link = member(0, capability(69, b"\0\1\1\3"))
    link.send(0, update(USUAL + MALFORMED, b"".join(struct.pack("!I", path) + prefix(route(1)) for path in (1, 2, 3))))
    link.send(0, update(USUAL, struct.pack("!I", 2) + prefix(route(1))))
    [incident] = incidents([link])
    assert (incident["prefixes"], incident["affected"]) == (1, 2)


@pytest.mark.parametrize("path, expected, origin", [
    (struct.pack("!BBIBBII", 2, 1, 65100, 1, 2, 7, 8), [65100, [7, 8]], None),
    (struct.pack("!BBI", 2, 2, 65100), None, None),
    (b"", [], None),
])
def test_a_path_without_one_origin(path, expected, origin):
    link = member(0).send(0, update(attribute(0x40, 1, b"\3") + attribute(0x40, 2, path) + attribute(0x40, 3, packed(address(0))), prefix(route(1))))
    events = check(pcap(link.frames), "--incidents")
    assert [(one["as_path"], one["origin_as"]) for one in of_kind(events, "finding")] == [(expected, origin)]
    assert [(one["origin_as"], one["affected"]) for one in of_kind(events, "incident")] == [(origin, 1)]


def test_a_missing_attribute_is_named_and_none_for_a_fault_in_the_routes():
    link = member(0).send(0, update(ORIGIN_AND_PATH + attribute(0xC0, 8, bytes(4)), prefix(route(1))) + update(USUAL, b"\x21" + bytes(5)))
    assert {(one["rule"], one["attribute"]) for one in incidents([link])} == {("update.attribute.missing", 3), ("update.nlri.syntax", None)}


def test_the_shared_path_ignores_prepends():
    link = member(0).send(0, announcements(0, [1], MALFORMED, (1, 7, ORIGIN, ORIGIN)) + announcements(0, [2], MALFORMED, (2, 7, 7, ORIGIN)))
    assert incidents([link])[0]["shared_path"] == [7, ORIGIN]


def test_what_the_route_server_sends_on_is_kept_apart(folder):
    links = relayed(2, 10) + [member(number).send(1, announcements(0, range(10), MALFORMED)) for number in range(2, 9)]
    config = configured(folder, ROUTERS + f'[[peer]]\nname = "Example Net"\naddress = "{address(1)}"\n')
    [incident] = incidents(links, *config)
    assert (incident["messages"], incident["affected"], incident["peers"]) == (20, 20, [address(0), address(1)])
    assert incident["sent_on"] == {"messages": 70, "affected": 70, "sessions": 7}
    text = bgpsieve("check", "--incidents", *config, "-", stdin=pcap(frames_of(links))).stdout
    worst_peers = text[text.index("MOST OFTEN"):]
    assert SERVER not in worst_peers and f"{address(1)} (Example Net)" in worst_peers and "your own routers sent 70" in worst_peers


def test_a_full_table_says_so_and_has_room_again_after_a_session_ends(folder):
    links = relayed(2, 80)
    links[0].add(0, FIN | ACK)
    links += [member(2).send(0, announcements(2, range(30), MALFORMED, (64497,)))]
    events = check(pcap(frames_of(links)), "--incidents", *configured(folder, "[limits]\naffected_routes = 90\n"))
    counts = {one["origin_as"]: (one["affected"], one["bounds_reached"]) for one in of_kind(events, "incident")}
    assert counts == {ORIGIN: (80, []), 64497: (10, ["affected_routes", "prefixes"])}
    assert events[-1]["blind_spots"]["affected_routes"] == 20


def test_a_state_change_in_a_log_clears_routes():
    def record(subtype, number, body):
        head = struct.pack("!IIHH", 65100 + number, 64499, 0, 1) + packed(address(number)) + packed(SERVER)
        return struct.pack("!IHHI", 1700000000, 16, subtype, len(head + body)) + head + body
    log = b"".join(record(4, number, announcements(number, [index], MALFORMED)) for number in range(2) for index in range(3))
    log += record(5, 0, b"\0\6\0\1") + record(4, 1, announcements(1, [0]))
    [incident] = of_kind(check(log, "--incidents"), "incident")
    assert (incident["messages"], incident["affected"]) == (6, 2)


def test_run_counts_exactly_whatever_the_event_limit(folder):
    links = relayed(3, 20000)
    links[0].send(0, announcements(0, range(5000)))
    links[2].send(0, announcements(2, [7], MALFORMED, (64497,)))
    (folder / "in.pcap").write_bytes(pcap(frames_of(links)))
    done = bgpsieve("run", "--json", "--incidents", "--tap", f"net_pcap0,rx_pcap={folder}/in.pcap", "--socket", folder / "s", "--evidence",
                    folder / "evidence", *configured(folder, "events_per_second = 1\nevent_burst = 1\n"))
    events = parse_events(done.stdout)
    assert [(one["messages"], one["prefixes"], one["affected"], one["exact"]) for one in of_kind(events, "incident")] == [
        (60000, 20000, 54999, True), (1, 1, 1, True)]
    assert len(of_kind(events, "finding")) < 20
    assert len(list((folder / "evidence").iterdir())) == 4


def test_evidence_without_an_origin_is_kept_for_each_sender(folder):
    links = [member(number).send(0, message(UPDATE, b"\0\xff\0\0") * 5) for number in range(4)]
    bgpsieve("check", "--evidence", folder / "evidence", "-", stdin=pcap(frames_of(links)))
    assert len(list((folder / "evidence").iterdir())) == 4 * 3


def test_one_command_writes_what_to_send(folder):
    links = relayed()
    links[0].send(0, announcement(route(999), origin=3, path=(65100, 64497))).send(0, message(NOTIFICATION, b"\6\2\4\x1b[2J"))
    (folder / "in.pcap").write_bytes(pcap(frames_of(links)))
    for name in ("incident-1-AS64496", "incident-1-AS64496.2"):
        done = bgpsieve("report", f"AS{ORIGIN}", folder / "in.pcap", "--output", folder)
        assert done.returncode == 0 and name in done.stdout, done.stderr
    written = folder / "incident-1-AS64496"
    assert (written / "prefixes.txt").read_text().split() == [route(index) for index in range(300)]
    letter = (written / "report.txt").read_text()
    assert all(part in letter for part in ("COMMUNITIES from AS64496", "1,500 BGP messages", "64510 64496", "300 prefixes", "1,200 routes"))
    assert "\x1b" not in letter + bgpsieve("check", "--incidents", folder / "in.pcap").stdout
    assert rules_of(check((written / "capture.pcapng").read_bytes())) == ["update.communities.length"]
    done = bgpsieve("report", "64496", folder / "in.pcap", "--output", folder)
    assert done.returncode == 2 and "an origin is written AS64496" in done.stderr


def test_the_census_of_a_lan(folder):
    links = [member(number).send(0, announcements(number, [1, 2], attribute(0xC0, 99 if number == 3 else 8, bytes(4)))) for number in range(6)]
    content = pcap(frames_of(links))
    rows = of_kind(check(content, "--lan"), "lan_attribute")
    assert {row["code"]: (row["peers"], row["messages"]) for row in rows} == {1: (6, 12), 2: (6, 12), 3: (6, 12), 8: (5, 10), 99: (1, 2)}
    assert [row["peer"] for row in of_kind(check(content, "--code", 99), "attribute")] == [address(3)]
    named = configured(folder, f'[[peer]]\nname = "Example Net"\naddress = "{address(3)}"\n')
    assert [row["code"] for row in of_kind(check(content, "--from", "example net", *named), "attribute")] == [1, 2, 3, 99]
    assert "allow_attributes = [8, 99]" in bgpsieve("check", "--lan", "-", stdin=content).stdout


def test_run_holds_4000_addresses_at_the_default_limits(folder):
    types = b"".join(attribute(0xC0, code, bytes(4)) for code in range(100, 120))
    (folder / "in.pcap").write_bytes(pcap(frames_of(member(number).send(0, announcements(number, [1], types, ()) + announcements(number, [2], MALFORMED))
                                                    for number in range(4000))))
    done = bgpsieve("run", "--json", "--incidents", "--tap", f"net_pcap0,rx_pcap={folder}/in.pcap", "--socket", folder / "s")
    events = parse_events(done.stdout)
    assert len({row["peer"] for row in events[-1]["errors"]} - {"other"}) == len(of_kind(events, "incident")[0]["peers"]) == 4000
    assert sum(one["state"] == "up" for one in of_kind(events, "session")) == 4000
    assert not any(events[-1]["blind_spots"].values()) and events[-1]["uninspected_bytes"] == 0


def at_times(*parts):
    """A capture of frames, each list of them so many seconds after the start."""
    return pcap([]) + b"".join(pcap(frames, start=START_TIME + seconds)[24:] for seconds, frames in parts)


def taken(link):
    frames, link.frames = link.frames, []
    return frames


@pytest.mark.parametrize("flags, cause", [(0x80, "graceful-restart"), (0, "closed")])
def test_a_session_that_was_never_closed_ends_when_its_peer_is_back(flags, cause):
    old = member(0).send(0, announcements(0, range(10), MALFORMED))
    new = member(0, capability(64, bytes([flags, 120])), port=40001)
    parts = [(0, old.frames), (30, taken(new))] + [(at, taken(new.send(0, KEEPALIVE).send(1, KEEPALIVE))) for at in range(60, 200, 30)]
    events = check(at_times(*parts), "--incidents")
    assert [(event["state"], event.get("cause")) for event in of_kind(events, "session")] == [("up", None), ("up", None), ("down", cause)]
    assert [(one["rule"], one["affected"]) for one in of_kind(events, "incident")] == [("update.communities.length", 0)]


def test_two_sessions_of_one_pair_that_both_go_on_both_count():
    links = [member(0, port=port).send(0, announcements(0, range(10), MALFORMED)) for port in (40000, 40001)]
    parts = [(at, taken(link.send(0, KEEPALIVE).send(1, KEEPALIVE))) for at in range(0, 20, 3) for link in links]
    assert [one["affected"] for one in of_kind(check(at_times(*parts), "--incidents"), "incident")] == [20]


def test_a_fault_that_is_back_much_later_gets_new_evidence():
    first = member(0, hold_time=0).send(0, announcements(0, range(5), MALFORMED)).send(0, announcements(0, range(5)))
    again = member(0, port=40001).send(0, announcements(0, [100], attribute(0xC0, 8, bytes(7))))
    [incident] = of_kind(check(at_times((0, first.frames), (86400, again.frames)), "--incidents"), "incident")
    assert "7 octets" in incident["detail"] and incident["affected"] == 1


def test_a_gap_makes_the_count_inexact():
    link = member(0).send(0, announcements(0, range(10), MALFORMED))
    link.next_seq[0] += 500
    link.add(1, ACK)
    [incident] = incidents([link.send(0, KEEPALIVE)])
    assert incident["bounds_reached"] == ["lost_sight"]


def test_an_evpn_route_is_withdrawn_whatever_its_label():
    def mac(last, label):
        return b"\2\x21" + b"\0\0\0\1\0\0\0\1" + bytes(14) + b"\x30\2\0\0\0\0" + bytes([last, 0]) + label
    reach = attribute(0x80, 14, b"\0\x19\x46\4" + packed(address(0)) + b"\0" + mac(1, b"\0\1\1") + mac(2, b"\0\1\1"))
    link = member(0, capability(1, b"\0\x19\0\x46")).send(0, update(reach + ORIGIN_AND_PATH + MALFORMED))
    [incident] = incidents([link.send(0, update(attribute(0x80, 15, b"\0\x19\x46" + mac(1, bytes(3)))))])
    assert incident["affected"] == 1


def test_one_mac_with_each_of_its_addresses_is_a_route():
    def mac(ip):
        value = b"\0\0\0\1\0\0\0\1" + bytes(14) + b"\x30\2\0\0\1\2\3" + bytes([8 * len(ip)]) + ip + b"\0\1\1"
        return bytes([2, len(value)]) + value
    routes = [mac(b""), mac(packed("198.18.0.1")), mac(packed("198.18.0.2")), mac(packed("2001:db8::1"))]
    reach = b"\0\x19\x46\4" + packed(address(0)) + b"\0"
    link = member(0, capability(1, b"\0\x19\0\x46")).send(0, update(attribute(0x80, 14, reach + b"".join(routes)) + ORIGIN_AND_PATH + MALFORMED))
    for left, cleared in zip((3, 2, 1, 0), routes):
        [incident] = incidents([link.send(0, update(attribute(0x80, 14, reach + cleared) + ORIGIN_AND_PATH))])
        assert incident["affected"] == left


def test_prefixes_that_differ_in_one_bit_or_in_length_are_told_apart():
    routes = [bytes([bits]) + (1 << 32 - bit & 0xffffffff).to_bytes(4, "big")[:(bits + 7) // 8] for bits in range(33) for bit in range(bits + 1)]
    link = member(0).send(0, update(USUAL + MALFORMED, b"".join(routes)))
    assert sum(one["affected"] for one in incidents([link]) if one["attribute"] == 8) == len(routes)
    link.send(0, update(withdrawn=b"".join(routes[::2])))
    assert sum(one["affected"] for one in incidents([link]) if one["attribute"] == 8) == len(routes) // 2


def test_a_fault_of_the_own_router_alone_counts(folder):
    [incident] = incidents([member(0).send(1, announcements(0, range(10), MALFORMED))], *configured(folder, ROUTERS))
    assert (incident["affected"], incident["peers"]) == (10, [SERVER])


def test_a_dry_run_counts_what_it_would_only_report():
    link = member(0)
    taken(link)
    summary = check(pcap(link.send(0, announcements(0, range(100), MALFORMED)).frames), "--as-if", "shield")[-1]
    assert summary["dry_run"]["only_reported"] == 100 - summary["would"]["scrubbed"] > 0
