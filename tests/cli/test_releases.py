"""What a release offered still works, and what it stored still opens."""

import contextlib
import re
import shutil
import struct

import pytest

from bgpwire import ACK, NOTIFICATION, PSH, Conversation, announcement, attribute, message, pcap
from http_client import http_get
from product import CASES, SESSIONS, bgpsieve, check, of_kind, parse_events, rules_of, wait_for
from recorded_bypass import ATTACH, PEER, TO_INSPECTOR, RecordedBypass, frames_in, record
from releases import FOLDER, RELEASES, fields_of, fields_of_events

BAD = announcement("198.18.7.0/24", attribute(0xC0, 8, bytes(5)), origin=3)
SHUTDOWN = message(NOTIFICATION, b"\6\2\4gone")
CAPTURE = pcap(Conversation().establish().send(0, BAD + SHUTDOWN).frames)
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def keeps(request):
    """Asserts that these lines include those of every release."""
    def compare(name, offered):
        assert offered
        if version := request.config.getoption("--record-release"):
            (FOLDER / version).mkdir(exist_ok=True)
            (FOLDER / version / f"{name}.txt").write_text("".join(f"{line}\n" for line in sorted(offered)))
        for release in RELEASES:
            assert set((release / f"{name}.txt").read_text().splitlines()) - offered == set(), release.name
    return compare


def test_commands_flags_and_their_choices(keeps):
    offered = set()
    for command in re.findall(r"^  ([a-z]+) ", bgpsieve("--help").stdout, re.M):
        for flag, choices in re.findall(r"^  (?:-h,)?([\w-]+)(?: TEXT:\{(.*?)\})?", bgpsieve(command, "--help").stdout, re.M):
            offered |= {f"{command} {flag} {choice}".strip() for choice in ["", *choices.split(",")]}
    keeps("flags", offered)


def test_rule_ids_and_their_codes(keeps):
    keeps("rules", {f"{rule['rule']} {rule['code']}/{rule['subcode']}" for rule in parse_events(bgpsieve("rules", "--json").stdout)})


def test_the_rule_and_exit_status_of_each_conformance_case(keeps):
    verdicts = set()
    for case in CASES:
        link = Conversation().connect()
        for side, sent in SESSIONS[case["session"]]:
            link.send(side, bytes.fromhex(sent))
        done = bgpsieve("check", "--json", "-", stdin=pcap(link.send(0, bytes.fromhex(case["send"])).frames))
        verdicts.add(" ".join([case["name"], str(done.returncode), *rules_of(parse_events(done.stdout))]))
    keeps("verdicts", verdicts)


def test_the_exit_status_of_each_outcome(keeps, folder):
    files = {"clean.pcap": pcap(Conversation().establish().frames), "faulty.pcap": CAPTURE, "cut.pcap": CAPTURE[:-10],
             "good.toml": b'[[link]]\ntap = "net_null0"\n', "bad.toml": b"no_such_key = 1\n"}
    for name, content in files.items():
        (folder / name).write_bytes(content)
    commands = ["", "--help", "--version", "no-such-command", "check --no-such-flag",
                "check clean.pcap", "check faulty.pcap", "check cut.pcap", "check absent.pcap", "check good.toml",
                f"explain {announcement('198.18.7.0/24').hex()}", f"explain {BAD.hex()}", "explain words", "rules",
                "doctor --root . 0000:03:00.0", "run --check-config --config good.toml", "run --check-config --config bad.toml",
                "run --socket socket --tap net_pcap0,rx_pcap=faulty.pcap", "run --socket socket --tap nosuch0",
                "run --socket socket --tap net_null0 --eal=--no-such-option",
                "show sessions --socket absent", "reload --socket absent", "inject 192.0.2.1 --socket absent"]
    keeps("statuses", {f"{bgpsieve(*command.split(), cwd=folder).returncode} {command}".strip() for command in commands})


