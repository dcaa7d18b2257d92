"""`run` on pcap devices, its events and its evidence. None of this needs root."""

import os
import subprocess

import pytest

from bgpwire import NOTIFICATION, Conversation, announcement, attribute, message, pcap, read_pcap
from product import BINARY, ROOT, bgpsieve, check, of_kind, parse_events, rules_of

GOOD, BAD = announcement("198.18.1.0/24"), announcement("198.18.7.0/24", origin=3)


def replay(folder, frames, *args):
    (folder / "in.pcap").write_bytes(pcap(frames))
    done = bgpsieve("run", "--json", "--socket", folder / "socket", "--inline", f"net_pcap0,rx_pcap={folder}/in.pcap",
                    f"net_pcap1,tx_pcap={folder}/out.pcap", *args)
    assert done.returncode == 0, done.stderr
    return parse_events(done.stdout)


@pytest.mark.parametrize("workers", [1, 3])
def test_a_replay_is_forwarded_whole_and_ends_with_its_file(folder, workers):
    sessions = [Conversation(addresses=(f"198.51.100.{host}", "192.0.2.2")).establish().send(0, GOOD * 5000 + BAD, 9000) for host in range(1, 21)]
    frames = [frame for session in sessions for frame in session.frames]
    events = replay(folder, frames, "--workers", workers, "--simd", "scalar")
    assert (events[0]["event"], events[0]["simd"], events[-1]["event"]) == ("ready", "scalar", "summary")
    assert (events[-1]["messages"]["update"], events[-1]["findings"], len(rules_of(events))) == (100_020, 20, 20)
    assert read_pcap(folder / "out.pcap") == frames


@pytest.mark.parametrize("missing", [1, 70])
def test_a_replay_that_is_cut_off_is_an_error(folder, missing):
    frames = Conversation().establish().send(0, GOOD).frames + [bytes(60)]
    (folder / "in.pcap").write_bytes(pcap(frames)[:-missing])
    done = bgpsieve("run", "--json", "--socket", "socket", "--tap", "net_pcap0,rx_pcap=in.pcap", cwd=folder)
    assert done.returncode == 2 and "the replay of in.pcap ended early" in done.stderr
    assert parse_events(done.stdout)[-1]["packets"] == len(frames) - 1


def test_a_replay_from_a_pipe_that_is_cut_off_is_an_error(folder):
    capture = pcap(Conversation().establish().frames)
    for content, status in ((capture, 0), (capture[:-1], 2)):
        done = bgpsieve("run", "--socket", folder / "socket", "--tap", "net_pcap0,rx_pcap=-", stdin=content)
        assert done.returncode == status, done.stderr


def test_the_demo_shows_findings_and_their_repair():
    shown = subprocess.run([ROOT / "scripts/demo"], env={**os.environ, "BGPSIEVE": BINARY}, capture_output=True, text=True, check=True).stdout
    monitor, shield, behind, census, listed, letter, incident = shown.split("===")[1:]
    assert "3 sessions, 5 findings" in monitor and "4 scrubbed" in shield
    assert "3 sessions, 1 finding\n" in behind and "3,006 update" in behind
    assert "allow_attributes = [8, 99]" in census
    assert "policy.unlisted_attribute: attribute 99" in listed and "240  unknown" in listed and "99  unknown" not in listed
    assert "faulty COMMUNITIES from AS64496" in letter and incident.endswith("  affected   900 routes still\n")
    for page, start in ("README.md", "  wrong"), ("docs/attributes.md", "Attributes from"):
        text = (ROOT / page).read_text()
        excerpt = text[text.index(start):].split("```")[0]
        assert not set(excerpt.splitlines()) - set(shown.splitlines()), page


def test_a_storm_is_limited_in_events_and_exact_in_counts(folder):
    events = replay(folder, Conversation().establish().send(0, BAD * 50_000).frames, "--evidence", folder / "evidence")
    shown = len(of_kind(events, "finding"))
    assert 100 <= shown < 200 and len(list((folder / "evidence").iterdir())) == 3
    assert shown + sum(event["count"] for event in of_kind(events, "suppressed")) == events[-1]["errors"][0]["count"] == 50_000


