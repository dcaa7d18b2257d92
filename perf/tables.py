"""The report's tables, in Markdown."""

from common import markdown
from counts import Counts, stage_table, total
from measurement import KERNEL_NAMES, MOST_SPREAD, Measurement, Results
from targets import Figure

MARK = " †"
FEEDS = {"ipv6": "IPv6", "add_path": "ADD-PATH", "unnumbered": "unnumbered", "vpn": "VPN", "evpn": "EVPN"}
UPDATE_ROWS = {
    "memcpy": "memcpy of the same octets", **{f"validate/{kernel}": "validation" for kernel in ("avx512", "avx2", "scalar")},
    "validate/cold": "validation, cold path alone", "worker/monitor": "worker, monitor", "worker/two_workers": "two workers, monitor",
    "worker/two_processes": "two processes, monitor", **{f"worker/{shape}": f"worker, {feed} feed" for shape, feed in FEEDS.items()},
    "worker/small_frames": "worker, each UPDATE alone with its ACK", "worker/small_frames_as_transit": "the same frames only forwarded",
    "worker/enforce": "worker, enforce", "worker/scrub": "worker, scrub", "worker/scrub_md5": "worker, scrub with MD5", "worker/shield": "worker, shield",
    "worker/shield_md5": "worker, shield with MD5", "worker/signatures": "worker, 1,000 signatures", "worker/faulty": "worker, every announcement faulty",
    "worker/minimal": "worker, the shortest messages", "worker/reordered": "worker, reordered segments", "worker/sessions_100": "worker, 100 sessions",
    "worker/sessions_10000": "worker, 10,000 sessions", "check": "`check`", "check/from_disk": "`check`, a file cached from the disk",
    "check/tenfold": "`check`, a file ten times as large", "check/one_update": "`check`, each UPDATE alone with its ACK",
    **{f"check/{shape}": f"`check`, {feed} feed" for shape, feed in FEEDS.items()}, "check/gzip": "`check`, archives", "zcat": "`zcat`, archives",
    "tcpdump": "`tcpdump -nv`", "tshark": "`tshark -q -z expert,warn`"}
TRANSIT_ROWS = {"transit/bare": "a bare DPDK loop that reads each header", "transit/worker": "a worker", "transit/bypass": "[the bypass](bypass.md)",
                "veth/worker": "a worker, on veth", "veth/testpmd": "`dpdk-testpmd`, on veth"}
LATENCY_ROWS = {"transit/latency": "a burst of 32 transit frames", "worker/latency": "a burst of 32 full BGP segments",
                "mixed/latency": "transit's delay at 10 Gbit/s, a tenth of it BGP"}


def number(value: float) -> str:
    """Three digits, or all that come before the point."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def spread_of(one: Measurement) -> str:
    return ("too few runs" if one.spread is None else f"{100 * one.spread:.0f}") + ("" if one.is_steady else MARK)


def update_table(results: Results, counts: Counts) -> str:
    rows = []
    for name, label in UPDATE_ROWS.items():
        for one in (results[key] for key in (name, f"{name}/avx2") if key in results):
            instructions = f"{total(counts[name]):,.0f}" if name in counts and one.kernel == "avx2" else ""
            rows.append([label, KERNEL_NAMES[one.kernel], number(1e9 * one.seconds / one.messages), instructions, number(one.messages / one.seconds / 1e6),
                         number(8 * one.octets / one.seconds / 1e9), spread_of(one)])
    return markdown(["benchmark", "kernel", ">ns for each UPDATE", ">instructions", ">million a second", ">Gbit/s of BGP", ">spread, %"], rows)


def times_beside_stages(results: Results, counts: Counts) -> list[list[str]]:
    rows: dict[str | None, list[str]] = {}
    for name in counts:
        for one in (results[key] for key in (f"{name}/avx2", name) if key in results):
            rows.setdefault(one.kernel, [f"ns, {KERNEL_NAMES[one.kernel]}"]).append(number(1e9 * one.seconds / one.messages) + ("" if one.is_steady else MARK))
    return list(rows.values())


def transit_table(results: Results) -> str:
    return markdown(["64-octet transit frames", "kernel", ">Mpps", ">spread, %"],
                    [[label, KERNEL_NAMES[one.kernel], number(one.frames / one.seconds / 1e6), spread_of(one)]
                     for name, label in TRANSIT_ROWS.items() if (one := results.get(name))])


def mixed_table(one: Measurement) -> str:
    rates = (one.detail("transit_frames") / 1e6, 8 * one.detail("transit_octets") / 1e9, one.messages / 1e6)
    return markdown(["transit of mixed sizes, and 1,000 guarded sessions", "kernel", ">transit, Mpps", ">transit, Gbit/s", ">million UPDATEs a second",
                     ">spread, %"], [["a worker at its limit", KERNEL_NAMES[one.kernel], *(number(rate / one.seconds) for rate in rates), spread_of(one)]])


def microseconds(one: Measurement) -> dict[str, float]:
    return {**{name: one.detail(name) / 1000 for name in ("p50", "p99", "p999", "worst")}, "worst_of_all": max(one.details["worst"]) / 1000}


def latency_table(results: Results) -> str:
    return markdown(["µs", "kernel", ">median", ">99th", ">99.9th", ">worst of a median run", ">worst of all", ">spread, %"],
                    [[label, KERNEL_NAMES[results[name].kernel], *map(number, microseconds(results[name]).values()), spread_of(results[name])]
                     for name, label in LATENCY_ROWS.items()])


def transfer_table(results: Results) -> str:
    if "table/plain" not in results:
        return "The table from BIRD to FRR was not measured."
    return markdown([f"{results['table/plain'].messages:,.0f} routes from BIRD to FRR", "kernel", ">seconds", ">spread, %"],
                    [[label, KERNEL_NAMES[results[name].kernel], number(results[name].seconds), spread_of(results[name])]
                     for name, label in (("table/plain", "on a plain link"), ("table/bypass", "through the bypass, under scrub"))])


def target_table(figures: list[Figure]) -> str:
    def row(one: Figure) -> list[str]:
        target = f"≥ {one.at_least:,}" if one.at_least else f"≤ {one.at_most:,}" if one.at_most else "none"
        return [one.name, KERNEL_NAMES[one.kernel], number(one.value) + ("" if one.is_steady else MARK),
                target + (f", toward {one.push_toward}" if one.push_toward else ""), {None: "", True: "met", False: "**missed**"}[one.met]]
    verdicts = [one.met for one in figures if one.met is not None]
    return markdown(["figure", "kernel", ">measured", ">target", ""], [row(one) for one in figures]) + \
        f"\n\nOf the {len(verdicts)} targets, {verdicts.count(False)} are missed."


def all_tables(results: Results, counts: Counts, figures: list[Figure]) -> str:
    return "\n\n".join([update_table(results, counts), stage_table(counts, times_beside_stages(results, counts)), transit_table(results),
                        mixed_table(results["mixed/rate"]), latency_table(results), transfer_table(results), target_table(figures),
                        f"{MARK.strip()} The spread is {MOST_SPREAD:.0%} or more, or there were fewer than three runs."])
