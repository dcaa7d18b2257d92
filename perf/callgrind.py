"""Runs a program under callgrind, and sums its instructions by stage."""

import re
from collections import Counter
from pathlib import Path

from common import output_of, require
from stages import REST, stage_of


def under_callgrind(profile: Path, *options: str) -> list[str]:
    return ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={profile}", "--dump-instr=yes", "--dump-line=no", "--compress-pos=no",
            "--compress-strings=no", *options]


def read_profile(profile: Path, program: Path) -> tuple[Counter[int], int]:
    """The instructions at each of the program's addresses, and the total. A call to a shared library counts where it is made."""
    costs: Counter[int] = Counter()
    own, total = str(program.resolve()), 0
    current = called = ""
    is_call = False
    for line in profile.read_text().splitlines():
        if line.startswith("0x"):
            if current == own and (not is_call or called not in ("", own)):
                address, cost = line.split()
                costs[int(address, 16)] += int(cost)
            is_call, called = False, ""
        elif line.startswith("calls="):
            is_call = True
        elif line.startswith("cob="):
            called = line[4:]
        elif line.startswith("ob="):
            current = line[3:]
        elif line.startswith("totals:"):
            total = int(line.split()[1])
    require(costs and total, f"callgrind counted nothing in {program.name}")
    return costs, total


def stages_at(program: Path, addresses: set[int]) -> dict[int, str]:
    """callgrind names only the innermost file, which is often an intrinsic's or the standard library's."""
    listing = output_of(["addr2line", "--addresses", "--functions", "--inlines", "--exe", str(program)], "".join(f"{one:#x}\n" for one in sorted(addresses)))
    known: dict[str, str] = {}
    stages = {}
    for entry in listing.removeprefix("0x").split("\n0x"):
        address, place = entry.split("\n", 1)
        place = re.sub(r":[\d?]+.*", "", place)
        if place not in known:
            lines = place.split("\n")
            known[place] = stage_of(list(zip(lines[::2], lines[1::2])))
        stages[int(address, 16)] = known[place]
    return stages


def by_stage(profiles: list[Path], program: Path) -> list[Counter[str]]:
    read = [read_profile(profile, program) for profile in profiles]
    stages = stages_at(program, {address for costs, _ in read for address in costs})
    sums = []
    for costs, total in read:
        counts: Counter[str] = Counter()
        for address, cost in costs.items():
            counts[stages[address]] += cost
        # It may be less than nothing: the C library calls main(), so _start has counted everything once more.
        counts[REST] += total - sum(counts.values())
        sums.append(counts)
    return sums
