"""Sessions outlive the inspector, through its journal."""

import signal
import stat
import struct
import threading

import pytest

from bgpwire import announcement, attribute
from daemons import table_prefix
from product import wait_for
from speaker import speaker_pair

GOOD = announcement("198.18.1.0/24")
POISON = announcement("198.18.7.0/24", origin=3)


def scrub(lab, *args):
    return lab.inspect("--mode", "scrub", "--peer", "192.0.2.1", *args)


def end(inspector, how):
    inspector.process.send_signal(how)
    inspector.process.wait(30)


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_the_very_next_update_is_protected(lab, how):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab)
    end(inspector, how)
    inspector = scrub(lab, "--workers", "2")
    sender.send(POISON)
    assert receiver.read(len(POISON)) != POISON
    assert [found["action"] for found in wait_for(inspector.findings, "the finding")] == ["scrubbed"]


def test_a_restored_session_is_unconfirmed_until_an_end_is_heard(lab):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab)
    end(inspector, signal.SIGKILL)
    for host in "ab":
        lab.run(host, "nft", "add table inet mute; add chain inet mute out { type filter hook output priority 0; policy drop; }")
    inspector = scrub(lab)
    assert [session["unconfirmed"] for session in inspector.show("sessions")] == [True]
    assert "unconfirmed" in inspector.ask("show", "sessions").stdout and not inspector.events("session")
    for host in "ab":
        lab.run(host, "nft", "delete table inet mute")
    sender.send(GOOD)
    assert receiver.read(len(GOOD)) == GOOD
    assert [(session["state"], session["unconfirmed"]) for session in inspector.show("sessions")] == [("established", False)]
    event = wait_for(lambda: inspector.events("session"), "the event")[0]
    assert (event["state"], event["reason"]) == ("restored", "restored from the journal")


def test_a_crash_in_a_hold_loses_no_octet_and_no_protection(lab):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab)
    sender.send(POISON[:30])
    wait_for(lambda: inspector.counters()["responses"]["proxy_ack"], "the hold")
    end(inspector, signal.SIGKILL)
    scrub(lab)
    sender.send(POISON[30:] + GOOD)
    assert receiver.read(len(POISON)) != POISON
    assert receiver.read(len(GOOD)) == GOOD


def test_a_stop_while_the_router_does_not_read_loses_no_octet(lab):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab, receive_buffer=16384)
    stream = b"".join(announcement(table_prefix(index), attribute(0xC0, 99, bytes(3900))) for index in range(100))
    threading.Thread(target=sender.send, args=[stream], daemon=True).start()
    wait_for(lambda: inspector.counters()["responses"]["proxy_ack"], "the hold")
    end(inspector, signal.SIGTERM)
    scrub(lab)
    assert receiver.read(len(stream)) == stream


@pytest.mark.parametrize("damage, said", [
    (lambda whole: whole[:1000], "is damaged"),
    (lambda whole: b"", "is empty"),
    (lambda whole: b"notes of some other program", "some other program's file"),
    (lambda whole: whole[:16] + struct.pack("<I", 2) + whole[20:], "has format 2"),
    (lambda whole: whole.replace(b"\xff" * 16, b"\xfe" * 16), "is damaged"),
], ids=["cut", "empty", "foreign", "newer", "changed"])
def test_an_unreadable_journal_is_set_aside_and_the_link_comes_up(lab, damage, said):
    inspector = scrub(lab.wire())
    sender, receiver = speaker_pair(lab)
    end(inspector, signal.SIGKILL)
    journal = lab.folder / "control.sock.journal"
    assert stat.S_IMODE(journal.stat().st_mode) == 0o600
    journal.write_bytes(content := damage(journal.read_bytes()))
    inspector = scrub(lab)
    [warning] = [line for line in inspector.errors.read_text().splitlines() if "journal" in line]
    assert said in warning and (lab.folder / "control.sock.journal.unreadable").read_bytes() == content
    sender.send(GOOD)
    assert receiver.read(len(GOOD)) == GOOD
