"""`check` on BMP (RFC 7854), which it names and does not judge. The expected results are model-labelled."""

import gzip
import itertools
import struct

import pytest

from bgpwire import KEEPALIVE, NOTIFICATION, Conversation, announcement, attribute, message, packed, pcap, usual_open
from product import bgpsieve, parse_events, rules_of

GOOD, BAD = announcement("198.18.1.0/24"), announcement("198.18.7.0/24", origin=3)
PEER = bytes(22) + packed("192.0.2.7") + struct.pack("!I4sII", 65001, packed("192.0.2.7"), 1_700_000_000, 255)


def bmp(kind, body):
    return struct.pack("!BIB", 3, 6 + len(body), kind) + body


INITIATION, MONITORING = bmp(4, b"\0\1\0\3lab\0\2\0\4edge"), bmp(0, PEER + GOOD)
PEER_UP = bmp(3, PEER + bytes(12) + packed("192.0.2.1") + struct.pack("!HH", 179, 40000) + usual_open(65002, "192.0.2.1") + usual_open(65001, "192.0.2.7"))
STATISTICS, PEER_DOWN = bmp(1, PEER + struct.pack("!IHHI", 1, 0, 4, 9)), bmp(2, PEER + b"\3" + message(NOTIFICATION, b"\6\2"))
MIRRORING = bmp(6, PEER + struct.pack("!HH", 0, len(BAD)) + BAD)
FEED = INITIATION + PEER_UP + MONITORING * 3 + STATISTICS + MIRRORING + PEER_DOWN


def assert_only_bmp(frames, *args):
    done = bgpsieve("check", "--json", *args, "-", stdin=pcap(frames))
    [summary] = parse_events(done.stdout)
    assert (done.returncode, summary["sessions"], summary["findings"]) == (2, 0, 0)
    assert "it holds BMP" in done.stderr and "--port" not in done.stderr
    return summary


@pytest.mark.parametrize("segment_size", [1, 7, 48, 1448])
@pytest.mark.parametrize("port, args", [(1790, ()), (11019, ("--port", 11019)), (179, ())])
@pytest.mark.parametrize("addresses", [("192.0.2.1", "192.0.2.2"), ("2001:db8::1", "2001:db8::2")], ids=["ipv4", "ipv6"])
def test_a_feed_is_named_on_any_port(addresses, port, args, segment_size):
    frames = Conversation(addresses=addresses, bgp_port=port).connect().send(0, FEED, segment_size).frames
    assert assert_only_bmp(frames, *args)["blind_spots"]["skipped_records"] == (0 if port == 1790 else len(frames))


@pytest.mark.parametrize("segment_size", [19, 1448])
def test_a_feed_may_be_joined_at_any_octet(segment_size):
    for start in range(len(INITIATION + PEER_UP + MONITORING)):
        assert_only_bmp(Conversation(bgp_port=5000).send(0, FEED[start:], segment_size).frames, "--port", 5000)


def test_a_feed_of_version_4_is_named_too():
    assert_only_bmp(Conversation(bgp_port=5000).connect().send(0, b"\4" + INITIATION[1:] + b"\4" + PEER_UP[1:]).frames, "--port", 5000)


def test_a_feed_whose_headers_have_segments_of_their_own():
    talk = Conversation(bgp_port=5000)
    for _ in range(40):
        talk.send(0, GOOD).send(0, MONITORING[:48])
    assert_only_bmp(talk.frames, "--port", 5000)


@pytest.mark.parametrize("alone", [INITIATION, PEER_UP, MONITORING, STATISTICS, MIRRORING, PEER_DOWN], ids=range(6))
def test_one_message_of_any_type_is_enough(alone):
    assert_only_bmp(Conversation(bgp_port=1790).send(0, alone).frames)


@pytest.mark.parametrize("args", [(), ("--port", 179, "--port", 1790)])
@pytest.mark.parametrize("last, status, rules", [(GOOD, 0, []), (BAD, 1, ["update.origin.value"])], ids=["good", "bad"])
def test_bgp_beside_a_feed_is_judged(last, status, rules, args):
    session = Conversation().establish().send(0, GOOD * 300 + last, len(GOOD)).frames
    feed = Conversation(addresses=("192.0.2.2", "192.0.2.99"), bgp_port=1790).connect().send(0, FEED, 100).frames
    mixed = session[:200] + [frame for pair in itertools.zip_longest(session[200:], feed) for frame in pair if frame]
    done = bgpsieve("check", "--json", *args, "-", stdin=pcap(mixed))
    events = parse_events(done.stdout)
    assert (done.returncode, rules_of(events), events[-1]["messages"]["update"], events[-1]["sessions"]) == (status, rules, 301, 1)
    assert "BMP (RFC 7854) from 192.0.2.2," in done.stderr


@pytest.mark.parametrize("talk, said, rules", [
    (Conversation().establish(), announcement("198.18.7.0/24", attribute(0xC0, 99, FEED), origin=3), ["update.origin.value"]),
    (Conversation(), announcement("198.18.7.0/24", attribute(0xC0, 99, FEED), origin=3), ["update.origin.value"]),
    (Conversation().establish(), MONITORING[:48], ["header.marker"]),
    # From its AS_PATH's count on, this tail is a common header, and the next marker stands where BMP has it.
    (Conversation(), announcement("198.18.1.0/24", attribute(0xC0, 99, bytes(21)), path=(67, 65001, 64500))[31:] + KEEPALIVE + BAD, ["update.origin.value"])],
    ids=range(4))
def test_a_session_cannot_pass_for_a_feed(talk, said, rules):
    done = bgpsieve("check", "--json", "-", stdin=pcap(talk.send(0, said).frames))
    assert rules_of(parse_events(done.stdout))[:1] == rules and "BMP" not in done.stderr


@pytest.mark.parametrize("content", [FEED, gzip.compress(FEED), FEED[30:], bmp(4, b"\0\1\0\xf6" + bytes(246))], ids=["whole", "gzip", "cut", "like MRT"])
def test_a_raw_stream_is_named(content):
    done = bgpsieve("check", "-", stdin=content)
    assert (done.returncode, done.stdout) == (2, "") and "it is a BMP stream" in done.stderr
