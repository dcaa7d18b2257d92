"""The inspector as a wire between real kernels and real daemons."""

import signal
import socket
import struct

import pytest

from bgpwire import KEEPALIVE, announcement, checksum, usual_open
from daemons import Bird, Frr
from product import BINARY, Inspector, wait_for
from speaker import speaker_pair

FULL_TABLE = 100_000
PACKET_AUXDATA, SOL_PACKET = 8, 263
MACS = bytes.fromhex("020000000002 020000000001")


def test_bird_and_frr_exchange_a_full_table_and_a_planted_fault_is_found_once(lab):
    inspector = lab.wire().inspect("--workers", 2)
    frr, bird = Frr(lab, "b"), Bird(lab, "a", FULL_TABLE)
    frr.wait_for_routes(FULL_TABLE)
    assert inspector.findings() == []

    bird.ask("enable planted")
    wait_for(inspector.findings, "the planted fault")
    [session] = [session for session in inspector.show("sessions") if session["state"] == "established"]
    assert [peer["as"] for peer in session["peers"]] == [65001, 65002]
    summary = inspector.stop(signal.SIGINT)
    assert [(found["rule"], found["prefixes"]) for found in inspector.findings()] == [("update.as_path.as_zero", ["198.18.7.0/24"])]
    assert summary["messages"]["update"] > FULL_TABLE
    assert summary["uninspected_bytes"] == 0
    assert summary["injected"] == 0


