"""Counts the instructions for each UPDATE, by stage. callgrind has no AVX-512, so all are of the AVX2 kernel."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from callgrind import by_stage, under_callgrind
from common import BENCH, CHECK, markdown, output_of, require, summary_of, write_capture
from stages import STAGES

#: By workload, and then by stage.
Counts = dict[str, dict[str, float]]

HEADINGS = {"check": "`check`, full segments", "check/one_update": "`check`, alone with its ACK", "worker/monitor": "monitor", "worker/scrub": "scrub",
            "worker/scrub_md5": "scrub with MD5", "worker/small_frames": "monitor, alone with its ACK"}
GROUPS = ("worker", "check", "check/one_update")


def count_check(name: str, scratch: Path, origin: list[str]) -> Counts:
    """The difference of two files with the same sessions, in which the start, the exit and the sessions' openings cancel out."""
    options = ["--updates=20000", "--one-update"] if name == "check/one_update" else ["--updates=50000"]
    profiles: list[Path] = []
    updates: list[int] = []
    for workload in (options, [*options, "--twice"]):
        capture = scratch / f"count-{name.replace('/', '-')}-{len(updates)}.pcap"
        holds = write_capture(capture, [*origin, *workload])
        profiles.append(capture.with_suffix(".profile"))
        found = summary_of([*under_callgrind(profiles[-1]), *CHECK, "--simd", "avx2", str(capture)])
        require(found == (holds["messages"], holds["faults"], "avx2"), f"check miscounted in {capture.name}")
        updates.append(holds["messages"])
    small, large = by_stage(profiles, Path(CHECK[0]))
    return {name: {stage: (large[stage] - small[stage]) / (updates[1] - updates[0]) for stage in STAGES}}


def count_workers(scratch: Path, origin: list[str]) -> Counts:
    profile = scratch / "workers.profile"
    callgrind = under_callgrind(profile, "--collect-atstart=no", "--toggle-collect=poll_until_empty", "--dump-before=count_mark")
    runs = [json.loads(line) for line in output_of([*callgrind, str(BENCH), *origin, "--count", "--updates=50000"]).splitlines()]
    # The odd parts are the openings of the sessions.
    sums = by_stage([Path(f"{profile}.{2 * number}") for number in range(1, len(runs) + 1)], BENCH)
    return {run["name"]: {stage: counts[stage] / run["messages"] for stage in STAGES} for run, counts in zip(runs, sums)}


def count(scratch: Path, source: Path | None = None, groups: tuple[str, ...] = GROUPS) -> Counts:
    origin = [f"--input={source}"] if source else []
    with ThreadPoolExecutor(2) as threads:
        parts = threads.map(lambda group: count_workers(scratch, origin) if group == "worker" else count_check(group, scratch, origin), groups)
        counts = {name: stages for part in parts for name, stages in part.items()}
    return {name: counts[name] for name in HEADINGS if name in counts}


def total(stages: dict[str, float]) -> float:
    return sum(stages.values())


def stage_table(counts: Counts, more_rows: list[list[str]]) -> str:
    rows = [[stage, *(f"{round(stages[stage]):,}" for stages in counts.values())] for stage in STAGES
            if any(round(stages[stage]) for stages in counts.values())]
    rows.append(["**all instructions**", *(f"**{total(stages):,.0f}**" for stages in counts.values())])
    return markdown(["for each UPDATE, AVX2", *(f">{HEADINGS[name]}" for name in counts)], rows + more_rows)
