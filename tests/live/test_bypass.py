"""The link outlives its inspector."""

import ctypes
import json
import mmap
import os
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

from bgpwire import KEEPALIVE, Conversation, announcement, checksum
from bypass import Bypass, doomed_inspector, lossless_transit, request
from daemons import Bird, Frr
from product import BINARY, bgpsieve, parse_events, wait_for
from speaker import speaker_pair

GOOD, BAD = announcement("198.18.1.0/24"), announcement("198.18.7.0/24", origin=3)
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_FOR_THREADS = 17, 0x4206, 0x4207, 0x40000000
POISON = bytes.fromhex("40010103")
SCRUB = ("--mode", "scrub", "--peer", "192.0.2.1")
GUARDED = 'mode = "scrub"\n[[peer]]\naddress = "192.0.2.1"\n'


def passed(pair, messages):
    pair[0].send(messages)
    return pair[1].read(len(messages))


def scrubs(pair):
    return POISON not in passed(pair, BAD)


def guards(inspector):
    return any(session["peers"][0]["enforceable"] for session in inspector.show("sessions"))


def metrics_of(lab, port):
    client = lab.socket("middle")
    client.connect(("127.0.0.1", port))
    client.sendall(b"GET /metrics HTTP/1.0\r\n\r\n")
    return client.makefile().read().split("\n\n", 1)[1]


@pytest.mark.parametrize("bypass_workers, inspector_workers, version", [(1, 3, 4), (2, 1, 6)])
def test_any_number_of_workers_scrub_jumbo_frames(lab, bypass_workers, inspector_workers, version):
    bypass = Bypass(lab.wire(mtu=9000), "--workers", bypass_workers)
    inspector = bypass.inspect(*SCRUB, "--peer", "2001:db8::1", "--workers", inspector_workers)
    got = passed(speaker_pair(lab, version), (GOOD * 99 + BAD) * 20)
    assert (got.count(GOOD), got.count(POISON)) == (1980, 0)
    ports = inspector.show("ports")
    assert [(port["port"], port["driver"], port["carrier"]) for port in ports] == [("m0", "net_af_packet", True), ("m1", "net_af_packet", True)]
    assert ports[0]["rx_bytes"] / ports[0]["rx_packets"] > 1600
    assert inspector.stop()["responses"]["scrubbed"] == 20


def test_unguarded_sessions_never_wait_and_a_reload_guards_them(lab):
    config = lab.folder / "config.toml"
    config.write_text("")
    bypass = Bypass(lab.wire(), "--grace-ms", 60000)
    inspector = bypass.inspect("--config", config)
    pair = speaker_pair(lab)
    inspector.process.send_signal(signal.SIGSTOP)
    assert passed(pair, BAD) == BAD
    inspector.process.send_signal(signal.SIGCONT)
    wait_for(inspector.findings, "the finding in the copy")
    assert bypass.status()["held"] == 0
    config.write_text(GUARDED)
    assert inspector.ask("reload").returncode == 0
    wait_for(lambda: passed(pair, GOOD) == GOOD and guards(inspector), "the guard")
    assert scrubs(pair)


def fragment(frame, start, end=None):
    share = frame[34:][start:end]
    header = frame[14:16] + (20 + len(share)).to_bytes(2, "big") + frame[18:20] + (start // 8 | 0x2000 * bool(end)).to_bytes(2, "big") + frame[22:24]
    return frame[:14] + header + checksum(header + frame[26:34]) + frame[26:34] + share


def test_heartbeats_pass_without_an_inspector_and_fragments_are_inspected(lab):
    bypass = Bypass(lab.wire())
    near, far = lab.raw_socket("a"), lab.raw_socket("b")
    heartbeat = bytes.fromhex("020000000002 020000000001 8137") + bytes(range(50))
    near.send(heartbeat)
    wait_for(lambda: far.recv(2048) == heartbeat, "the heartbeat")
    inspector = bypass.inspect("--workers", 2)
    for frame in Conversation().establish().send(0, BAD).frames:
        for part in (fragment(frame, 0, 40), fragment(frame, 40)) if BAD in frame else [frame]:
            near.send(part)
    wait_for(inspector.findings, "the finding")
    assert inspector.counters()["reassembled_datagrams"] == 1


def test_the_inspector_needs_no_privilege(lab):
    bypass = Bypass(lab.wire(), "--bypass-user", "nobody")
    lab.folder.chmod(0o711)
    home = lab.folder / "home"
    home.mkdir()
    shutil.chown(home, "nobody")
    unprivileged = ["setpriv", "--reuid=nobody", "--regid=nogroup", "--clear-groups", "--bounding-set=-all", "env", f"XDG_RUNTIME_DIR={home}"]
    inspector = bypass.inspect(*SCRUB, folder=home, prefix=unprivileged, binary=shutil.copy(BINARY, home))
    assert os.stat(inspector.socket).st_uid != 0
    assert scrubs(speaker_pair(lab))


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=lambda how: how.name)
def test_nothing_slips_by_in_a_restart(lab, how):
    bypass = Bypass(lab.wire(), "--grace-ms", 60000)
    inspector = bypass.inspect(*SCRUB)
    sender, receiver = speaker_pair(lab)
    with lossless_transit(lab):
        sender.send(BAD[:30])
        wait_for(lambda: sender.unacknowledged() == 0, "the first part to be held")
        inspector.process.send_signal(how)
        inspector.process.wait(20)
        sender.send(BAD[30:] + GOOD)
        wait_for(lambda: bypass.status()["waiting_frames"], "a frame to wait")
        bypass.inspect(*SCRUB)
        got = receiver.read(len(BAD + GOOD))
    assert POISON not in got and got.endswith(GOOD)


