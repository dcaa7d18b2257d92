"""`--as-if` says what a mode would do, and that mode then does it."""

import collections

import pytest

from bgpwire import KEEPALIVE, attribute, pcap, prefix, read_pcap, update
from exchange import MALFORMED, ROUTERS, address, announcements, frames_of, member, route
from product import bgpsieve, check, of_kind, parse_events

FAULTS = [announcements(0, [1], MALFORMED), announcements(0, [1], attribute(0x40, 6, b"x")), announcements(0, [1], attribute(0xC0, 28)),
          announcements(0, [1], attribute(0x40, 99, b"x")), update(nlri=b"\x21" + bytes(5)), KEEPALIVE[:-1] + b"\x09",
          update(MALFORMED, prefix(route(1)) + prefix(route(2)))]
FRAMES = frames_of(member(number).send(0, fault) for number, fault in enumerate(FAULTS))


def run(folder, *args):
    (folder / "in.pcap").write_bytes(pcap(FRAMES))
    done = bgpsieve("run", "--json", "--inline", f"net_pcap0,rx_pcap={folder}/in.pcap", f"net_pcap1,tx_pcap={folder}/out.pcap",
                    "--socket", folder / "s", *args)
    assert done.returncode == 0, done.stderr
    return parse_events(done.stdout)


@pytest.mark.parametrize("mode, expected, withdrawn, ended", [
    ("shield", ["scrubbed", "scrubbed", "none", "scrubbed", "none", "none", "scrubbed"], 4, 0),
    ("scrub", ["scrubbed", "scrubbed", "none", "notification", "notification", "notification", "scrubbed"], 3, 3),
    ("enforce", ["none", "none", "none", "notification", "notification", "notification", "none"], 0, 3),
])
def test_a_dry_run_changes_nothing_and_is_right(folder, mode, expected, withdrawn, ended):
    for events in (check(pcap(FRAMES), "--as-if", mode), run(folder, "--as-if", mode)):
        findings = of_kind(events, "finding")
        assert [one["would"] for one in findings] == expected and {one["action"] for one in findings} == {"none"}
        assert {action: count for action, count in events[-1]["would"].items() if count} == collections.Counter(expected)
        assert events[-1]["dry_run"].items() >= {"mode": mode, "routes_withdrawn": withdrawn, "sessions_ended": ended, "no_rewrite": 0}.items()
    assert read_pcap(folder / "out.pcap") == FRAMES
    peers = [word for number in range(len(FAULTS)) for word in ("--peer", address(number))]
    assert [one["action"] for one in of_kind(run(folder, "--mode", mode, *peers), "finding")] == expected


def test_it_supposes_the_mode_only_of_peers_without_their_own(folder):
    (folder / "c.toml").write_text(ROUTERS + f'[[peer]]\naddress = "{address(0)}"\n[[peer]]\naddress = "{address(1)}"\nmode = "monitor"\n')
    links = [member(number).send(0, FAULTS[0]).send(1, FAULTS[0]) for number in range(3)]
    events = check(pcap(frames_of(links)), "--as-if", "shield", "--config", folder / "c.toml")
    assert [one["would"] for one in of_kind(events, "finding")] == ["scrubbed"] + ["none"] * 5


def test_it_tells_where_no_rewrite_exists():
    done = bgpsieve("check", "--as-if", "shield", "-", stdin=pcap(member(0).send(0, update(b"\x80\x0e\x7f\0")).frames))
    assert "would     none: shield cannot repair this message" in done.stdout
    link = member(0).send(0, announcements(0, [1], b"\x80\x0e\1\0"))
    text = bgpsieve("check", "--as-if", "shield", "-", stdin=pcap(link.frames)).stdout
    assert "as if shield: 0 messages repaired, 0 routes withdrawn, 0 sessions ended" in text
