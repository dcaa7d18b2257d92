"""`check` on every kind of file."""

import bz2
import gzip
import io
import lzma
import os
import pty
import socket
import subprocess
import time
import zlib

import pytest

from bgpwire import ACK, KEEPALIVE, START_TIME, SYN, Conversation, announcement, pcap, usual_open
from capture_formats import mrt, pcapng_section
from product import BINARY, bgpsieve, check, of_kind, parse_events, rules_of

GOOD, BAD = announcement("198.18.1.0/24"), announcement("198.18.7.0/24", origin=3)
BAD_ORIGIN = ["update.origin.value"]
FRAMES = Conversation().establish().send(0, GOOD * 40 + BAD).frames
COMPRESSORS = {"gzip": gzip.compress, "bzip2": bz2.compress, "xz": lzma.compress,
               "zstd": lambda data: subprocess.run(["zstd"], input=data, capture_output=True, check=True).stdout}


def test_a_finding_and_a_summary_have_their_fields():
    events = check(pcap(FRAMES))
    assert of_kind(events, "finding") == [{
        "event": "finding", "time": "2023-11-14T22:13:20.001000Z", "src": "192.0.2.1", "src_port": 40000, "dst": "192.0.2.2",
        "dst_port": 179, "peer_as": 65001, "rule": "update.origin.value", "code": 3, "subcode": 6,
        "error": "Invalid ORIGIN Attribute", "data": "40010103", "disposition": "treat-as-withdraw", "action": "none",
        "detail": "ORIGIN is 3; only 0, 1 and 2 are defined", "reference": "RFC 7606 7.1", "prefixes": ["198.18.7.0/24"],
        "withdrawn": [], "offset": 26, "length": 1, "message": BAD.hex(), "also": [], "host": socket.gethostname(),
        "as_path": [65001, 64500], "origin_as": 64500, "peer_name": None}]
    assert {"event": "summary", "packets": 12, "sessions": 1, "findings": 1, "uninspected_bytes": 0,
            "messages": {"open": 2, "update": 41, "notification": 0, "keepalive": 2, "route_refresh": 0}}.items() <= events[-1].items()


def test_text_says_who_sent_what_and_what_the_rfc_asks():
    done = bgpsieve("check", "-", stdin=pcap(FRAMES))
    assert done.returncode == 1 and "\x1b" not in done.stdout
    for part in ("192.0.2.1:40000 (AS65001) -> 192.0.2.2:179", "ORIGIN is 3", "withdraw the message's routes", "(RFC 7606 7.1)",
                 "    1  3/6    treat-as-withdraw  update.origin.value"):
        assert part in done.stdout


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("link_type, header", [
    (113, "0000 0001 0006 0200000000010000 0800"), (276, "0800 0000 00000002 0001 00 06 0200000000010000"), (101, ""), (228, ""),
    (0, "02000000"), (108, "00000002"), (9, "ff03 0021"), (9, "21"), (50, "ff03 0021"), (104, "0f00 0800"), (107, "1841 0800"),
    (107, "1841 03cc"), (107, "1841 0300 80 000000 0800"), (178, "4d474380 0003 030101 020000000002 020000000001 0800"), (178, "4d474383 0003 030101 02000000"),
    (178, "4d474302 00000002"), (178, "4d474302 05000000 00064140")])
def test_link_types(link_type, header, order):
    assert rules_of(check(pcap([bytes.fromhex(header) + frame[14:] for frame in FRAMES], link_type, order))) == BAD_ORIGIN


@pytest.mark.parametrize("orders", ["<<", ">>", "<>"])
def test_pcapng(orders):
    [found] = of_kind(check(pcapng_section(orders[0], FRAMES[:5]) + pcapng_section(orders[1], FRAMES[5:])), "finding")
    assert (found["time"], found["peer_as"]) == ("2023-11-14T22:13:20.000005Z", 65001)


def test_a_capture_from_a_router():
    frames = Conversation().establish().send(0, GOOD * 2500 + BAD, 65000).frames
    offloaded = [frame[:50] + b"\x12\x34" + frame[52:] if frame[29] == 1 else frame for frame in frames]
    no_length = [frame[:16] + bytes(2) + frame[18:] if len(frame) > 9000 else frame for frame in offloaded]
    events = check(pcap(frame for frame in no_length for _ in range(2)))
    assert (rules_of(events), events[-1]["messages"]["update"], events[-1]["uninspected_bytes"]) == (BAD_ORIGIN, 2501, 0)


@pytest.mark.parametrize("snap", [40, 54, 68, 96, 200])
def test_a_short_snap_length_is_reported_as_such(snap):
    done = bgpsieve("check", "--json", "-", stdin=pcap(Conversation().establish().send(0, GOOD * 100).frames, snap=snap))
    assert (done.returncode, rules_of(parse_events(done.stdout))) == (0, [])
    assert "snap length" in done.stderr