def test_configuration_keys(keeps, folder):
    offered = set()
    for section in ("", "[[link]]", "[[peer]]", "[[signature]]", "[limits]"):
        (folder / "config").write_text(f"{section}\nno_such_key = 1\n")
        said = bgpsieve("run", "--check-config", "--config", folder / "config").stderr
        offered |= {f"{section} {key}".strip() for key in re.findall(r"\w+", said.split("the keys there are")[1])}
    keeps("keys", offered)


def test_json_fields_of_files_and_messages(keeps, folder):
    (folder / "config").write_text('[[link]]\ntap = "net_null0"\n')
    commands = [("explain", BAD.hex()), ("explain", SHUTDOWN.hex()), ("rules",), ("doctor", "--root", folder),
                ("run", "--check-config", "--config", folder / "config")]
    keeps("fields", fields_of_events(check(CAPTURE) + [event for command in commands for event in parse_events(bgpsieve(*command, "--json").stdout)]))


def test_json_fields_and_metrics_of_a_running_inspector(keeps, lab):
    inspector = lab.wire().inspect("--metrics", "127.0.0.1:9179", config='mode = "scrub"\nevent_burst = 1\n[[peer]]\naddress = "192.0.2.1"\n')
    hosts = {1: lab.raw_socket("a"), 2: lab.raw_socket("b")}
    for count, frame in enumerate(Conversation().establish().send(0, BAD * 20).frames):
        hosts[frame[11]].send(frame)  # By its source MAC.
        wait_for(lambda: inspector.counters()["segments"] > count, "the frame")
    wait_for(lambda: inspector.events("suppressed"), "the limit on events")
    events = [event for subject in ("counters", "sessions", "ports") for event in inspector.show(subject)]
    samples = re.findall(r"^(\w+)(?:\{(.*)\})? ", http_get(lab, 9179, "/metrics")[1], re.M)
    keeps("metrics", {" ".join([name, *sorted(re.findall(r'(?:^|,)((?:reason|action|type)="\w+"|\w+(?==))', labels))]) for name, labels in samples})
    for command in (("reload",), ("inject", "192.0.2.1")):
        events += parse_events(inspector.ask(*command, "--json").stdout)
    inspector.stop()
    keeps("running-fields", fields_of_events(events + parse_events(inspector.output.read_text())))


@each_release
def test_its_configuration_with_every_key_loads_and_means_the_same(release):
    config = release / "every-key.toml"
    keys = [line.split()[-1] for line in (release / "keys.txt").read_text().splitlines()]
    assert [key for key in keys if not re.search(rf"^\[*{key}\b", config.read_text(), re.M)] == []
    done = bgpsieve("run", "--check-config", "--config", config)
    assert done.returncode == 0, done.stderr
    sent = [announcement("198.18.1.0/24", more, path=path) for more, path in
            [(attribute(0xC0, 99), [65001]), (attribute(0xC0, 98), [65001]), (attribute(0xC0, 97, b"\0"), [65001]), (b"", [65001] * 9), (b"", [65001, 64512])]]
    capture = pcap(Conversation(bgp_port=1179).establish().send(0, b"".join(sent)).frames)
    assert rules_of(check(capture, "--config", config)) == [
        "policy.discard_attribute", "policy.withdraw_attribute", "signature.zeroed", "policy.as_path_length", "signature.private-as"]


@each_release
@pytest.mark.parametrize("name", ["bgpsieve.toml", "signatures.toml"])
def test_the_configurations_that_it_shipped_load(release, name):
    done = bgpsieve("run", "--check-config", "--config", release / name, "--tap", "net_null0")
    assert done.returncode == 0, done.stderr


def count_packet_blocks(pcapng):
    count = 0
    while pcapng:
        kind, size = struct.unpack_from("<II", pcapng)
        count, pcapng = count + (kind == 6), pcapng[size:]
    return count


@each_release
def test_its_evidence_gives_the_finding_in_its_event_log(release):
    [stored] = of_kind(parse_events((release / "events.jsonl").read_text()), "finding")
    events = check(evidence := (release / "evidence.pcapng").read_bytes())
    [found], [summary] = of_kind(events, "finding"), of_kind(events, "summary")
    assert (summary["packets"], summary["uninspected_bytes"]) == (count_packet_blocks(evidence), 0)
    assert {key: found[key] for key in stored if key != "time"} == {key: value for key, value in stored.items() if key != "time"}


