"""The order in which the benchmarks run."""

import os
from pathlib import Path

from common import say
from measurement import Results
from namespaces import run_on_veth, run_table_transfer
from programs import all_programs
from suite import run_suite

PROCESS_RUNS = 3


def measure(scratch: Path, source: Path | None, updates: int, routes: int, rounds: int) -> Results:
    """Each round runs everything, so that a slow spell of the machine does not fall on one benchmark alone."""
    say("writing the captures")
    programs = all_programs(scratch, source, updates)
    os.sync()  # Or the kernel would write the captures out during the first round.
    results: Results = {}
    for number in range(rounds):
        say(f"round {number + 1} of {rounds}")
        run_suite(results, [*([f"--input={source}"] if source else []), f"--updates={updates}"])
        say("whole processes")
        for program in [*programs.values()] * PROCESS_RUNS:
            program.time()
        say("in namespaces")
        run_on_veth(results, scratch, programs["check"].work.kernel)
        if routes:
            run_table_transfer(results, routes)
    return results | {name: program.work for name, program in programs.items()}
