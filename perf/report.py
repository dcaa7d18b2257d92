"""Benchmarks bgpsieve beside its peers, and prints the rates, the instructions and the targets as Markdown."""

import argparse
import json
import os
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

from chart import chart
from common import say
from counts import count
from measure import measure
from measurement import Results
from tables import LATENCY_ROWS, all_tables, microseconds
from targets import counted_figures, timed_figures


def rates(results: Results) -> list[dict[str, str | float | None]]:
    return [{"name": name,
             "kernel": one.kernel,
             "ns_per_message": 1e9 * one.seconds / one.messages if one.messages else None,
             "messages_per_second": one.messages / one.seconds or None,
             "gbit_per_second": 8 * one.octets / one.seconds / 1e9,
             "mpps": one.frames / one.seconds / 1e6 or None,
             "spread_percent": None if one.spread is None else 100 * one.spread}
            for name, one in results.items() if name not in LATENCY_ROWS]


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("--input", type=Path, metavar="FILE", help="take the UPDATEs from a capture or MRT file; by default they are generated")
    parser.add_argument("--updates", type=int, default=1_000_000, metavar="N", help="at least this many; default 1,000,000")
    parser.add_argument("--routes", type=int, default=1_000_000, metavar="N", help="in the table from BIRD to FRR; default 1,000,000, and 0 leaves it out")
    parser.add_argument("--rounds", type=int, default=3, metavar="N", help="how often everything runs; default 3")
    parser.add_argument("--json", action="store_true", help="print JSON instead of the tables")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="also write a chart there, as SVG")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="bgpsieve-bench-") as scratch:
        say("counting instructions")
        counts = count(Path(scratch), options.input)
        results = measure(Path(scratch), options.input, options.updates, options.routes, max(options.rounds, 1))
    if options.chart:
        options.chart.write_text(chart(results))
    cpu = f"{re.findall(r'model name.*: (.*)', Path('/proc/cpuinfo').read_text())[0]}, {os.cpu_count()} CPUs"
    workload = results["memcpy"]
    figures = counted_figures(counts, options.input) + timed_figures(results)
    if options.json:
        print(json.dumps({"cpu": cpu, "updates": int(workload.messages), "octets": int(workload.octets), "benchmarks": rates(results),
                          "instructions": counts, "ratios": [asdict(figure) | {"met": figure.met} for figure in figures],
                          "burst_microseconds": {name.split("/")[0]: microseconds(results[name]) for name in LATENCY_ROWS}}))
    else:
        print(f"{cpu}; {workload.messages:,.0f} UPDATEs of {workload.octets / workload.messages:.0f} octets on average\n")
        print(all_tables(results, counts, figures))


if __name__ == "__main__":
    main()
