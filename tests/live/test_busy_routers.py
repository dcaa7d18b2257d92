"""A busy router has a zero window, as while it takes a full table. It fares no worse behind the guard than under monitor."""

import re
import select
import signal
import socket
import struct
import time

import pytest

from bgpwire import KEEPALIVE
from bypass import SO_RCVBUFFORCE, Bypass
from crowd import CROWD, LONGEST_STALL, PEER, Crowd, table, under
from product import wait_for
from speaker import speaker_pair

SMALL_BUFFER = 16384
#: Of UPDATEs that span three segments, and fit the window of a SMALL_BUFFER.
GOOD_TABLE, POISONED_TABLE = table(30, fill=3900), table(30, fill=3900, poison_every=3)


def configure(lab, mode, peers=CROWD):
    path = lab.folder / "bgpsieve.toml"
    path.write_text(f'mode = "{mode}"\n{peers}')
    return "--config", path


def reload(lab, inspector, mode):
    configure(lab, mode)
    done = inspector.ask("reload")
    assert done.returncode == 0, done.stderr


def busy_crowd(lab, stream, count=20, receive_buffer=SMALL_BUFFER):
    crowd = Crowd.connect(lab, count, receive_buffer).send(stream)
    crowd.fill_windows()
    return crowd


def filter_input(lab, host, rule):
    lab.run(host, "nft", "-f", "-", input=f"table ip test {{\nchain input {{ type filter hook prerouting priority -300; {rule}; }}\n}}\n")


def right_edges(capture):
    """For each peer's address, how far past its SYN any segment from port 179 has let it send. Windows must be unscaled."""
    starts, edges = {}, {}
    while select.select([capture], [], [], 0)[0]:
        frame = capture.recv(128)
        if frame[12:15] == b"\x08\x00\x45" and frame[23] == socket.IPPROTO_TCP:
            port, acknowledged, window = struct.unpack_from("!H6xI2xH", frame, 34)
            if port == 179:
                peer = socket.inet_ntoa(frame[30:34])
                edges[peer] = max(edges.get(peer, 0), (acknowledged - starts.setdefault(peer, acknowledged)) % 2**32 + window)
    return edges


@under("shield", "scrub")
def test_no_peer_is_offered_room_that_its_router_has_not_offered(lab, mode):
    lab.wire().inspect(*configure(lab, mode))
    lab.run("b", "sh", "-c", "echo 0 > /proc/sys/net/ipv4/tcp_window_scaling")
    captures = [lab.raw_socket(host) for host in "ab"]
    for capture in captures:
        capture.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, 1 << 26)
    crowd = busy_crowd(lab, POISONED_TABLE)
    at_peers, at_routers = map(right_edges, captures)
    assert len(at_peers) == len(at_routers) == 20
    assert {peer: edge - at_routers[peer] for peer, edge in at_peers.items() if edge > at_routers[peer]} == {}
    crowd.finish(mode)


@under("shield")
def test_peers_do_not_time_out(lab, mode):
    """A zero window may last for ever, but unanswered data may not. Here it may for 3 s, instead of 15 minutes."""
    lab.wire().inspect(*configure(lab, mode))
    lab.run("a", "sh", "-c", "echo 3 > /proc/sys/net/ipv4/tcp_retries2")
    crowd = busy_crowd(lab, POISONED_TABLE)
    crowd.stay_busy(6)  # Also longer than the guard waits for the rest of a message.
    crowd.finish(mode)


@under("shield", "scrub")
def test_routers_are_still_heard_after_a_reload_to_monitor(lab, mode):
    """A router ignores the acknowledgements of a peer that has sent past its window, and soon may send no more."""
    inspector = lab.wire().inspect(*configure(lab, mode))
    crowd = busy_crowd(lab, GOOD_TABLE)
    reload(lab, inspector, "monitor")
    for _ in range(20):
        crowd.send_keepalives()
        crowd.stay_busy(0.1)

    def deaf():
        return sum(session.heard != 20 * KEEPALIVE for session in crowd.sessions)
    crowd.stay_busy(LONGEST_STALL, until=lambda: not deaf())
    assert deaf() == 0
    crowd.finish(mode)


@under("shield")
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["upgrade", "crash"])
def test_tables_go_on_at_once_after_a_restart(lab, mode, how):
    """With ordinary UPDATEs, and the kernel's own buffer sizes."""
    bypass = Bypass(lab.wire(), "--grace-ms", 60000)
    inspector = bypass.inspect(*configure(lab, mode))
    crowd = busy_crowd(lab, table(6000, poison_every=100), receive_buffer=None)
    # A peer that waits for its retransmission timer tries after 6.5 s, and then not before 13 s.
    resume = time.monotonic() + 6.5
    inspector.process.send_signal(how)
    inspector.process.wait(20)
    bypass.inspect(*configure(lab, mode))
    crowd.stay_busy(resume - time.monotonic())
    crowd.finish(mode)