def test_a_pause_of_the_inspector_is_not_taken_for_the_ends_silence(lab):
    bypass = Bypass(lab.wire(), "--grace-ms", 60000)
    inspector = bypass.inspect(*SCRUB)
    sender, receiver = speaker_pair(lab)
    sender.send(BAD[:30])
    wait_for(lambda: sender.unacknowledged() == 0, "the first part to be held")
    inspector.process.send_signal(signal.SIGSTOP)
    time.sleep(1.5)  # Longer than the guard waits for an end.
    sender.send(BAD[30:] + GOOD)
    inspector.process.send_signal(signal.SIGCONT)
    got = receiver.read(len(BAD + GOOD))
    assert POISON not in got and got.endswith(GOOD)


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGSTOP], ids=lambda how: how.name)
def test_the_grace_runs_out_and_an_inspector_comes_back(lab, how):
    bypass = Bypass(lab.wire(), "--grace-ms", 1000, "--metrics", "127.0.0.1:9180")
    inspector = bypass.inspect(*SCRUB)
    pair = speaker_pair(lab)
    with lossless_transit(lab):
        assert scrubs(pair)
        stopped = time.monotonic()
        inspector.process.send_signal(how)
        os.waitid(os.P_PID, inspector.process.pid, os.WEXITED | os.WSTOPPED | os.WNOWAIT)
        assert passed(pair, BAD) == BAD
        assert time.monotonic() - stopped > 0.8
        metrics = metrics_of(lab, 9180)
        assert 'bgpsieve_bypass_state{state="bypassed"} 1\n' in metrics and "bgpsieve_bypass_passed_uninspected_total 0\n" not in metrics
        assert "bypass: bypassed" in bgpsieve("show", "bypass", "--socket", bypass.socket).stdout
        if how == signal.SIGSTOP:
            inspector.process.send_signal(signal.SIGCONT)
            bypass.reaches("inspecting")
        else:
            inspector = bypass.inspect(*SCRUB)
        for _ in range(5):
            assert passed(pair, GOOD * 10) == GOOD * 10
        wait_for(lambda: passed(pair, GOOD) == GOOD and guards(inspector), "the guard")
        assert scrubs(pair)
    subprocess.run(["promtool", "check", "metrics"], input=metrics, text=True, check=True)


