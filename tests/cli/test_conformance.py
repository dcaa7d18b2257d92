"""The conformance cases, through `check` and `explain`."""

import pytest

from bgpwire import Conversation, pcap
from product import CASES, SESSIONS, bgpsieve, check, of_kind, parse_events

FIRST_PORT = 20000


def capture(cases, segment_size):
    frames = []
    for index, case in enumerate(cases):
        link = Conversation(FIRST_PORT + index).connect()
        for side, data in [*SESSIONS[case["session"]], (0, case["send"])]:
            link.send(side, bytes.fromhex(data), segment_size)
        frames += link.frames
    return pcap(frames)


@pytest.mark.parametrize("segment_size, simd", [(1448, "auto"), (1448, "scalar"), (3, "auto")])
@pytest.mark.parametrize("profile", ["rfc7606", "rfc4271", "rfc1771", "rfc1163"])
def test_each_case_gets_its_verdict(profile, segment_size, simd):
    cases = [case for case in CASES if profile in case["expect"]]
    findings = of_kind(check(capture(cases, segment_size), "--profile", profile, "--simd", simd), "finding")
    for index, case in enumerate(cases):
        wanted = case["expect"][profile]
        own = [found for found in findings if FIRST_PORT + index in (found["src_port"], found["dst_port"])]
        assert [found["disposition"] for found in own] == [wanted["disposition"]] * (wanted["disposition"] != "accept"), case["name"]
        if "error" in wanted:
            assert f"{own[0]['code']}/{own[0]['subcode']}" in wanted["error"], case["name"]
        if "data" in wanted:
            assert own[0]["data"] == wanted["data"], case["name"]


def test_explain_covers_every_octet_and_agrees():
    for case in CASES:
        if case["session"] != "ebgp" or case["name"] == "second-open" or case["name"].startswith("next-hop-is"):
            continue  # These need a session's state or addresses.
        done = bgpsieve("explain", "--json", "--as-width", 4, "--add-path", "no", "--relation", "external",
                        "--extended-messages", "no", stdin=case["send"].encode())
        message = parse_events(done.stdout)[0]
        wanted = case["expect"]["rfc7606"]["disposition"]
        assert message["disposition"] == wanted, case["name"]
        assert "".join(field["octets"] for field in message["fields"]) == case["send"], case["name"]
        assert done.returncode == (wanted not in ("accept", "log"))


@pytest.mark.parametrize("profile", ["rfc7606", "rfc1163"])
def test_check_finds_the_same_fault_in_each_piece_of_evidence(folder, profile):
    cases = [case for case in CASES if profile in case["expect"]]
    findings = of_kind(check(capture(cases, 1448), "--profile", profile, "--evidence", folder), "finding")
    files = sorted(folder.iterdir())
    assert {path.name.split("-")[3] for path in files} == {found["rule"] for found in findings}
    by_time = {found["time"]: found for found in findings}
    for path in files:
        [again] = of_kind(check(path.read_bytes(), "--profile", profile), "finding")
        found = by_time[again["time"]]
        assert again | {"message": ""} == found | {"message": ""}
        assert found["message"].startswith(again["message"]) and again["message"]
