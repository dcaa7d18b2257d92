"""Repairing UPDATEs in flight."""

import socket
import threading
import time

import pytest

from bgpwire import KEEPALIVE, announcement, attribute, prefix, update
from daemons import Bird, Frr, table_prefix
from product import wait_for
from speaker import Speaker, speaker_pair

KEY = "correct-horse"
POISONED = "198.18.7.0/24"
#: 4,000 octets, with an undefined ORIGIN.
LARGE = announcement(POISONED, attribute(0xC0, 99, bytes(3945)), origin=3)
#: What it must become. No single UPDATE of /24s has that size.
LARGE_WITHDRAWAL = update(withdrawn=prefix(POISONED) * 974) + update(withdrawn=prefix(POISONED)) * 3


def scrub(lab, key=None):
    (lab.folder / "key").write_text(f"{key}\n")
    return lab.inspect("--mode", "scrub", config='[[peer]]\naddress = "192.0.2.1"\n' + ('md5_key_file = "key"\n' if key else ""))


def table(count):
    return [announcement(table_prefix(index), path=(65001, 100000 + index)) for index in range(count)]


@pytest.mark.parametrize("kind, loss, key, pause", [(Frr, 2, None, 0), (Bird, 2, KEY, 0), (Frr, 0, KEY, 2), (Bird, 0, None, 2)],
                         ids=["frr-loss", "bird-loss-md5", "frr-md5-pause", "bird-pause"])
def test_a_large_bad_update_amid_a_full_table(lab, kind, loss, key, pause):
    inspector = scrub(lab.wire(loss), key)
    daemon = kind(lab, "b", key=key, passive=True)
    speaker = Speaker.connect(lab, key=key).greet().await_greeting()
    speaker.tcp.settimeout(180)
    routes = table(100_000)
    assert len(LARGE) == 4000

    def keep_alive():
        """Once its input queue has been full, FRR 10 reads on only when more arrives, also on a plain link."""
        if kind is Frr:
            speaker.send(KEEPALIVE)

    speaker.send(announcement(POISONED) + b"".join(routes[:49_000]))
    if pause:
        daemon.wait_for_routes(49_001, keep_alive)
    speaker.send(b"".join(routes[49_000:50_000]) + LARGE[:2000])
    if pause:
        daemon.wait_for_routes(50_001)
        time.sleep(pause)
    speaker.send(LARGE[2000:] + b"".join(routes[50_000:]))
    daemon.wait_for_routes(100_000, keep_alive)
    wait_for(lambda: daemon.has_route(table_prefix(99_999)), "the last route")
    assert (daemon.route_count(), daemon.has_route(POISONED), daemon.resets()) == (100_000, False, 0)
    assert [found["action"] for found in inspector.findings()] == ["scrubbed"]
    assert inspector.counters()["blind_spots"]["released_unjudged"] == 0


def test_a_message_that_cannot_fit_the_window_goes_on_with_its_finding(lab):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab, receive_buffer=1)
    routes = b"".join(table(300))
    writer = threading.Thread(target=sender.send, args=[(routes + LARGE) * 3])
    writer.start()
    wanted = (routes + LARGE) * 3
    while len(receiver.received) < len(wanted):
        assert receiver.receive(700)
        time.sleep(0.01)
    writer.join()
    assert receiver.received == wanted
    wait_for(lambda: len(inspector.findings()) == 3, "the findings")
    assert all(found["action"] == "none" and "window is too small" in found["action_reason"] for found in inspector.findings())


def test_a_sender_that_waits_for_each_acknowledgement_never_stalls(lab):
    scrub(lab.wire())
    sender, receiver = speaker_pair(lab)
    sender.tcp.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 0)  # Nagle's algorithm holds each small write back.
    for at in range(0, len(LARGE), 100):
        sender.send(LARGE[at:at + 100])
    assert receiver.read(len(LARGE)) == LARGE_WITHDRAWAL


def test_a_hold_is_bounded_in_time_and_a_clean_stop_ends_it(lab):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab)
    sender.send(LARGE[:1000])
    assert receiver.read(1000) == LARGE[:1000]
    sender.send(LARGE[1000:])
    assert receiver.read(3000) == LARGE[1000:]
    assert wait_for(inspector.findings, "the finding")[0]["action"] == "none"

    acknowledged = inspector.counters()["responses"]["proxy_ack"]
    sender.send(LARGE[:1000])
    wait_for(lambda: inspector.counters()["responses"]["proxy_ack"] > acknowledged, "the hold")
    assert inspector.stop()["blind_spots"]["released_unjudged"] == 2
    assert receiver.read(1000) == LARGE[:1000]


def test_the_event_limit_on_repairs_does_not_hide_a_leak(lab):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab, receive_buffer=1)
    stream = announcement(POISONED, origin=3) * 300 + announcement(POISONED, attribute(0xC0, 99, bytes(3900)), origin=3)
    threading.Thread(target=sender.send, args=[stream], daemon=True).start()
    receiver.read(len(stream))
    wait_for(lambda: any("window is too small" in found.get("action_reason", "") and len(found["message"]) > 3900
                         for found in inspector.findings()), "the leak's finding")
    assert len(inspector.findings()) < 301