@pytest.mark.parametrize("hangs, held", [(False, 0), (True, 30)], ids=["dies", "hangs-with-octets-owed"])
def test_the_session_that_two_inspectors_fail_at_is_spared(lab, hangs, held):
    config = lab.folder / "config.toml"
    config.write_text(GUARDED + '[[peer]]\naddress = "2001:db8::1"\n')
    bypass = Bypass(lab.wire(), "--grace-ms", 60000, "--metrics", "127.0.0.1:9180")
    inspector = bypass.inspect("--config", config)
    guilty, innocent = speaker_pair(lab), speaker_pair(lab, 6)
    guilty[0].send(BAD[:held])
    wait_for(lambda: not any(end.unacknowledged() for end in guilty + innocent) and not bypass.status()["waiting_frames"], "a quiet link")
    inspector.process.kill()
    inspector.process.wait()
    guilty[0].send(BAD[held:])
    wait_for(lambda: bypass.status()["waiting_frames"], "the guilty frame to wait")
    innocent[0].send(BAD)
    for _ in range(2):
        with doomed_inspector(bypass, "192.0.2.1", "2001:db8::1") as frames:
            assert any(BAD[held:] in frame for frame in frames)
            if hangs:
                wait_for(lambda: request(bypass.socket, command="describe")["result"]["inspector"]["hung"], "the hang to show")
    inspector = bypass.inspect("--config", config, "--workers", 2)
    assert guilty[1].read(len(BAD)) == BAD and not scrubs(guilty)
    assert POISON not in innocent[1].read(len(BAD)) and scrubs(innocent)

    wait_for(lambda: any("spared" in event["detail"] for event in inspector.events("bypass")), "the event")

    def converse():
        assert passed(guilty, GOOD) == GOOD and passed(guilty[::-1], KEEPALIVE) == KEEPALIVE
        time.sleep(0.3)  # So that acknowledgements go in segments of their own, as between routers.
        return any(found["rule"] == "guard.unjudged" for found in inspector.events("finding"))
    wait_for(converse, "the finding")
    assert "1 address pair spared" in inspector.ask("show", "bypass").stdout
    metrics = metrics_of(lab, 9180)
    for sample in ("spared_pairs 1", "sparings_total 1", "passed_uninspected_total 0"):
        assert f"bgpsieve_bypass_{sample}\n" in metrics
    assert "bgpsieve_bypass_spared_frames_total 0\n" not in metrics

    assert inspector.ask("reload").returncode == 0
    wait_for(lambda: passed(guilty, GOOD) == GOOD and scrubs(guilty), "the guard")


def test_a_reload_to_monitor_frees_a_session_of_its_inspector(lab):
    config = lab.folder / "config.toml"
    config.write_text(GUARDED)
    inspector = Bypass(lab.wire(), "--grace-ms", 1000).inspect("--config", config)
    sender, receiver = speaker_pair(lab)
    sender.send(GOOD[:30])
    wait_for(lambda: sender.unacknowledged() == 0, "the first part to be held")
    config.write_text('mode = "monitor"\n')
    assert inspector.ask("reload").returncode == 0
    assert receiver.read(30) == GOOD[:30]
    inspector.stop()
    assert passed((sender, receiver), GOOD[30:]) == GOOD[30:]


def test_the_configuration_guards_before_the_first_inspector(lab):
    (lab.folder / "config.toml").write_text("bypass_grace_ms = 60000\n" + GUARDED + 'md5_key_file = "not-for-the-bypass"\n')
    bypass = Bypass(lab.wire(), "--config", lab.folder / "config.toml")
    client = lab.socket("a")
    client.setblocking(False)
    client.connect_ex(("192.0.2.2", 179))
    wait_for(lambda: bypass.status()["waiting_frames"], "the SYN to wait")
    bypass.inspect(*SCRUB)
    wait_for(lambda: client.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR), "the router's refusal")


def test_only_a_hung_inspector_is_replaced(lab):
    bypass = Bypass(lab.wire())
    first = bypass.inspect(*SCRUB)
    other_folder = lab.folder / "other"
    other_folder.mkdir()
    rival = bypass.launch(folder=other_folder)
    assert rival.process.wait(20) == 2 and "has an inspector already" in rival.errors.read_text()

    first.process.send_signal(signal.SIGSTOP)
    second = bypass.inspect(*SCRUB)
    assert first.process.wait(20) == -signal.SIGKILL

    second.process.send_signal(signal.SIGSTOP)
    bypass.inspect(*SCRUB, folder=other_folder)
    second.process.send_signal(signal.SIGCONT)
    assert second.process.wait(20) == 2 and "was replaced" in second.errors.read_text()
    assert scrubs(speaker_pair(lab))


def test_garbage_from_an_inspector_costs_no_transit(lab):
    bypass = Bypass(lab.wire())
    attach = {"command": "attach", "protocol": 1, "workers": 2, "diversion": {"ports": [179], "peer_sets": []}}
    with lossless_transit(lab):
        for faulty in ({"workers": 0}, {"workers": 10 ** 9}, {"protocol": 2}, {"diversion": 5}, {"command": "divert"}, {"command": [[[[[[[[]]]]]]]]},
                       {"diversion": {"ports": [0], "peer_sets": []}}, {"diversion": {"ports": [], "peer_sets": [[{"address": "x"}]]}}):
            assert "error" in request(bypass.socket, **attach | faulty)
        with socket.socket(socket.AF_UNIX) as client:
            client.settimeout(20)
            client.connect(str(bypass.socket))
            client.sendall(json.dumps(attach).encode() + b"\n")
            [descriptor] = socket.recv_fds(client, 4096, 1)[1]
            with open(descriptor, "r+b") as file, mmap.mmap(descriptor, 0) as memory:
                with pytest.raises(PermissionError):
                    file.truncate(0)
                memory[:] = os.urandom(len(memory))
            assert b"impossible" in client.recv(4096)
    assert bypass.status()["inspector_faults"] == 1
    bypass.inspect(*SCRUB)
    assert scrubs(speaker_pair(lab))