@under("shield")
def test_the_manuals_way_to_stop_strands_no_session(lab, mode):
    inspector = Bypass(lab.wire(), "--grace-ms", 1000).inspect(*configure(lab, mode))
    crowd = busy_crowd(lab, GOOD_TABLE)
    reload(lab, inspector, "monitor")
    crowd.stay_busy(1)
    inspector.stop()
    crowd.finish(mode, LONGEST_STALL + 1)  # And the grace.


@under("shield")
def test_400_waiting_sessions_do_not_use_up_the_routers_policer(lab, mode):
    """The router takes 500 frames a second on port 179. One more session is healthy, and needs its KEEPALIVEs."""
    inspector = lab.wire().inspect(*configure(lab, mode, PEER + CROWD))
    healthy = Crowd(speaker_pair(lab))
    crowd = busy_crowd(lab, table(12, fill=3900, poison_every=3), count=400)
    crowd.stay_busy(2.5)  # The peers' own probes are frequent at first.
    filter_input(lab, "b", "tcp dport 179 counter limit rate over 500/second burst 100 packets drop")
    start = time.monotonic()
    for _ in range(5):
        healthy.send(KEEPALIVE).finish(mode)
        healthy.send_keepalives()
        crowd.stay_busy(1)
    frames = int(re.search(r"counter packets (\d+)", lab.run("b", "nft", "list", "ruleset").stdout)[1])
    # Under monitor, each peer probes once or twice in this time.
    assert frames / (time.monotonic() - start) < 300
    assert inspector.counters()["let_go"] == 0
    lab.run("b", "nft", "flush", "ruleset")
    crowd.finish(mode, longest_stall=15)  # A peer may have lost a frame to the policer, and backed off.


@under("shield", "scrub")
def test_an_update_that_is_larger_than_the_widest_window_goes_on_with_its_finding(lab, mode):
    inspector = lab.wire().inspect(*configure(lab, mode, PEER))
    pair = speaker_pair(lab, receive_buffer=1024)  # The kernel doubles it, and offers about half.
    poisonous = table(1, fill=3900, poison_every=1)
    crowd, start = Crowd(pair), time.monotonic()
    crowd.send(poisonous).read_all()
    assert time.monotonic() - start < LONGEST_STALL
    assert crowd.sessions[0].arrived == poisonous
    [finding] = wait_for(lambda: [found for found in inspector.findings() if found["rule"] == "update.origin.value"], "the finding")
    assert finding["action"] == "none"
    assert mode == "monitor" or "window" in finding["action_reason"]
    Crowd(pair).send(table(3, poison_every=2)).finish(mode)


@under("shield")
@pytest.mark.parametrize("router_is_down", [True, False], ids=["down", "up"])
def test_a_stop_warns_if_octets_are_still_owed(lab, mode, router_is_down):
    inspector = lab.wire().inspect(*configure(lab, mode, PEER))
    peer, router = speaker_pair(lab)
    half = table(1)[:30]
    peer.send(half)
    wait_for(lambda: peer.unacknowledged() == 0, "the half message to be acknowledged")
    if router_is_down:
        filter_input(lab, "b", "drop")
    inspector.process.terminate()
    inspector.process.wait(20)
    warned = bool(re.search(r"\bowed\b", inspector.errors.read_text()))
    assert warned == (router_is_down and mode != "monitor"), inspector.errors.read_text()
    if not router_is_down:
        assert router.read(len(half)) == half


@under("shield")
def test_a_busy_routers_keepalive_probes_are_answered(lab, mode):
    """The peer answers only two empty probes a second, and the guard sends as many."""
    lab.wire().inspect(*configure(lab, mode))
    crowd = busy_crowd(lab, POISONED_TABLE, count=5)
    for session in crowd.sessions:
        for option, value in ((socket.TCP_KEEPIDLE, 1), (socket.TCP_KEEPINTVL, 1), (socket.TCP_KEEPCNT, 2)):
            session.router.tcp.setsockopt(socket.IPPROTO_TCP, option, value)
        session.router.tcp.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    crowd.stay_busy(5)
    crowd.finish(mode)


@under("shield")
def test_room_that_a_scaled_window_cannot_offer_is_not_waited_for_as_if_the_peer_had_it(lab, mode):
    lab.wire().inspect(*configure(lab, mode))
    crowd = busy_crowd(lab, table(1000, fill=300, poison_every=1), receive_buffer=None)
    crowd.stay_busy(6)
    crowd.finish(mode)


@under("shield")
def test_a_router_whose_window_stays_half_open_is_asked_whether_it_reads(lab, mode):
    lab.wire().inspect(*configure(lab, mode))
    crowd = busy_crowd(lab, GOOD_TABLE, receive_buffer=6000)
    crowd.stay_busy(0.5)
    crowd.finish(mode, longest_stall=2.5)


@under("shield")
def test_behind_a_tight_policer_the_guard_does_not_repair_one_loss_at_a_time(lab, mode):
    """Each probe is a pause of 300 ms."""
    inspector = lab.wire().inspect(*configure(lab, mode, PEER))
    crowd = Crowd(speaker_pair(lab))
    filter_input(lab, "b", "tcp dport 179 limit rate over 300/second burst 10 packets drop")
    crowd.send(table(150, fill=3900, poison_every=10)).finish(mode)
    assert inspector.counters()["probes"] < 40
