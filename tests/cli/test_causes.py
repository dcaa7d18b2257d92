"""Each failure gets the cause that its packets show, and no other. tests/live/test_failures.py has kernel TCP's."""

import struct

import pytest

from bgpwire import ACK, FIN, KEEPALIVE, NOTIFICATION, PSH, RST, START_TIME, SYN, Conversation, capability, message, pcap
from exchange import SERVER, address, announcements, member
from product import check, of_kind, rules_of

HOLD_TIMER_EXPIRED = message(NOTIFICATION, b"\4\0")
FULL_SEGMENT = announcements(0, range(40))[:1448]


class Timeline:
    """A link whose frames have the times at which they were added."""

    def __init__(self, link):
        self.link, self.parts, self.seconds = link, [], 0

    def wait(self, seconds):
        self.parts.append(pcap(self.link.frames, start=START_TIME + self.seconds)[24:])
        self.link.frames.clear()
        self.seconds += seconds
        return self.link

    def lose(self, side, payload):
        """The segment passes the tap, and is never acknowledged."""
        self.link.add(side, PSH | ACK, payload)
        self.link.next_seq[side] -= len(payload)

    def events(self):
        self.wait(0)
        return check(pcap([]) + b"".join(self.parts))


def failures(events):
    return [(one["state"], one["cause_name"]) for one in of_kind(events, "session") if "cause_name" in one]


def test_large_segments_are_lost_and_small_ones_pass():
    timeline = Timeline(member(0))
    for _ in range(16):
        timeline.lose(0, FULL_SEGMENT)
        timeline.wait(5).add(1, PSH | ACK, KEEPALIVE)
    timeline.link.add(1, PSH | ACK, HOLD_TIMER_EXPIRED)
    events = timeline.events()
    assert failures(events) == [("down", "path-mtu")] and rules_of(events) == []
    assert events[-2]["cause"] == "path-mtu"
    assert events[-2]["reason"].endswith(f"1,448-octet segments from {address(0)} were sent 16 times and never acknowledged, while small ones were")


def test_all_segments_of_one_end_are_lost():
    timeline = Timeline(member(0))
    for _ in range(16):
        timeline.lose(0, FULL_SEGMENT)
        timeline.lose(1, KEEPALIVE)
        timeline.wait(5)
    timeline.link.next_seq[1] += len(KEEPALIVE)
    timeline.link.add(1, RST | ACK)
    assert failures(timeline.events()) == [("down", "closed")]


def test_one_end_falls_silent():
    timeline = Timeline(member(0))
    for _ in range(5):
        timeline.wait(30).add(1, PSH | ACK, KEEPALIVE)
    events = timeline.events()
    assert failures(events) == [("down", "hold-timer")]
    assert [(one["rule"], one["src"]) for one in of_kind(events, "finding")] == [("fsm.hold_timer", address(0))]


def test_a_session_that_the_mirror_lost_for_a_while_comes_back():
    timeline = Timeline(member(0))
    timeline.wait(200).send(0, KEEPALIVE).send(1, KEEPALIVE)
    assert [one["state"] for one in of_kind(timeline.events(), "session")] == ["up", "down", "up"]


def test_silence_is_no_failure_without_a_hold_time():
    timeline = Timeline(member(0, hold_time=0))
    timeline.wait(1000).send(0, KEEPALIVE)
    assert failures(timeline.events()) == []


@pytest.mark.parametrize("body, cause", [(b"\6\2", "notification"), (b"\4\0", "hold-timer"), (b"\6\x0a", "bfd-down"), (b"\3\5", "notification")])
def test_a_notification_tells_the_cause(body, cause):
    *_, down, _ = check(pcap(member(0).send(0, message(NOTIFICATION, body)).frames))
    assert (down["state"], down["cause"], down["cause_name"]) == ("down", cause, cause)


def test_a_hard_reset_keeps_its_released_field():
    *_, down, _ = check(pcap(member(0).send(0, message(NOTIFICATION, b"\6\x09\6\x0a")).frames))
    assert (down["cause"]["subcode"], down["cause_name"]) == (10, "bfd-down")


def test_only_the_next_open_shows_a_graceful_restart():
    def offer(flags):
        return capability(64, struct.pack("!H", flags | 120) + b"\0\1\1\x80")
    first = member(0, offer(0))
    first.add(0, FIN | ACK)
    _, down, up = of_kind(check(pcap(first.frames + member(0, offer(0x8000), port=40001).frames)), "session")
    assert (down["cause"], down["graceful_restart"]) == ("closed", True) and f"{SERVER} may keep its routes for 120 s" in down["reason"]
    assert up["state"] == "up" and "has restarted gracefully" in up["reason"] and "cause" not in up


@pytest.mark.parametrize("segments, expected", [
    ([(0, SYN)], []),
    ([(0, SYN)] * 3, [("failed", "no-answer")]),
    ([(0, SYN), (1, RST | ACK)], [("failed", "refused")]),
    ([(0, SYN), (1, SYN | ACK), (0, ACK), (1, FIN | ACK), (0, FIN | ACK)], [("failed", "closed")]),
    ([(0, SYN), (0, SYN), (1, SYN | ACK), (0, ACK)], []),
])
def test_attempts_that_never_come_up(segments, expected):
    link = Conversation()
    for side, flags in segments:
        link.next_seq[0] = 1000 if flags == SYN else link.next_seq[0]
        link.add(side, flags)
    assert failures(check(pcap(link.frames))) == expected