@each_release
def test_its_event_log_is_continued_in_the_same_format(release, folder):
    shutil.copy(release / "events.jsonl", folder)
    (folder / "in.pcap").write_bytes(CAPTURE)
    assert bgpsieve("run", "--socket", "socket", "--events", "events.jsonl", "--tap", "net_pcap0,rx_pcap=in.pcap", cwd=folder).returncode == 0
    stored, continued = (parse_events((place / "events.jsonl").read_text()) for place in (release, folder))
    assert continued[:len(stored)] == stored
    assert fields_of_events(stored) <= fields_of_events(continued[len(stored):])


@pytest.mark.parametrize("journal", sorted(FOLDER.glob("*/journal")), ids=lambda path: path.parent.name)
def test_its_journal_is_taken_over_with_the_octets_that_were_owed(journal, lab):
    """That release was killed after it had acknowledged the first 30 octets of BAD."""
    shutil.copyfile(journal, lab.folder / "control.sock.journal")
    inspector = lab.wire().inspect(config='mode = "scrub"\n[[peer]]\naddress = "192.0.2.1"\n')
    link = Conversation().establish()
    link.add(0, PSH | ACK, BAD[:30])
    link.add(0, PSH | ACK, BAD[30:])
    lab.raw_socket("a").send(link.frames[-1])
    [finding] = wait_for(inspector.findings, "the finding")
    assert (finding["message"], finding["peer_as"], finding["action"]) == (BAD.hex(), 65001, "scrubbed")


def assert_rewrite_returns(bypass):
    """The frames that await a verdict come back as they were, but for the last, which holds BAD."""
    *good, (epoch, port, _, bad) = [frame for frame in frames_in(bypass.memory, TO_INSPECTOR) if frame[2]]
    unchanged = [(*frame[:2], 0, frame[3]) for frame in good]
    wait_for(lambda: len(bypass.frames_to_send()) > len(good), "the verdicts")
    returned = bypass.frames_to_send()
    assert [frame for frame in unchanged if frame not in returned] == []
    [(*label, rewrite)] = {frame for frame in returned if frame not in unchanged}
    assert (label, len(rewrite)) == ([epoch, port, 0], len(bad))
    assert bad.endswith(BAD) and rewrite != bad and rules_of(check(pcap([rewrite]))) == []


def assert_attaches(recording, folder, start):
    (folder / "config").write_text(f'mode = "scrub"\n[[peer]]\naddress = "{PEER}"\n')
    with contextlib.closing(RecordedBypass(recording, folder / "played.sock")) as bypass:
        inspector = start("--bypass-socket", folder / "played.sock", "--config", folder / "config").wait_until_ready()
        assert_rewrite_returns(bypass)
        assert [inspector.ask(*command).returncode for command in (["reload"], ["show", "bypass"], ["show", "counters"])] == [0, 0, 0]
        assert inspector.stop()["responses"]["scrubbed"] == 1
    assert {asked["command"] for asked in bypass.requests} == set(bypass.replies)
    [attach] = [asked for asked in bypass.requests if asked["command"] == "attach"]
    assert fields_of(ATTACH, "") <= fields_of(attach, "") and attach["protocol"] == ATTACH["protocol"]
    assert len(attach["diversion"]["peer_sets"]) <= 2


def test_the_inspector_attaches_to_a_recording_of_this_bypass(lab, start, request):
    version = request.config.getoption("--record-release")
    recording = FOLDER / version if version else lab.folder
    record(lab, Conversation().establish().send(0, BAD).frames[:-1], recording)
    assert_attaches(recording, lab.folder, start)


@pytest.mark.parametrize("release", [path.parent for path in sorted(FOLDER.glob("*/bypass.json"))], ids=lambda path: path.name)
def test_the_inspector_attaches_to_its_bypass_and_returns_only_what_that_understands(release, folder, start):
    assert_attaches(release, folder, start)
