"""`check` on MRT records whose subtype is wrong about their messages. The expected results are model-labelled."""

import struct

import pytest

from bgpwire import NOTIFICATION, attribute, capability, message, packed, prefix, update, usual_open
from capture_formats import mrt
from product import bgpsieve, of_kind, parse_events, rules_of

PLAIN, ADD_PATH, TWO_OCTET, SENT = 4, 9, 1, 7
HAS_IDS, LACKS_IDS = "ADD-PATH routes under a plain", "plain routes under an ADD-PATH"
SESSION_DOWN = mrt(16, 0, struct.pack("!HH", 6, 1))


def attributes(width="I", origin=0):
    return attribute(0x40, 1, bytes([origin])) + attribute(0x40, 2, struct.pack(f"!BB2{width}", 2, 2, 65001, 64500))


def route(text, path_id=None):
    return (b"" if path_id is None else struct.pack("!I", path_id)) + prefix(text)


def announce(routes, **how):
    return update(attributes(**how) + attribute(0x40, 3, packed("192.0.2.1")), routes)


def ipv4(path_id=None, **how):
    return announce(route("198.51.100.0/24", path_id), **how)


def ipv6(path_id=None):
    return update(attributes() + attribute(0x80, 14, b"\0\2\1\x10" + packed("2001:db8::1") + b"\0" + route("2001:db8:7::/48", path_id)))


def withdraw4(path_id=None):
    return update(withdrawn=route("198.51.100.0/24", path_id))


def withdraw6(path_id=None):
    return update(attribute(0x80, 15, b"\0\2\1" + route("2001:db8:7::/48", path_id)))


def log(subtype, *messages, peer="192.0.2.1"):
    return b"".join(mrt(16, subtype, one, peer) for one in messages)


def checked(content, *args):
    """The events, and the lines that blame the file."""
    done = bgpsieve("check", "--json", *args, "-", stdin=content)
    events = parse_events(done.stdout)
    assert done.returncode == (1 if rules_of(events) else 0), done.stderr
    return events, [line for line in done.stderr.splitlines() if "the file is at fault" in line]


@pytest.mark.parametrize("count", [1, 3, 300])
@pytest.mark.parametrize("make", [ipv4, ipv6, withdraw4, withdraw6])
@pytest.mark.parametrize("subtype, path_id, said", [(PLAIN, 7, HAS_IDS), (ADD_PATH, None, LACKS_IDS)])
def test_path_identifiers_are_inferred(subtype, path_id, said, make, count):
    events, [blame] = checked(log(subtype, *[make(path_id)] * count))
    assert (rules_of(events), events[-1]["messages"]["update"]) == ([], count) and said in blame


@pytest.mark.parametrize("subtype, width, said", [(PLAIN, "H", "two-octet AS numbers under"), (TWO_OCTET, "I", "four-octet AS numbers under")])
def test_the_as_width_is_inferred_beside_path_identifiers(subtype, width, said):
    events, blames = checked(log(subtype, ipv4(1, width=width), ipv4(2, width=width), ipv4(3, width=width, origin=3)))
    [found] = of_kind(events, "finding")
    assert (found["rule"], found["origin_as"], found["prefixes"]) == ("update.origin.value", 64500, ["198.51.100.0/24"])
    assert HAS_IDS in blames[0] and said in blames[1]


def test_large_path_identifiers_need_two_messages():
    assert rules_of(checked(log(PLAIN, ipv4(0xFF000001)))[0]) == ["update.nlri.syntax"]
    assert rules_of(checked(log(PLAIN, ipv4(0xFF000001), ipv4(0xFF000002)))[0]) == []


def test_each_peer_and_family_is_inferred_apart():
    content = (log(PLAIN, ipv4(1), ipv6()) + log(PLAIN, ipv4(), ipv6(), peer="192.0.2.2") + log(PLAIN, ipv4(), ipv6(1), peer="192.0.2.3")) * 3
    events, [blame] = checked(content + log(PLAIN, ipv4(1), peer="192.0.2.2"))
    assert [(found["src"], found["rule"]) for found in of_kind(events, "finding")] == [("192.0.2.2", "update.nlri.syntax")]
    assert "of 192.0.2.1, 192.0.2.3 hold" in blame


