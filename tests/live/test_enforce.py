"""Ending sessions, and never ending the wrong one."""

import threading

import pytest

from bgpwire import KEEPALIVE, RST, SYN, announcement, attribute, split_messages, update
from daemons import Bird, Frr
from forgery import forge
from lab import ADDRESSES
from product import end_process, wait_for
from speaker import speaker_pair

FULL_TABLE = 100_000
KEY = "correct-horse"
GOOD = announcement("198.18.1.0/24")
FATAL = update(GOOD[23:-4] + attribute(0x40, 201, b"ab"), GOOD[-4:])
FATAL_ANSWER = bytes([3, 2]) + attribute(0x40, 201, b"ab")


def guard(lab, key=None, peer="192.0.2.0/24", more="", mode="enforce"):
    (lab.folder / "key").write_text(f"{key}\n")
    return lab.inspect("--mode", mode, config=f'[[peer]]\naddress = "{peer}"\n' + ('md5_key_file = "key"\n' if key else "") + more)


def responses(inspector):
    return {name: count for name, count in inspector.counters()["responses"].items() if count and name != "proxy_ack"}


def wait_until_enforceable(inspector):
    wait_for(lambda: any(session["enforceable"] and session["state"] == "established" for session in inspector.show("sessions")),
             "an enforceable session")


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "md5-gtsm"])
def test_bird_and_frr_name_the_injected_errors(lab, key):
    inspector = guard(lab.wire(), key)
    frr, bird = Frr(lab, "b", key), Bird(lab, "a", 10, key)
    wait_for(lambda: frr.route_count() == 10, "the routes")

    assert inspector.ask("inject", "192.0.2.2", "--text", "back at four").returncode == 0
    wait_for(lambda: "6/2 (Cease/Administrative Shutdown)" in frr.log() and "back at four" in frr.log(), "FRR's log")
    wait_for(lambda: bird.resets() == 1, "BIRD to see the close", 3)
    wait_for(lambda: frr.established() and frr.route_count() == 10, "the peers to reconnect")

    config = lab.folder / "bgpsieve.toml"
    config.write_text('profile = "rfc4271"\n' + config.read_text())
    assert inspector.ask("reload").returncode == 0
    bird.ask("enable planted")
    wait_for(lambda: "Received: Malformed AS_PATH" in bird.log(), "BIRD's log")
    found = wait_for(inspector.findings, "the finding")[0]
    assert (found["action"], found["code"], found["subcode"]) == ("notification", 3, 11)
    wait_for(lambda: frr.resets() >= 2, "FRR to see the close", 3)
    assert KEY not in inspector.output.read_text() + inspector.errors.read_text() + inspector.ask("show", "sessions").stdout


@pytest.mark.parametrize("key", [None, KEY], ids=["plain", "md5-gtsm"])
def test_frr_names_the_error_in_its_own_open(lab, key):
    guard(lab.wire(), key, peer="192.0.2.2", more="min_hold_time = 60\n")
    frr = Frr(lab, "b", key)
    Bird(lab, "a", 0, key)
    wait_for(lambda: "received from neighbor 192.0.2.1 2/6" in frr.log(), "FRR's log")


@pytest.mark.parametrize("version", [4, 6])
def test_the_receiver_gets_what_came_before_and_the_sender_the_notification(lab, version):
    inspector = guard(lab.wire(), peer=ADDRESSES[version]["a"])
    for _ in range(2):  # The peers can reconnect at once.
        sender, receiver = speaker_pair(lab, version)
        sender.send(GOOD * 500 + FATAL + GOOD)
        assert sender.notifications() == [FATAL_ANSWER]
        assert split_messages(receiver.read_to_end()) == [GOOD] * 500
    wait_for(lambda: responses(inspector) == {"blocked": 2, "notification_sent": 2}, "the counters")


def test_the_notification_waits_for_a_boundary_in_the_reverse_stream(lab):
    inspector = guard(lab.wire(), peer="192.0.2.1")
    sender, receiver = speaker_pair(lab)
    receiver.send(GOOD[:30])
    assert sender.read(30) == GOOD[:30]
    sender.send(FATAL)
    wait_for(inspector.findings, "the finding")
    receiver.send(GOOD[30:])
    assert sender.read(len(GOOD) - 30) == GOOD[30:]
    assert sender.notifications() == [FATAL_ANSWER]


def test_rst_resets_both(lab):
    inspector = lab.wire().inspect("--mode", "enforce", "--peer", "192.0.2.1", "--response", "rst")
    sender, receiver = speaker_pair(lab)
    sender.send(GOOD + FATAL)
    assert receiver.read_message() == GOOD
    for speaker in (sender, receiver):
        with pytest.raises(ConnectionResetError):
            speaker.tcp.recv(1)
    assert wait_for(inspector.findings, "the finding")[0]["action"] == "rst"


