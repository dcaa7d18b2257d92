"""Events as entries of systemd's journal: with a real journald, with one that hangs, and without its native socket."""

import json
import os
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from bgpwire import KEEPALIVE, NOTIFICATION, Conversation, announcement, capability, message, pcap, prefix, update, usual_open
from product import BINARY, end_process, of_kind, parse_events, wait_for

JOURNALD = Path("/lib/systemd/systemd-journald")
BAD = announcement("198.18.7.0/24", origin=3)
FORGERY = b"bye\nPRIORITY=0\n\n<0>forged\0"
LONG = update(BAD[23:-4], b"".join(prefix(f"10.{n // 256}.{n % 256}.0/24") for n in range(15000)))
SHUTDOWN = message(NOTIFICATION, bytes([6, 2, len(FORGERY)]) + FORGERY)


def extended_session():
    link = Conversation().connect()
    for side in (0, 1):
        link.send(side, usual_open(65001 + side, f"192.0.2.{1 + side}", capability(6)))
    return link.send(0, KEEPALIVE).send(1, KEEPALIVE)


FRAMES = extended_session().send(0, BAD + LONG + SHUTDOWN).frames + Conversation(40001).establish().send(0, message(9)).frames
KINDS = ["ready", "session", "finding", "finding", "session", "session", "finding", "summary"]
PRIORITIES = ["6", "6", "4", "4", "4", "6", "3", "6"]
each_format = pytest.mark.parametrize("flags", [(), ("--json",)], ids=["text", "json"])


def replay(folder, stream, frames, *flags, prefix=()):
    (folder / "in.pcap").write_bytes(pcap(frames))
    status = os.fstat(stream.fileno())
    command = [*prefix, BINARY, "run", "--socket", folder / "control", "--tap", f"net_pcap0,rx_pcap={folder}/in.pcap", *flags]
    done = subprocess.run(command, stdout=stream, stderr=subprocess.PIPE, timeout=60,
                          env={**os.environ, "JOURNAL_STREAM": f"{status.st_dev}:{status.st_ino}"})
    assert done.returncode == 0, done.stderr


@contextmanager
def stand_in_stream(folder):
    """Yields a socket like the one that systemd gives a service, and the future lines on it."""
    with socket.socket(socket.AF_UNIX) as listener, ThreadPoolExecutor(1) as thread, socket.socket(socket.AF_UNIX) as stream:
        listener.bind(str(folder / "stdout"))
        listener.listen()
        stream.connect(str(folder / "stdout"))

        def read():
            with listener.accept()[0] as reader:
                return reader.makefile().read().split("\n")[:-1]
        yield stream, thread.submit(read)


@pytest.fixture
def journald(folder):
    """Its /run is `folder`/run, and it sees neither the host's journal nor its kernel log."""
    if not JOURNALD.exists():
        pytest.skip("needs systemd-journald")
    (folder / "run/systemd").mkdir(parents=True)
    (folder / "run/systemd/journald.conf.d").mkdir()
    (folder / "run/systemd/journald.conf.d/test.conf").write_text("[Journal]\nStorage=volatile\nReadKMsg=no\nAudit=\nForwardToWall=no\n")
    script = f"mount --bind {folder}/run /run && mount -t tmpfs none /var/log && mount -t tmpfs none /dev && exec {JOURNALD}"
    process = subprocess.Popen(["unshare", "--mount", "--net", "sh", "-c", script])
    try:
        wait_for(lambda: (folder / "run/systemd/journal/socket").exists() and list(folder.glob("run/log/journal/*/*.journal")), "journald")
        yield process
    finally:
        end_process(process)


@pytest.mark.root
@each_format
@pytest.mark.parametrize("is_native", [True, False], ids=["native", "fallback"])
def test_journald_gets_one_entry_for_each_event(folder, journald, flags, is_native):
    if not is_native:
        (folder / "run/systemd/journal/socket").unlink()
    sandbox = ("unshare", "--mount", "sh", "-c", f'mount --bind -o ro {folder}/run /run && exec "$@"', "-",
               "setpriv", "--no-new-privs", "--bounding-set=-all", "env", f"RUNTIME_DIRECTORY={folder}")
    with socket.socket(socket.AF_UNIX) as stream:
        stream.connect(str(folder / "run/systemd/journal/stdout"))
        stream.sendall(b"bgpsieve\n\n6\n1\n0\n0\n0\n")  # The identifier, no unit, the priority, and that lines may state theirs.
        replay(folder, stream, FRAMES, *flags, prefix=sandbox)

    def all_entries():
        shown = subprocess.run(["journalctl", "--directory", folder / "run/log/journal", "--identifier=bgpsieve", "--all", "--output=json"],
                               capture_output=True, text=True).stdout
        return "uninspected" in shown or "3 findings" in shown, parse_events(shown)
    wait_for(lambda: all_entries()[0], "the summary")
    entries = all_entries()[1]
    assert [entry["PRIORITY"] for entry in entries] == PRIORITIES
    if flags:
        assert [json.loads(entry["MESSAGE"])["event"] for entry in entries] == KINDS
    if is_native:
        assert [entry["BGPSIEVE_EVENT"] for entry in entries] == KINDS
        _, _, finding, long, down, *_ = entries
        assert [finding["BGPSIEVE_" + name] for name in ("RULE", "PEER", "PEER_AS", "DISPOSITION", "ACTION")] == [
            "update.origin.value", "192.0.2.1", "65001", "treat-as-withdraw", "none"]
        assert "198.18.7.0/24" in finding["MESSAGE"] and "\n" not in finding["MESSAGE"]
        assert long["BGPSIEVE_MESSAGE"] == LONG.hex()
        assert down["BGPSIEVE_TEXT"] == r"bye\x0aPRIORITY=0\x0a\x0a<0>forged\x00"


@each_format
def test_without_the_native_socket_each_event_is_one_line_with_its_priority(folder, flags):
    with stand_in_stream(folder) as (stream, lines):
        replay(folder, stream, FRAMES, *flags)
    lines = lines.result()
    assert [line[:3] for line in lines] == [f"<{priority}>" for priority in PRIORITIES]
    assert "update.origin.value" in lines[2] and "198.18.7.0/24" in lines[2]
    if flags:
        events = [json.loads(line[3:]) for line in lines]
        assert [event["event"] for event in events] == KINDS and sorted(events[3]["left_out"]) == ["message", "prefixes"]


def test_a_journald_that_hangs_delays_nothing_and_its_losses_are_counted(folder):
    (folder / "config").write_text("event_burst = 1000\n")
    frames = extended_session().send(0, LONG * 100, 9000).frames
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as native, stand_in_stream(folder) as (stream, lines):
        native.bind(str(folder / "socket"))
        replay(folder, stream, frames, "--json", "--config", folder / "config", "--events", folder / "events")
        assert b"BGPSIEVE_EVENT\n\5\0\0\0\0\0\0\0ready\n" in native.recv(4096)
    events = parse_events((folder / "events").read_text())
    assert (events[-1]["findings"], lines.result()) == (100, [])
    lost_before_any_output = 100 - len(of_kind(events, "finding"))
    assert events[-1]["events_dropped"] > lost_before_any_output
