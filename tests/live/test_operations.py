"""A running inspector's control socket, outputs and metrics, and their faults. The link must outlive each."""

import json
import re
import signal
import socket
import stat
import subprocess
import urllib.parse
from pathlib import Path

import pytest

from bgpwire import KEEPALIVE, Conversation, announcement, capability
from bypass import Bypass
from http_client import connect, http_get
from product import BINARY, ROOT, parse_events, rules_of, wait_for
from speaker import speaker_pair

GOOD, BAD = announcement("198.18.1.0/24"), announcement("198.18.7.0/24", origin=3)
METRICS = ("--metrics", "127.0.0.1:9179")


def crosses(pair, message):
    pair[0].send(message)
    return pair[1].read(len(message)) == message


def test_show_prints_tables(lab):
    inspector = lab.wire().inspect("--mode", "enforce", "--peer", "192.0.2.1")
    name = b"r1\x1b[2J\xff"
    link = Conversation().establish(more=capability(73, bytes([len(name)]) + name + b"\0")).send(0, BAD)
    raw = lab.raw_socket("a")
    for frame in link.frames + Conversation(40001).send(0, GOOD * 10).frames:
        raw.send(frame)
    wait_for(lambda: inspector.counters()["messages"]["update"] == 11, "the messages")
    header, seen, _, joined, *_ = inspector.ask("show", "sessions").stdout.splitlines()
    assert re.fullmatch(r"192.0.2.1:40000 r1\\x1b\[2J\\xff +65001 +established +\ds +0 +- +1 +1 +update.origin.value +yes"
                        r" +seen: .*four-octet-as host-name", seen)
    assert joined.index("inferred: four-octet-as") == seen.index("seen:") == header.index("CAPABILITIES")
    assert re.search(r"messages.update +11\n", inspector.ask("show", "counters").stdout)
    assert re.search(r"m0 +net_af_packet +m1 +up", inspector.ask("show", "ports").stdout)
    refusal = inspector.ask("inject", "192.0.2.1")
    assert refusal.returncode == 2 and "192.0.2.1:40001 --other 192.0.2.2:179" in refusal.stderr


def test_top_fits_80_by_24(lab):
    inspector = lab.wire().inspect("--workers", 2)
    raw = lab.raw_socket("a")
    for host in range(30):
        raw.send(Conversation(addresses=(f"2001:db8:1111:2222:3333:4444:5555:{host + 4096:x}", "2001:db8::2")).send(0, BAD).frames[0])
    tmux = ["tmux", "-S", lab.folder / "tmux", "-f", "/dev/null"]
    subprocess.run([*tmux, "new-session", "-d", "-x", "80", "-y", "24", f"{BINARY} top --socket {inspector.socket}"], check=True)
    try:
        def screen():
            text = subprocess.run([*tmux, "capture-pane", "-p"], capture_output=True, text=True).stdout
            return "30  3/6" in text and text
        shown = wait_for(screen, "top to draw")
        for part in ("monitor mode", "PER SECOND", "frames lost", "worker 1", "MOST OFTEN", "5555:1000  update.origin.value"):
            assert part in shown
        subprocess.run([*tmux, "send-keys", "q"], check=True)
        wait_for(lambda: subprocess.run([*tmux, "has-session"], capture_output=True).returncode != 0, "top to quit")
    finally:
        subprocess.run([*tmux, "kill-server"], capture_output=True)


def test_sighup_reopens_the_event_file_and_a_bad_configuration_is_refused(lab):
    events = lab.folder / "events.jsonl"
    inspector = lab.wire().inspect("--events", events, config="[[signature]]\nname = 'kept'\nas_path = '_64500$'\n")
    pair = speaker_pair(lab)
    (lab.folder / "bgpsieve.toml").write_text("[[signature]]\nname = 'broken'\npattern = '('\n")
    refusal = inspector.ask("reload")
    assert refusal.returncode == 2 and "bgpsieve.toml:3: signature 'broken'" in refusal.stderr
    events.rename(lab.folder / "events.1")
    inspector.process.send_signal(signal.SIGHUP)
    wait_for(events.exists, "the new event file")
    assert crosses(pair, GOOD)
    assert inspector.stop()["reloads_refused"] == 2
    assert rules_of(parse_events(events.read_text())) == ["signature.kept"]
    assert parse_events((lab.folder / "events.1").read_text())[0]["event"] == "ready"


