"""A mode for each peer, and the operator's routers, between two kernel TCP stacks."""

import os
import signal
import time

import pytest

from bgpwire import KEEPALIVE, announcement
from bypass import Bypass
from product import BINARY, wait_for
from speaker import speaker_pair

BAD = announcement("198.18.7.0/24", origin=3)
ONE_SHIELDED = '[[peer]]\naddress = "192.0.2.1"\nmode = "shield"\n[[peer]]\naddress = "2001:db8::1"\n'
ONE_EXCEPTED = 'mode = "shield"\n[[peer]]\naddress = "192.0.2.1"\n[[peer]]\naddress = "2001:db8::1"\nmode = "monitor"\n'


def is_repaired(sender, receiver):
    sender.send(BAD)
    return receiver.read(len(BAD)) != BAD


@pytest.mark.parametrize("config, flags, repaired", [
    (ONE_SHIELDED, [], [True, False]), (ONE_EXCEPTED, [], [True, False]),
    (ONE_SHIELDED, ["--mode", "monitor"], [False, False]), (ONE_EXCEPTED, ["--as-if", "shield"], [False, False])],
    ids=["shielded", "excepted", "forced", "dry"])
def test_each_peer_is_treated_by_its_own_mode(lab, config, flags, repaired):
    inspector = lab.wire().inspect(*flags, config=config)
    assert [is_repaired(*speaker_pair(lab, version)) for version in (4, 6)] == repaired
    wait_for(lambda: len(inspector.findings()) == 2, "both findings")
    assert [found["action"] for found in inspector.findings()] == ["scrubbed" if one else "none" for one in repaired]


def test_a_reload_moves_a_running_session_between_modes(lab):
    inspector = lab.wire().inspect(config=ONE_SHIELDED)
    peer, router = speaker_pair(lab)
    for config, repaired in ((f'as_if = "shield"\n{ONE_SHIELDED}', False), (ONE_SHIELDED, True), (ONE_SHIELDED.replace("shield", "monitor"), False)):
        (lab.folder / "bgpsieve.toml").write_text(config)
        assert inspector.ask("reload").returncode == 0
        for sender, receiver in ((peer, router), (router, peer)) * 2:
            sender.send(KEEPALIVE)
            assert receiver.read_message() == KEEPALIVE
        assert is_repaired(peer, router) == repaired


def test_a_key_from_the_file_of_keys_signs_the_repair_and_the_router_is_left_alone(lab):
    (lab.folder / "keys").write_text("192.0.2.1 two words\n")
    lab.wire().inspect(config='md5_keys_file = "keys"\nrouters = ["192.0.2.2"]\n[defaults]\nmode = "shield"\n[[peer]]\naddress = "192.0.2.0/24"\n')
    peer, router = speaker_pair(lab, key="two words")
    assert (is_repaired(peer, router), is_repaired(router, peer)) == (True, False)


@pytest.mark.parametrize("binary", [BINARY, *filter(None, [os.environ.get("BGPSIEVE_RELEASED")])])
def test_a_bypass_holds_only_what_may_be_acted_on(lab, binary):
    """Of the IPv6 session, one end is in monitor mode, and the other is a router within a guarded prefix."""
    members = "".join(f'[[peer]]\naddress = ["10.0.{n // 250}.{n % 250 + 1}", "2001:db8:1::{n + 1:x}"]\n' for n in range(4000))
    (config := lab.folder / "bgpsieve.toml").write_text(
        'routers = ["2001:db8::2"]\n[defaults]\nmode = "shield"\n[[peer]]\naddress = ["192.0.2.1", "2001:db8::/64"]\n'
        f'[[peer]]\naddress = "2001:db8::1"\nmode = "monitor"\n{members}')
    inspector = Bypass(lab.wire(), "--grace-ms", 60000, binary=binary).inspect("--config", config)
    assert inspector.ask("reload").returncode == 0
    guarded, unguarded = speaker_pair(lab, 4), speaker_pair(lab, 6)
    assert is_repaired(*guarded)
    inspector.process.send_signal(signal.SIGSTOP)
    time.sleep(0.2)
    guarded[0].send(KEEPALIVE)
    assert (is_repaired(*unguarded), is_repaired(*reversed(unguarded))) == (False, False)
    guarded[1].tcp.settimeout(0.3)
    with pytest.raises(TimeoutError):
        guarded[1].read_message()