@pytest.mark.parametrize("text", ["10.0.0.0/24", "8.224.0.0/24"])
def test_first_records_that_fit_both_ways_are_read_as_the_later_ones(text):
    """Without its path identifier, the second seems to hold a multicast prefix."""
    first = route(text, 1) + route("0.0.0.0/0", 1)
    events, [blame] = checked(log(PLAIN, announce(route(text, 1), origin=3), announce(first), ipv4(1)))
    assert [(found["rule"], found["prefixes"]) for found in of_kind(events, "finding")] == [("update.origin.value", [text])] and HAS_IDS in blame


def test_a_malformed_update_among_mislabelled_ones_is_found():
    events, [_] = checked(log(PLAIN, ipv4(1), announce(bytes.fromhex("00000001 21 c633640000")), ipv4(2)))
    assert rules_of(events) == ["update.nlri.syntax"]


@pytest.mark.parametrize("before, after", [(0, 1), (1, 0), (30, 0), (30, 30)])
@pytest.mark.parametrize("bad, rule", [(ipv4(1), "update.nlri.syntax"), (withdraw4(1), "update.withdrawn.syntax"),
                                       (ipv4(width="H"), "update.as_path.segment_length")], ids=range(3))
def test_one_sound_update_keeps_the_label(bad, rule, before, after):
    events, blames = checked(log(PLAIN, *[ipv4()] * before, bad, bad, *[ipv4()] * after))
    assert (rules_of(events), blames, events[-1]["messages"]["update"]) == ([rule] * 2, [], before + 2 + after)


@pytest.mark.parametrize("bad", [
    announce(bytes.fromhex("21 c6336400")),
    update(bytes.fromhex("40010100 400206 0202 0000fde9 400304 c0000201"), prefix("198.51.100.0/24"))], ids=["prefix", "path"])
def test_a_fault_that_only_happens_to_fit_another_encoding_is_found(bad):
    events, blames = checked(log(PLAIN, *[bad] * 20))
    assert (len(rules_of(events)), blames) == (20, [])


def test_a_sound_update_that_fits_both_ways_blames_nobody():
    routes = route("0.0.0.0/0") + route("10.0.0.0/16") + route("198.51.100.0/24")
    events, blames = checked(log(PLAIN, *[announce(routes)] * 20))
    assert (rules_of(events), blames) == ([], [])


@pytest.mark.parametrize("before, after", [(log(PLAIN, usual_open(65001, "192.0.2.1")), b""), (b"", log(SENT, message(NOTIFICATION, b"\3\x0a")))],
                         ids=["open", "notification"])
def test_the_routers_own_word_keeps_the_label(before, after):
    events, blames = checked(before + log(PLAIN, ipv4(1), ipv4(2)) + after)
    assert (rules_of(events), blames) == (["update.nlri.syntax"] * 2, [])


def test_an_open_that_offers_path_identifiers_does_not_excuse_the_file():
    events, [blame] = checked(log(PLAIN, usual_open(65001, "192.0.2.1", capability(69, b"\0\1\1\3")), ipv4(1), ipv6()))
    assert rules_of(events) == [] and HAS_IDS in blame


@pytest.mark.parametrize("between, count", [(SESSION_DOWN, 1), (b"", 8)], ids=["logged", "unlogged"])
def test_a_new_session_may_have_another_encoding(between, count):
    events, [_] = checked(log(PLAIN, *[ipv4()] * 20) + between + log(PLAIN, *[ipv4(1)] * count) + between + log(PLAIN, *[ipv4()] * count))
    assert (rules_of(events), events[-1]["messages"]["update"]) == ([], 20 + 2 * count)


def test_waiting_updates_keep_their_order():
    events, [_] = checked(log(PLAIN, ipv4(1, origin=3), ipv4(1)), "--incidents")
    assert [(incident["messages"], incident["affected"]) for incident in of_kind(events, "incident")] == [(1, 0)]


def test_only_the_faulty_file_is_blamed(folder):
    (folder / "wrong").write_bytes(log(PLAIN, ipv4(1)))
    (folder / "right").write_bytes(log(PLAIN, ipv4()))
    done = bgpsieve("check", folder / "wrong", folder / "right")
    [blame] = done.stderr.splitlines()
    assert done.returncode == 0 and "wrong: the file is at fault" in blame
