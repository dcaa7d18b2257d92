"""Why a session fell, or never came up, between two kernel TCP stacks."""

import time

import pytest

from bgpwire import KEEPALIVE, NOTIFICATION, message, usual_open
from crowd import PEER, table
from lab import ADDRESSES, AS_NUMBERS
from product import wait_for
from speaker import configured_socket, set_key, speaker_pair

HOLD_TIME = 3
HOLD_TIMER_EXPIRED = message(NOTIFICATION, b"\4\0")


def established(lab, **options):
    hellos = {host: usual_open(AS_NUMBERS[host], ADDRESSES[4][host], hold_time=HOLD_TIME) for host in "ab"}
    return speaker_pair(lab, hellos=hellos, **options)


def keep_talking(speaker):
    for _ in range(2 * HOLD_TIME + 2):
        speaker.send(KEEPALIVE)
        time.sleep(0.5)


def drop(lab, host, hook, rule):
    lab.run(host, "nft", "-f", "-", input=f"table ip test {{\nchain c {{ type filter hook {hook} priority 0; {rule} drop; }}\n}}\n")


def failure(inspector, state):
    return wait_for(lambda: [event for event in inspector.events("session") if event["state"] == state], f"a session that is {state}")[0]


def keyed_peer(lab, key):
    (lab.folder / "key").write_text(key)
    return PEER + 'md5_key_file = "key"\n'


def try_to_connect(lab, host, key):
    tcp = configured_socket(lab, host, 4, key)
    tcp.setblocking(False)
    tcp.connect_ex((ADDRESSES[4]["b" if host == "a" else "a"], 179))


def listen(lab, host, key):
    listener = configured_socket(lab, host, 4, key)
    listener.bind((ADDRESSES[4][host], 179))
    listener.listen()


@pytest.mark.parametrize("place", ["behind", "before"])
def test_an_mtu_black_hole(lab, place):
    inspector = lab.wire().inspect()
    router, peer = established(lab)
    if place == "behind":
        drop(lab, "b", "input", "meta length > 1000")
    else:
        lab.run("a", "ip", "link", "set", "a0", "gso_max_segs", "1")
        lab.run("middle", "ip", "link", "set", "m0", "mtu", "1000")
    router.send(table(200))
    keep_talking(peer)
    peer.send(HOLD_TIMER_EXPIRED)
    down = failure(inspector, "down")
    assert down["cause"] == "path-mtu" and "while" in down["reason"], down["reason"]
    assert inspector.events("finding") == []


def test_a_peer_that_does_not_read(lab):
    inspector = lab.wire().inspect()
    router, peer = established(lab, receive_buffer=4096)
    router.send(table(600))
    keep_talking(peer)
    assert failure(inspector, "stalled")["cause"] == "zero-window"
    assert inspector.show("sessions")[0]["state"] == "established"
    peer.send(HOLD_TIMER_EXPIRED)
    down = failure(inspector, "down")
    assert down["cause"] == "zero-window" and "192.0.2.2 read nothing" in down["reason"]
    assert inspector.events("finding") == []


def test_a_peer_that_is_gone(lab):
    inspector = lab.wire().inspect()
    router, _ = established(lab)
    drop(lab, "b", "input", "meta l4proto tcp")
    router.send(table(200))
    down = failure(inspector, "down")
    assert down["cause"] == "hold-timer" and "never acknowledged it" in down["reason"]
    assert [finding["src"] for finding in inspector.events("finding")] == ["192.0.2.2"]
    [session] = inspector.show("sessions")
    assert (session["state"], session["flaps"], session["last_cause"]) == ("down", 1, "hold-timer")


def test_one_end_changes_its_key(lab):
    inspector = lab.wire().inspect(config=keyed_peer(lab, "old"))
    peer, router = established(lab, key="old")
    set_key(peer.tcp, "a", "new")
    keep_talking(peer)
    router.send(HOLD_TIMER_EXPIRED)
    assert failure(inspector, "down")["cause"] == "md5-mismatch"


@pytest.mark.parametrize("configured, used, cause", [("right", "wrong", "md5-mismatch"), ("right", None, "md5-mismatch"), (None, "wrong", "no-answer")])
def test_an_attempt_with_the_wrong_key(lab, configured, used, cause):
    inspector = lab.wire().inspect(config=keyed_peer(lab, configured) if configured else PEER)
    listen(lab, "b", "right")
    try_to_connect(lab, "a", used)
    failed = failure(inspector, "failed")
    assert failed["cause"] == cause and "MD5" in failed["reason"]
    [session] = inspector.show("sessions")
    assert (session["state"], session["flaps"], session["last_cause"]) == ("down", 0, cause)


def test_only_one_end_has_a_key(lab):
    inspector = lab.wire().inspect()
    for host, key in (("a", "secret"), ("b", None)):
        listen(lab, host, key)
    for host, key in (("a", "secret"), ("b", None)):
        try_to_connect(lab, host, key)
    wait_for(lambda: "md5-mismatch" in [event["cause"] for event in inspector.events("session")], "the two attempts to be compared")


@pytest.mark.parametrize("is_filtered, cause", [(False, "refused"), (True, "no-answer")])
def test_an_attempt_that_nobody_takes(lab, is_filtered, cause):
    inspector = lab.wire().inspect()
    if is_filtered:
        drop(lab, "b", "input", "tcp dport 179")
    try_to_connect(lab, "a", None)
    assert failure(inspector, "failed")["cause"] == cause


def test_a_close_without_a_word(lab):
    inspector = lab.wire().inspect()
    established(lab)[0].tcp.close()
    assert failure(inspector, "down")["cause"] == "closed"