def test_prometheus_scrapes_and_every_dashboard_query_has_data(lab):
    (lab.folder / "config.toml").write_text("[[signature]]\nname = 'a \"quoted\\\" name'\nas_path = '_64500$'\n")
    inspector = Bypass(lab.wire()).inspect(*METRICS, "--config", lab.folder / "config.toml")
    assert crosses(speaker_pair(lab), GOOD + BAD)
    wait_for(inspector.findings, "the finding")
    status, text = http_get(lab, 9179, "/metrics")
    assert (status, http_get(lab, 9179, "/")[0]) == (200, 404)
    assert 'bgpsieve_findings_total{rule="update.origin.value",code="3",subcode="6",disposition="treat-as-withdraw",peer="192.0.2.1"} 1\n' in text
    wait_for(lambda: 'bgpsieve_attribute_messages_total{peer="192.0.2.1",code="1",name="ORIGIN"} 2\n' in http_get(lab, 9179, "/metrics")[1], "the census")
    subprocess.run(["promtool", "check", "metrics"], input=text, text=True, check=True)
    for name in re.findall(r"bgpsieve_\w+", (ROOT / "deploy/alerts.yml").read_text()):
        assert f"# TYPE {name} " in text

    (lab.folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [
        {"job_name": "bgpsieve", "scrape_interval": "1s", "static_configs": [{"targets": [METRICS[1]]}]}]}))
    lab.start("middle", "prometheus", f"--config.file={lab.folder}/prometheus.yml", f"--storage.tsdb.path={lab.folder}/tsdb",
              "--web.listen-address=127.0.0.1:9090")
    for panel in json.loads((ROOT / "deploy/dashboard.json").read_text())["panels"]:
        for target in panel["targets"]:
            query = urllib.parse.quote(target["expr"].replace("$instance", ".*").replace("$__rate_interval", "1m"))

            def has_data():
                status, body = http_get(lab, 9090, "/api/v1/query?query=" + query)
                return status == 200 and json.loads(body)["data"]["result"]
            wait_for(has_data, panel["title"], 40)


def test_stalled_and_rude_clients_keep_nobody_out(lab):
    inspector = lab.wire().inspect(*METRICS)
    pair = speaker_pair(lab)

    def client():
        lab.sockets.append(socket.socket(socket.AF_UNIX))
        lab.sockets[-1].settimeout(20)
        lab.sockets[-1].connect(str(inspector.socket))
        return lab.sockets[-1]
    for _ in range(100):
        client()
        connect(lab, 9179).send(b"GET /met")
    for request in (b"\xff\n", b"[]\n", b'{"command":"inject","target":5}\n', b"[" * 9000 + b"\n"):
        (rude := client()).sendall(request)
        assert "error" in json.loads(rude.makefile().readline())
    client().sendall(b"x" * 20000)
    assert http_get(lab, 9179, "/metrics")[0] == 200 and crosses(pair, KEEPALIVE)
    wait_for(lambda: inspector.counters()["clients_dropped"] == 201, "the stalled clients to be dropped")


def test_the_socket_is_its_owners_alone_and_survives_a_crash(lab):
    inspector = lab.wire().inspect()
    assert stat.S_IMODE(inspector.socket.stat().st_mode) == 0o600
    second = inspector.ask("run", "--tap", "net_null0")
    assert second.returncode == 2 and "already running" in second.stderr
    assert crosses(speaker_pair(lab), GOOD)
    inspector.process.kill()
    inspector.process.wait()
    assert "is `bgpsieve run` running" in inspector.ask("show", "ports").stderr
    lab.inspect().stop()
    assert not inspector.socket.exists()


@pytest.mark.parametrize("fault", ["full disk", "closed pipe", "stalled pipe"])
def test_a_failing_output_stops_neither_the_link_nor_the_counts(lab, start, fault):
    (lab.folder / "config").write_text("events_per_second = 0\n")
    events = "/dev/full" if fault == "full disk" else lab.folder / "events"
    inspector = start("--inline", "m0", "m1", "--config", lab.folder / "config", "--events", events, prefix=lab.wire().prefix("middle"),
                      stdout=subprocess.DEVNULL if fault == "full disk" else subprocess.PIPE).wait_until_ready()
    if fault == "closed pipe":
        inspector.process.stdout.close()
    pair = speaker_pair(lab)
    for _ in range(100):
        assert crosses(pair, BAD * 1000)
    wait_for(lambda: inspector.counters()["findings"] == 100_000 and inspector.counters()["events_dropped"] > 0, "the counts")
    assert ("cannot write events" in inspector.errors.read_text()) == (fault != "stalled pipe")
    inspector.stop()


def test_a_full_disk_costs_evidence_and_no_frame(lab, start):
    (evidence := lab.folder / "evidence").mkdir()
    small_disk = ["sh", "-c", f'mount -t tmpfs -o size=8k none {evidence} && exec "$@"', "sh"]  # Seen by this process alone.
    inspector = start("--inline", "m0", "m1", "--evidence", evidence, prefix=lab.wire().prefix("middle") + small_disk).wait_until_ready()
    assert crosses(speaker_pair(lab), BAD * 10)
    assert inspector.stop()["evidence_dropped"] == 1  # Two of the first three of the incident fit.
    assert inspector.errors.read_text().count("No space left") == 1


def test_idle_backoff_sleeps(lab):
    inspector = lab.wire().inspect()

    def sleeps():
        tasks = Path(f"/proc/{inspector.process.pid}/task").iterdir()
        worker = next(task for task in tasks if "worker" in (task / "comm").read_text())
        return int(re.search(r"^voluntary_ctxt_switches:\s+(\d+)", (worker / "status").read_text(), re.MULTILINE)[1])
    wait_for(lambda: sleeps() > 1000, "the worker to sleep")
    assert crosses(speaker_pair(lab), GOOD)