@pytest.mark.parametrize("frames, status", [(FRAMES, 2), ([FRAMES[3], bytes(60)], 0)])
def test_an_unknown_link_fails_the_check_only_if_it_carries_bgp(frames, status):
    done = bgpsieve("check", "-", stdin=pcapng_section("<", frames, (1, 147)))
    assert done.returncode == status and "unsupported link type 147" in done.stderr


@pytest.mark.parametrize("forgotten", [0, 1])
def test_opens_inside_the_handshake(forgotten):
    talk = Conversation()
    for side, flags in ((0, SYN), (1, SYN | ACK)):
        talk.add(side, flags, usual_open(65001 + side, f"192.0.2.{1 + side}"))
        talk.next_seq[side] -= forgotten
    events = check(pcap(talk.send(1, KEEPALIVE).send(0, KEEPALIVE + GOOD + BAD).frames))
    assert (rules_of(events), events[-1]["messages"]["keepalive"], events[-1]["uninspected_bytes"]) == (BAD_ORIGIN, 2, 0)


@pytest.mark.parametrize("first, answer", [(GOOD, b""), (KEEPALIVE, b""), (b"", KEEPALIVE), (GOOD + GOOD, KEEPALIVE), (GOOD[:10], b"")], ids=range(5))
def test_a_syn_with_another_message_than_an_open_joins_mid_stream(first, answer):
    talk = Conversation()
    talk.add(0, SYN, first)
    talk.add(1, SYN | ACK, answer)
    rest = GOOD[10:] if first == GOOD[:10] else b""
    events = check(pcap(talk.send(0, rest + BAD).send(1, KEEPALIVE).frames))
    assert (rules_of(events), events[-1]["uninspected_bytes"]) == (BAD_ORIGIN, 0)


@pytest.mark.parametrize("said, rules", [(GOOD, []), (BAD, BAD_ORIGIN), (bytes(16) + KEEPALIVE[16:], ["header.marker"])], ids=range(3))
def test_a_message_in_a_lone_syn_is_judged(said, rules):
    talk = Conversation()
    talk.add(0, SYN, said)
    assert rules_of(check(pcap(talk.frames))) == rules


@pytest.mark.parametrize("step", [0, len(GOOD), len(GOOD) + 1])
def test_each_message_may_have_a_syn_of_its_own(step):
    talk = Conversation()
    for number, said in enumerate([GOOD, BAD, GOOD]):
        talk.next_seq[0] = number * step
        talk.add(0, SYN, said)
    events = check(pcap(talk.frames))
    assert (rules_of(events), events[-1]["messages"]["update"]) == (BAD_ORIGIN, 3)


@pytest.mark.parametrize("first", [b"", usual_open(65001, "192.0.2.1")], ids=["empty", "open"])
def test_a_true_handshake_still_needs_an_open(first):
    talk = Conversation()
    talk.add(0, SYN, first)
    talk.add(1, SYN | ACK)
    assert rules_of(check(pcap(talk.send(1, GOOD).frames))) == ["fsm.open_sent"]


@pytest.mark.parametrize("name", COMPRESSORS)
def test_compression_is_known_by_content_and_may_come_in_parts(name):
    content = pcap(FRAMES)
    assert rules_of(check(COMPRESSORS[name](content[:999]) + COMPRESSORS[name](content[999:]))) == BAD_ORIGIN


@pytest.mark.parametrize("name, content, said", [
    ("pcap", pcap(FRAMES)[:-10], f"cut off at offset {len(pcap(FRAMES)) - 10}, inside the record that starts at offset {len(pcap(FRAMES[:-1]))}"),
    ("pcapng", pcapng_section("<", FRAMES)[:-10], "cut off at offset"),
    ("mrt", mrt(16, 4, BAD) + mrt(16, 4, GOOD)[:40], "cut off at offset"),
    ("gzip", gzip.compress(pcap(FRAMES))[:-9], "gzip data is cut off at offset"),
    ("xz", lzma.compress(pcap(FRAMES))[:-20], "xz data is cut off at offset"),
    ("damaged", pcap(FRAMES) + b"\xff" * 40, "damaged at offset"),
], ids=lambda value: value if isinstance(value, str) and " " not in value else "")
def test_a_cut_off_file_gives_what_it_holds(name, content, said):
    done = bgpsieve("check", "--json", "-", stdin=content)
    events = parse_events(done.stdout)
    assert (done.returncode, rules_of(events), events[-1]["event"]) == (2, BAD_ORIGIN, "summary")
    assert said in done.stderr


@pytest.mark.parametrize("at", [-8, -4])
def test_a_gzip_trailer_that_does_not_match_is_reported_after_what_the_file_holds(at):
    content = bytearray(gzip.compress(pcap(FRAMES)))
    content[at] ^= 1
    done = bgpsieve("check", "--json", "-", stdin=bytes(content))
    assert (done.returncode, rules_of(parse_events(done.stdout))) == (2, BAD_ORIGIN)
    assert "gzip data is damaged" in done.stderr