def test_evidence_opens_in_tshark_and_is_capped(folder):
    evidence = folder / "evidence"
    evidence.mkdir()
    (evidence / "notes.txt").write_text("mine")
    faulty = (announcement("198.18.7.0/24", attribute(0xC0, 99, bytes(3000)), origin=3, path=(65001, 70000 + number)) for number in range(400))
    joined = Conversation().send(0, GOOD * 10 + b"".join(faulty))
    for _ in range(2):
        check(pcap(joined.frames), "--evidence", evidence, "--evidence-max-mib", 1)
    files = sorted(evidence.glob("*.pcapng"))
    assert 100 < len(files) and sum(path.stat().st_size for path in files) <= 1 << 20 and (evidence / "notes.txt").exists()
    assert rules_of(check(files[0].read_bytes())) == ["update.origin.value"]
    fields = subprocess.run(["tshark", "-r", files[0], "-o", "tcp.check_checksum:TRUE", "-Y", "bgp.type == 2 && tcp.checksum.status == 1", "-T", "fields",
                             "-e", "bgp.nlri_prefix", "-e", "frame.comment"], capture_output=True, text=True, check=True).stdout
    assert fields.startswith("198.18.7.0\t") and "ORIGIN is 3" in fields


@pytest.mark.parametrize("more", [b"", attribute(0x40, 5, bytes(4))])
def test_stand_in_opens_add_no_fault_of_their_own(folder, more):
    config = folder / "peer.toml"
    config.write_text('[[peer]]\naddress = "192.0.2.1"\nmin_hold_time = 9\nrequire_capabilities = [1, 2, 65]\n')
    joined = Conversation().send(0, announcement("198.18.1.0/24", more) * 10 + announcement("198.18.7.0/24", more, origin=3))
    check(pcap(joined.frames), "--config", config, "--evidence", folder / "evidence")
    [file] = (folder / "evidence").iterdir()
    [finding] = of_kind(check(file.read_bytes(), "--config", config), "finding")
    assert finding["rule"] == "update.origin.value" and not finding.get("also")


HOSTILE = b'a"b\\\x1b[2J\n\xff\xc2\x9b../'
TAMED = 'a"b\\\\x1b[2J\\x0a\\xff\\xc2\\x9b../'


def test_text_from_the_wire_stays_text():
    goodbye = message(NOTIFICATION, bytes([6, 2, len(HOSTILE)]) + HOSTILE)
    capture = pcap(Conversation().establish().send(0, goodbye).frames)
    down = of_kind(check(capture), "session")[-1]
    assert (down["state"], down["code"], down["subcode"], down["text"]) == ("down", 6, 2, TAMED)
    for done in (bgpsieve("check", "-", stdin=capture), bgpsieve("explain", goodbye.hex())):
        assert TAMED in done.stdout and "\x1b" not in done.stdout


@pytest.mark.parametrize("args, said", [
    ([], "no port to run on"), (["--tap", "nosuch0"], "no interface nosuch0"), (["--tap", "0000:ff:1f.7"], "no PCI device"),
    (["--tap", "net_pcap0,rx_pcap=absent"], "cannot replay absent"), (["--tap", "net_pcap0,rx_pcap=raw.pcap"], "not Ethernet"),
    (["--tap", "net_null0,nothing=1"], "check its arguments"), (["--tap", "net_null0", "--mode", "enforce"], "--peer"),
    (["--tap", "net_null0", "--events", "absent/events"], "cannot open absent/events"), (["--tap", "net_null0", "--eal", "-l 0"], "need 2 lcores")])
def test_a_start_up_error_says_what_to_do(folder, args, said):
    (folder / "raw.pcap").write_bytes(pcap([bytes(20)], 101))
    done = bgpsieve("run", "--socket", "socket", *args, cwd=folder)
    assert done.returncode == 2 and said in done.stderr


@pytest.mark.parametrize("eal", ["--no-huge --no-shconf --no-pci --no-telemetry", "--no-huge -m 512 -m 640", "--no-huge --lcores 0@0,1@0",
                                 "--no-huge --huge-unlink --single-file-segments --match-allocations"])
def test_eal_options_may_repeat_those_that_are_worked_out(folder, eal):
    (folder / "in.pcap").write_bytes(pcap(Conversation().establish().frames))
    done = bgpsieve("run", "--json", "--socket", "socket", "--tap", "net_pcap0,rx_pcap=in.pcap", f"--eal={eal}", cwd=folder)
    assert done.returncode == 0, done.stderr
    assert parse_events(done.stdout)[-1]["sessions"] == 1


@pytest.mark.parametrize("words, cause", [
    ("bypass --bypass-socket b", "no link to carry"), ("bypass --inline x y", "give --bypass-socket"),
    ("bypass --inline x x --bypass-socket b", "named twice"), ("bypass --grace-ms 1", "--grace-ms"),
    ("bypass --inline x y --bypass-socket b --bypass-user no-such-user", "no user"),
    ("run --bypass-socket b", "cannot reach a bypass"), ("run --bypass-socket b --tap x", "leave out --inline")])
def test_a_bypass_that_cannot_work_names_the_cause(folder, words, cause):
    done = bgpsieve(*words.split(), cwd=folder)
    assert done.returncode == 2 and cause in done.stderr
