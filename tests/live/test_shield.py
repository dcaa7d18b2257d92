"""Shield between two kernel TCP stacks. test_grid.py has the real daemons."""

import pytest

from bgpwire import KEEPALIVE, NOTIFICATION, announcement, attribute, prefix, update
from product import wait_for
from speaker import speaker_pair

PEER = '[[peer]]\naddress = "192.0.2.1"\n'
ROUTE = "198.18.7.0/24"
LONG_WITHDRAWAL = attribute(0x80, 15, b"\0\2\1" + b"".join(prefix(f"2001:db8:{n:x}::/48") for n in range(1, 38)))


@pytest.mark.parametrize("mode", ["shield", "scrub"])
def test_the_link_lives_on_after_an_update_with_three_octets_to_spare(lab, mode):
    inspector = lab.wire().inspect("--mode", mode, config=PEER)
    peer, router = speaker_pair(lab)
    odd = update(LONG_WITHDRAWAL + b"\x40\1", prefix(ROUTE))
    peer.send(odd + KEEPALIVE)
    assert [router.read_message(), router.read_message()] == [odd, KEEPALIVE]
    assert (inspector.counters()["responses"]["no_rewrite"], inspector.counters()["broken_invariants"]) == (1, 0)


def test_what_cannot_be_repaired_passes_and_inject_still_ends_the_session(lab):
    inspector = lab.wire().inspect("--mode", "shield", config=PEER)
    peer, router = speaker_pair(lab)
    unreadable = update(nlri=b"\x21" + bytes(5))
    peer.send(unreadable + announcement(ROUTE, attribute(0x40, 99, b"\0")))
    assert [router.read_message(), router.read_message()] == [unreadable, update(withdrawn=prefix(ROUTE) * 8)]
    wait_for(lambda: len(inspector.findings()) == 2, "both findings")
    assert [(found["disposition"], found["action"]) for found in inspector.findings()] == [("session-reset", "none"), ("session-reset", "scrubbed")]
    assert inspector.ask("inject", "192.0.2.1").returncode == 0
    assert peer.read_message()[18] == NOTIFICATION
    assert wait_for(lambda: [event["cause"] for event in inspector.events("session") if event["state"] == "down"], "the fall") == ["inspector"]


def test_a_reload_overrules_a_rule_on_a_running_session(lab):
    inspector = lab.wire().inspect(config=f'mode = "shield"\n{PEER}')
    peer, router = speaker_pair(lab)
    (lab.folder / "bgpsieve.toml").write_text(f'mode = "shield"\n[rules]\n"update.communities.length" = "attribute-discard"\n{PEER}')
    assert inspector.ask("reload").returncode == 0
    peer.send(announcement(ROUTE, attribute(0xC0, 8, b"\1")))
    assert router.read_message() == announcement(ROUTE, attribute(0x80, 240, b"\0"))