def test_gzip_members_may_have_names_and_end_anywhere():
    content, packed = pcap(FRAMES), io.BytesIO()
    for at in range(0, len(content), 3):
        with gzip.GzipFile("n" * (at % 200), "wb", at % 10, packed) as member:
            member.write(content[at:at + 3])
    assert rules_of(check(packed.getvalue())) == BAD_ORIGIN


@pytest.mark.parametrize("content, said", [(b"", "empty"), (b"router bgp 65001\n", "not a pcap"), (pcap([], 127), "link type 127")])
def test_what_is_no_capture_is_named(content, said):
    done = bgpsieve("check", "-", stdin=content)
    assert (done.returncode, done.stdout) == (2, "") and said in done.stderr


def test_a_file_without_bgp_on_the_port_says_so():
    content = pcap(Conversation(bgp_port=1179).establish().send(0, BAD).frames)
    assert "no BGP on TCP port 179" in bgpsieve("check", "-", stdin=content).stderr
    assert rules_of(check(content, "--port", 179, "--port", 1179)) == BAD_ORIGIN


def test_several_files_continue_each_other_only_if_their_times_do(folder):
    first, second = folder / "first", folder / "second"
    first.write_bytes(pcap(FRAMES[:10]))
    second.write_bytes(pcap(FRAMES[10:], start=START_TIME + 1))
    summary = parse_events(bgpsieve("check", "--json", first, second).stdout)[-1]
    assert (summary["messages"]["update"], summary["sessions"], summary["uninspected_bytes"]) == (41, 1, 0)
    done = bgpsieve("check", "--json", second, folder / "absent", second)
    assert (done.returncode, rules_of(parse_events(done.stdout))) == (2, BAD_ORIGIN * 2)
    assert "absent: cannot open it" in done.stderr


def test_a_file_that_expands_without_end_is_streamed_in_constant_memory(folder):
    packer = zlib.compressobj(9, wbits=31)
    megabyte = pcap([bytes(1008)] * 1024)[24:]
    (folder / "bomb").write_bytes(gzip.compress(pcap(FRAMES)) + (packer.compress(megabyte) + packer.flush()) * 1000)
    with subprocess.Popen([BINARY, "check", "--json", folder / "bomb"], stdout=subprocess.PIPE) as process:
        peak = 0
        while process.poll() is None:
            lines = [line for line in open(f"/proc/{process.pid}/status") if line.startswith("VmHWM")]
            peak = int(lines[0].split()[1]) if lines else peak
            time.sleep(0.01)
        assert parse_events(process.stdout.read().decode())[-1]["packets"] == len(FRAMES) + 1_024_000
    assert 0 < peak < 100_000


@pytest.mark.parametrize("environment, coloured", [({}, True), ({"NO_COLOR": "1"}, False)])
def test_a_terminal_gets_progress_and_colour(environment, coloured):
    ours, theirs = pty.openpty()
    with subprocess.Popen([BINARY, "check", "-"], stdin=subprocess.PIPE, stdout=theirs, stderr=theirs, env={"TERM": "xterm", **environment}) as process:
        process.stdin.write(pcap(FRAMES))
        process.stdin.flush()
        time.sleep(1.5)
        process.stdin.write(pcap([bytes(60)] * 5000)[24:])
    shown = os.read(ours, 65536)
    for descriptor in (ours, theirs):
        os.close(descriptor)
    assert b"standard input: 0 MiB" in shown
    assert (b"\x1b[33m" in shown) == coloured


def test_unpacking_ahead_gives_what_one_core_gives(folder):
    large = pcap(Conversation().establish().send(0, (GOOD * 30000 + BAD) * 14).frames)
    assert len(large) > 16 << 20, "more than a helper may hold"
    packed = gzip.compress(pcap(FRAMES))
    contents = [gzip.compress(large, 1), packed, pcap(FRAMES), packed[:-30], gzip.compress(b"no capture" + large, 1), gzip.compress(packed),
                None, bz2.compress(pcap(FRAMES)), b"", packed + b"\x1f\x8b\x08 damaged", packed]
    paths = [folder / str(number) for number in range(len(contents))]
    for path, content in zip(paths, contents):
        if content is not None:
            path.write_bytes(content)
    one_cpu = {min(os.sched_getaffinity(0))}
    alone, helped = (bgpsieve("check", "--json", *paths, "-", stdin=packed, preexec_fn=limit) for limit in (lambda: os.sched_setaffinity(0, one_cpu), None))
    assert (helped.returncode, helped.stdout, helped.stderr) == (2, alone.stdout, alone.stderr)
    assert len(rules_of(parse_events(helped.stdout))) >= 20 and len(helped.stderr.splitlines()) == 6
