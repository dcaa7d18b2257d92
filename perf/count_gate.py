"""Counts instructions with callgrind, and fails if a total is over 3% above the figure that is kept for this compiler."""

import argparse
import itertools
import json
import shlex
import sys
import tempfile
from pathlib import Path

from common import BUILD, output_of, require
from counts import GROUPS, Counts, count, stage_table, total

TOLERANCE = 0.03


def compiler() -> str:
    command = shlex.split(json.loads((BUILD / "compile_commands.json").read_text())[0]["command"])
    program = list(itertools.takewhile(lambda word: not word.startswith("-"), command))
    name = "clang" if "clang" in output_of([*program, "--version"]) else "gcc"
    return f"{name} {output_of([*program, '-dumpversion' if name == 'clang' else '-dumpfullversion']).strip()}"


def holds(name: str, now: dict[str, float], kept: dict[str, float]) -> bool:
    change = total(now) / total(kept) - 1
    verdict = "ROSE" if change > TOLERANCE else "fell; record it with scripts/count --record" if change < -TOLERANCE else "ok"
    print(f"{name}: {total(now):,.1f}, and {total(kept):,.1f} is kept: {change:+.1%}, {verdict}")
    if change > TOLERANCE:
        for stage, instructions in now.items():
            if abs(instructions - kept.get(stage, 0)) >= 1:
                print(f"    {stage}: {instructions - kept.get(stage, 0):+,.0f}")
    return change <= TOLERANCE


def all_hold(counts: Counts, figures: dict[str, Counts]) -> bool:
    kept = figures.get(compiler(), {})
    if missing := [name for name in counts if name not in kept]:
        print(f"NOT JUDGED: no figure is kept for {compiler()} and {', '.join(missing)}. Compilers with figures: {', '.join(figures) or 'none'}. "
              "scripts/count --record adds them.")
    return all([holds(name, stages, kept[name]) for name, stages in counts.items() if name in kept])


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/count", description=__doc__)
    parser.add_argument("--record", action="store_true", help="keep the counts as this compiler's figures")
    parser.add_argument("--figures", type=Path, default=Path(__file__).with_name("counts.json"), metavar="FILE", help="default perf/counts.json")
    parser.add_argument("--only", choices=GROUPS, help="count only this")
    parser.add_argument("--input", type=Path, metavar="FILE", help="only count, with the UPDATEs of a capture or MRT file")
    options = parser.parse_args()
    require(not (options.input and options.record), "figures are kept only for the generated feed")
    with tempfile.TemporaryDirectory(prefix="bgpsieve-count-") as scratch:
        counts = count(Path(scratch), options.input, (options.only,) if options.only else GROUPS)
    print(stage_table(counts, []), end="\n\n")
    figures: dict[str, Counts] = json.loads(options.figures.read_text()) if options.figures.exists() else {}
    if options.record:
        figures.setdefault(compiler(), {}).update({name: {stage: round(number, 1) for stage, number in stages.items() if round(number, 1)}
                                                   for name, stages in counts.items()})
        options.figures.write_text(json.dumps(figures, indent=2) + "\n")
        print(f"Recorded for {compiler()} in {options.figures}.")
    elif not options.input and not all_hold(counts, figures):
        sys.exit(f"count: instructions rose by over {TOLERANCE:.0%}. If that is meant, run scripts/count --record, and commit the figures.")


if __name__ == "__main__":
    main()