def ipv4_fragment(offset, more):
    start = struct.pack("!BBHHHBB", 0x45, 0, 20 + 800, 7, offset // 8 | more << 13, 64, 17)
    addresses = bytes([198, 51, 100, 1, 198, 51, 100, 2])
    return MACS + b"\x08\x00" + start + checksum(start + addresses) + addresses + bytes([offset % 251]) * 800


def receive_with_tag(raw):
    """The kernel takes the outer VLAN tag out of a frame, and tells of it beside."""
    frame, [(_, _, details)], _, _ = raw.recvmsg(16384, 64)
    status, _, _, _, _, tag, tag_type = struct.unpack("=IIIHHHH", details)
    return frame[:12] + struct.pack("!HH", tag_type, tag) + frame[12:] if status & 0x10 else frame


def test_every_kind_of_frame_crosses_kernel_interfaces_unchanged(lab):
    lab.wire(mtu=9000).inspect()
    frames = [(MACS + bytes.fromhex(rest)).ljust(size, b"\x5a") for rest, size in [
        ("0806", 60), ("8809 0101", 124), ("88cc", 100), ("8847 00064140", 90), ("88b5", 9014),
        ("8100 a007 88b5", 80), ("88a8 0007 8100 0009 88b5", 80)]]
    frames += [ipv4_fragment(0, True), ipv4_fragment(800, False), ipv4_fragment(1600, True)]
    sender, receiver = lab.raw_socket("a"), lab.raw_socket("b")
    receiver.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    for frame in frames:
        sender.send(frame)
    received = []
    while len(received) < len(frames):
        if (frame := receive_with_tag(receiver)).startswith(MACS):
            received.append(frame)
    assert received == frames


def test_loss_of_carrier_is_passed_on_and_taken_back(lab):
    inspector = lab.wire().inspect()
    sender, receiver = speaker_pair(lab)

    def b_has_carrier():
        return "LOWER_UP" in lab.run("b", "ip", "link", "show", "b0").stdout
    lab.run("a", "ip", "link", "set", "a0", "down")
    wait_for(lambda: not b_has_carrier(), "host b to lose carrier")
    lab.run("a", "ip", "link", "set", "a0", "up")
    wait_for(b_has_carrier, "host b to have carrier again")
    sender.send(announcement("198.18.1.0/24"))
    assert receiver.read_message() == announcement("198.18.1.0/24")
    assert [(event["port"], event["carrier"]) for event in inspector.events("link")] == [("m0", False), ("m0", True)]


def test_reloads_lose_no_frame_and_forget_no_session(lab):
    inspector = lab.wire().inspect("--workers", 2, config="")
    sender, receiver = speaker_pair(lab)
    for number in range(20):
        (lab.folder / "bgpsieve.toml").write_text(f"[[signature]]\nname = 'round-{number}'\nas_path = '_{100 + number}$'\n")
        assert inspector.ask("reload").returncode == 0
        burst = b"".join(announcement("198.18.1.0/24", path=(65001, 100 + asn)) for asn in range(20))
        sender.send(burst)
        assert receiver.read(len(burst)) == burst
        wait_for(lambda: len(inspector.events("finding")) == number + 1, "the match")
    summary = inspector.stop()
    assert [found["rule"] for found in inspector.events("finding")] == [f"signature.round-{number}" for number in range(20)]
    assert (summary["sessions"], summary["forwarded"]) == (1, summary["packets"])


@pytest.mark.parametrize("mode, port, reason", [("monitor", "--inline m0 m1", "monitor mode"), ("enforce", "--tap a0", "tap")])
def test_inject_is_refused(lab, start, mode, port, reason):
    tap = "tap" in port
    lab.wire(direct=tap)
    inspector = start(*port.split(), "--mode", mode, "--peer", "192.0.2.1", prefix=lab.prefix("a" if tap else "middle")).wait_until_ready()
    sender, receiver = speaker_pair(lab)
    wait_for(lambda: inspector.show("sessions"), "the session")
    refusal = inspector.ask("inject", "192.0.2.1")
    assert refusal.returncode == 2 and reason in refusal.stderr
    sender.send(announcement("198.18.1.0/24"))
    assert receiver.read_message() == announcement("198.18.1.0/24")


def test_doctor_takes_an_offload_for_no_gap(lab):
    lab.wire()
    lab.run("middle", "ethtool", "-K", "m0", "gro", "on")
    done = lab.run("middle", "sh", "-c", '"$0" doctor m0 m1; echo "status $?"', BINARY)
    assert "m0: it is a kernel interface" in done.stdout and done.stdout.endswith("status 0\n")


def test_a_tap_on_an_interface_sees_both_directions(lab, start):
    lab.wire(direct=True)
    inspector = start("--tap", "b0", prefix=lab.prefix("b")).wait_until_ready()
    sender, _ = speaker_pair(lab, version=6)
    sender.send(announcement("198.18.1.0/24", origin=3))
    [found] = wait_for(inspector.findings, "the finding")
    assert (found["src"], found["peer_as"]) == ("2001:db8::1", 65001)
    sender.tcp.shutdown(socket.SHUT_WR)
    wait_for(lambda: "closed the connection" in inspector.events("session")[-1]["reason"], "the close")
    assert inspector.stop()["messages"]["open"] == 2


def test_a_tap_reads_a_mirror_that_the_kernel_sends_through_vxlan(lab):
    """Host a mirrors its loopback to b, whose link is too narrow for full frames."""
    lab.wire(direct=True)
    lab.run("a", "ip", "-batch", "-", input="link set lo mtu 1500\naddress add 198.51.100.1/32 dev lo\naddress add 198.51.100.2/32 dev lo\n"
            "link add name mirror up mtu 9000 type vxlan id 7 remote 192.0.2.2 dstport 4789 df unset\n")
    lab.run("a", "nft", "-f", "-", input='table netdev mirroring { chain copies { type filter hook ingress device lo priority 0; dup to "mirror"; }\n}\n')
    inspector = Inspector(lab.folder, "--tap", "b0", "--idle-backoff", "--workers", 2, prefix=lab.prefix("b"))
    lab.processes.append(inspector.process)
    inspector.wait_until_ready()
    listener, sender = lab.socket("a"), lab.socket("a")
    listener.bind(("198.51.100.2", 179))
    listener.listen()
    sender.bind(("198.51.100.1", 0))
    sender.connect(("198.51.100.2", 179))
    sender.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    stream = usual_open(65001, "192.0.2.1") + KEEPALIVE + announcement("198.18.1.0/24") * 200 + announcement("198.18.7.0/24", origin=3)
    for at in range(0, len(stream), 1448):
        sender.sendall(stream[at:at + 1448])
    [found] = wait_for(inspector.findings, "the fault")
    summary = inspector.stop()
    assert (found["src"], summary["messages"]["update"], summary["reassembled_datagrams"] > 0) == ("198.51.100.1", 201, True)
