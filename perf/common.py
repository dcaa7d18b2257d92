"""Where the programs are, and how the benchmarks run them."""

import json
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build"
BENCH = BUILD / "perf/bgpsieve-bench"
CHECK = [str(BUILD / "bgpsieve"), "check", "--json"]


def require(holds: object, what: str) -> None:
    if not holds:
        sys.exit(f"bench: {what}")


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def output_of(command: list[str], stdin: str = "", statuses: tuple[int, ...] = (0,)) -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    require(done.returncode in statuses, f"{command[0]} failed: {done.stderr.strip()[-500:]}")
    return done.stdout


def write_capture(path: Path, workload: list[str]) -> dict[str, int]:
    """Returns what it holds."""
    counts: dict[str, int] = json.loads(output_of([str(BENCH), *workload, f"--write-pcap={path}"]))
    return counts


def summary_of(command: list[str]) -> tuple[int, int, str]:
    """The UPDATEs and findings that `check` counts, and its kernel."""
    summary = json.loads(output_of(command, statuses=(0, 1)).splitlines()[-1])
    return summary["messages"]["update"], summary["findings"], summary["simd"]


def markdown(headings: list[str], rows: list[list[str]]) -> str:
    """A heading that starts with > is that of a column of numbers."""
    rule = "|" + "".join("--:|" if heading.startswith(">") else "---|" for heading in headings)
    lines = ["| " + " | ".join(row) + " |" for row in [[heading.lstrip(">") for heading in headings], *rows]]
    return "\n".join([lines[0], rule, *lines[1:]])