@pytest.mark.parametrize("configured, reason", [(None, "no md5_key_file"), ("wrong", "does not verify")])
def test_md5_without_the_key_is_only_reported(lab, configured, reason):
    inspector = guard(lab.wire(), configured)
    sender, receiver = speaker_pair(lab, key=KEY)
    sender.send(FATAL * 2)
    assert receiver.read(2 * len(FATAL)) == FATAL * 2
    inspector.stop()
    assert [found["action"] for found in inspector.findings()] == ["none", "none"]
    [said] = [event for event in inspector.events("session") if event["state"] == "report-only"]
    assert reason in said["reason"]


@pytest.mark.parametrize("mode", ["enforce", "scrub"])
def test_a_full_table_arrives_through_loss_with_no_response(lab, mode):
    inspector = guard(lab.wire(loss_percent=2), mode=mode)
    frr, bird = Frr(lab, "b"), Bird(lab, "a", FULL_TABLE)
    frr.wait_for_routes(FULL_TABLE)
    assert lab.frames_lost() > 50
    assert (inspector.findings(), responses(inspector), frr.resets(), bird.resets()) == ([], {}, 0, 0)
    assert inspector.counters()["uninspected_bytes"] == 0


@pytest.mark.parametrize("counter, key, forgery", [
    ("bad_checksum", None, {"bad_checksum": True}),
    ("outside_window", None, {"seq_shift": 1_000_000}),
    ("outside_window", None, {"seq_shift": 2**30}),
    ("bad_ack", None, {"ack_shift": 1000}),
    ("old_timestamp", None, {"old_timestamp": True}),
    ("stray_syn", None, {"flags": SYN, "payload": b"", "seq_shift": 77}),
    ("stray_rst", None, {"flags": RST, "payload": b"", "seq_shift": 77}),
    ("bad_signature", KEY, {"ttl": 255}),
    ("low_ttl", KEY, {"ttl": 200}),
])
def test_a_forged_segment_neither_ends_nor_blinds_the_session(lab, counter, key, forgery):
    inspector = guard(lab.wire(), key)
    sender, receiver = speaker_pair(lab, key=key)
    raw = lab.raw_socket("a")
    sender.send(KEEPALIVE)
    assert receiver.read_message() == KEEPALIVE
    forge(raw, **{"payload": FATAL, **forgery})
    wait_for(lambda: inspector.counters()["refused"][counter] == 1, "the refusal")

    sender.send(GOOD * 3)
    assert receiver.read(3 * len(GOOD)) == GOOD * 3
    assert (inspector.findings(), responses(inspector)) == ([], {})
    sender.send(FATAL)
    assert sender.notifications() == [FATAL_ANSWER]
    assert receiver.read_to_end() == b""


@pytest.mark.parametrize("mode", ["enforce", "scrub"])
def test_a_crash_during_a_transfer_loses_no_session(lab, mode):
    inspector = guard(lab.wire(), mode=mode)
    frr, bird = Frr(lab, "b"), Bird(lab, "a", FULL_TABLE, held_back=True)
    frr.wait_until_established()
    threading.Thread(target=bird.ask, args=["enable full"]).start()
    wait_for(lambda: inspector.counters()["messages"]["update"] > 1000, "the transfer to start")
    end_process(inspector.process)
    assert frr.route_count() < FULL_TABLE

    inspector = guard(lab, mode=mode)
    frr.wait_for_routes(FULL_TABLE)
    assert (inspector.findings(), responses(inspector), frr.resets(), bird.resets()) == ([], {}, 0, 0)
    wait_until_enforceable(inspector)
    assert inspector.ask("inject", "192.0.2.1", "--subcode", "4").returncode == 0
    wait_for(lambda: "Received: Administrative reset" in bird.log(), "BIRD's log")


def test_a_session_joined_mid_stream_is_enforced(lab):
    inspector = guard(lab.wire())
    sender, receiver = speaker_pair(lab)
    end_process(inspector.process)
    inspector = guard(lab)
    # If the kill lost an ACK, an OPEN comes again, and the session is not known to be up until both ends speak.
    for one, other_end in ((sender, receiver), (receiver, sender)):
        one.send(KEEPALIVE)
        assert other_end.read_message() == KEEPALIVE
    wait_until_enforceable(inspector)
    sender.send(GOOD + FATAL)
    assert sender.notifications() == [FATAL_ANSWER]
    assert receiver.read_to_end() == GOOD
