"""Runs the benchmarks of bgpsieve-bench, which check their own work."""

import json
import re

from common import BENCH, output_of, require, say
from measurement import Measurement, Results

RUNS_IN_A_ROUND = 5
SECONDS_OF_A_RUN = 0.15
#: So many of a round's least steady benchmarks run again, and so many times as long.
MOST_REPEATED, LONGER = 6, 3
DETAILS = {"p50", "p99", "p999", "worst", "transit_frames", "transit_octets"}


def kernel_of(name: str, usual: str) -> str | None:
    if name in ("memcpy", "transit/bare", "validate/cold"):
        return None
    last = name.split("/")[-1]
    return last if last in ("avx512", "avx2", "scalar") else usual


def run_benchmarks(workload: list[str], seconds: float, pattern: str = ".") -> Results:
    report = json.loads(output_of([str(BENCH), *workload, "--benchmark_format=json", f"--benchmark_repetitions={RUNS_IN_A_ROUND}",
                                   f"--benchmark_min_time={seconds}", f"--benchmark_filter={pattern}"]))
    results: Results = {}
    for row in report["benchmarks"]:
        require(not row.get("error_occurred"), f"{row['name']}: {row.get('error_message')}")
        if row["run_type"] != "iteration":
            continue
        name = re.sub(r"/(real|manual)_time$", "", row["name"])
        one = results.setdefault(name, Measurement(row["messages"], row["octets"], row["frames"], kernel_of(name, report["context"]["kernel"])))
        one.runs.append(row["real_time"] / 1000)
        if "baseline_seconds" in row:
            one.baseline = row["label"]
            one.note("baselines", one.runs[-1] / row["baseline_seconds"])
        for detail in row.keys() & DETAILS:
            one.note(detail, row[detail])
    return results


def run_suite(results: Results, workload: list[str]) -> None:
    latest = run_benchmarks(workload, SECONDS_OF_A_RUN)
    unsteady = sorted((name for name, one in latest.items() if not one.is_steady), key=lambda name: -(latest[name].spread or 0))[:MOST_REPEATED]
    if unsteady:
        say(f"again, and for longer: {', '.join(unsteady)}")
        latest |= run_benchmarks(workload, LONGER * SECONDS_OF_A_RUN, f"^({'|'.join(unsteady)})/(real|manual)_time$")
    for name, one in latest.items():
        if results.setdefault(name, one) is not one:
            results[name].runs += one.runs
            for detail, values in one.details.items():
                results[name].details[detail] += values