def test_carrier_and_the_end_of_the_bypass_reach_the_inspector(lab):
    bypass = Bypass(lab.wire())
    inspector = bypass.inspect()
    second = bgpsieve("bypass", "--inline", "no0", "no1", "--bypass-socket", bypass.socket)
    assert second.returncode == 2 and "already running" in second.stderr
    assert "bypass: inspecting" in inspector.ask("top", "--interval", "0.1").stdout
    assert parse_events(inspector.ask("show", "bypass", "--json").stdout)[0]["attached"]
    lab.run("a", "ip", "link", "set", "a0", "down")
    wait_for(lambda: "NO-CARRIER" in lab.run("b", "ip", "link", "show", "b0").stdout, "the far router to lose carrier")
    wait_for(lambda: inspector.events("link"), "the link event")
    assert not inspector.show("ports")[0]["carrier"]
    bypass.process.kill()
    assert inspector.process.wait(20) == 2 and "has gone" in inspector.errors.read_text()


def test_the_watchdog_is_fed_only_while_every_worker_moves(lab):
    ptrace = ctypes.CDLL(None).ptrace
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(lab.folder / "notify"))
        manager.settimeout(20)
        inspector = Bypass(lab.wire()).inspect("--workers", 2, prefix=["env", f"NOTIFY_SOCKET={lab.folder}/notify", "WATCHDOG_USEC=400000"])
        assert sorted(manager.recv(64) for _ in range(3)) == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
        worker = next(int(task.name) for task in Path(f"/proc/{inspector.process.pid}/task").iterdir() if "worker" in (task / "comm").read_text())
        assert ptrace(PTRACE_SEIZE, worker, None, None) == ptrace(PTRACE_INTERRUPT, worker, None, None) == 0
        try:
            os.waitpid(worker, WAIT_FOR_THREADS)
            manager.settimeout(0.5)
            with pytest.raises(TimeoutError):
                for _ in range(50):
                    manager.recv(64)
        finally:
            ptrace(PTRACE_DETACH, worker, None, None)
        manager.settimeout(20)
        assert manager.recv(64) == b"WATCHDOG=1"


def test_a_full_table_crosses_twenty_crashes_and_a_hang(lab):
    routes, poison_every = 200_000, 100
    config = lab.folder / "config.toml"
    config.write_text(GUARDED + "max_as_path_length = 2\n")
    bypass = Bypass(lab.wire(), "--grace-ms", 20000)
    inspector = bypass.inspect("--config", config)
    router, peer = Frr(lab, "b"), Bird(lab, "a", routes, held_back=True, poison_every=poison_every)
    router.wait_until_established()
    inspectors = [inspector]
    with lossless_transit(lab):
        peer.ask("enable full")
        for crash in range(20):
            deadline = time.monotonic() + 20
            while request(inspector.socket, command="counters")["result"]["messages"]["update"] < 1000:
                assert time.monotonic() < deadline, f"the transfer stalled, or was over, after {crash} crashes"
            if crash == 10:
                inspector.process.send_signal(signal.SIGSTOP)
                bypass.reaches("waiting")
                inspector.process.send_signal(signal.SIGCONT)
            inspector.process.kill()
            inspector.process.wait()
            inspector = bypass.inspect("--config", config)
            inspectors.append(inspector)
        router.wait_for_routes(routes - routes // poison_every)
        keepalives = router.status()["messageStats"]["keepalivesRecv"]
        wait_for(lambda: router.status()["messageStats"]["keepalivesRecv"] > keepalives, "the rest of the stream")
    assert router.route_count() == routes - routes // poison_every
    assert "malformed" not in router.log().lower(), [found for one in inspectors for found in one.findings() if found["action"] == "none"]
    assert (router.resets(), peer.resets(), bypass.status()["passed_uninspected"], bypass.status()["sparings"]) == (0, 0, 0, 0)
