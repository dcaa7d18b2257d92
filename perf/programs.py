"""Times whole processes: `check` and its peers."""

import gzip
import os
import re
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from common import CHECK, output_of, require, summary_of, write_capture
from measurement import SHAPES, Measurement

ARCHIVES = 96
SECONDS_OF_A_RUN = 0.4


@dataclass
class Program:
    """Its work is checked once; while it is timed, all its output is discarded."""

    command: list[str]
    work: Measurement
    on_one_core: bool = True

    def time(self) -> None:
        """A run is the mean of as many starts as fill its time."""
        cpus = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {max(cpus)} if self.on_one_core else cpus)
        start, starts = time.perf_counter(), 0
        while (elapsed := time.perf_counter() - start) < SECONDS_OF_A_RUN or starts == 0:
            status = subprocess.run(self.command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL).returncode
            require(status in (0, 1), f"{self.command[0]} ended with status {status}")
            starts += 1
        self.work.runs.append(elapsed / starts)
        os.sched_setaffinity(0, cpus)

    def weigh(self, scratch: Path) -> None:
        output_of(["time", "-o", str(scratch / "memory"), "-f", "%M", *self.command], statuses=(0, 1))
        self.work.note("kib", float((scratch / "memory").read_text().split()[-1]))


def check_on(path: Path, holds: dict[str, int], *options: str) -> Program:
    command = [*CHECK, *options, str(path)]
    updates, findings, kernel = summary_of(command)
    require((updates, findings) == (holds["messages"], holds["faults"]), f"check miscounted in {path.name}")
    return Program(command, Measurement(holds["messages"], holds["octets"], holds["frames"], kernel))


def copy_from_disk(path: Path) -> Path:
    """A file that the kernel has read ahead lies in larger pieces of the page cache than one that was written record by record."""
    copy = path.with_name("from-disk.pcap")
    with copy.open("wb") as file:
        file.write(path.read_bytes())
        file.flush()
        os.fsync(file.fileno())
        os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)
    return copy


def peers_on(path: Path, work: Measurement) -> dict[str, Program]:
    tcpdump = ["tcpdump", "-nv", "-r", str(path)]
    # tcpdump does not reassemble, and so misses the messages that straddle segments.
    require(output_of(tcpdump).count("Update Message") > work.messages / 2, "tcpdump decoded too few UPDATEs")
    tshark = ["tshark", "-r", str(path), "-q", "-z", "expert,warn"]
    require(re.search(r"bgp +frames", output_of([*tshark, "-z", "io,phs"])), "tshark decoded no BGP")
    return {command[0]: Program(command, Measurement(work.messages, work.octets, work.frames)) for command in (tcpdump, tshark)}


def on_archives(scratch: Path, source: Path | None) -> dict[str, Program]:
    """The input itself if it is a gzip file, and otherwise a small generated capture."""
    if source is None or source.suffix != ".gz":
        write_capture(scratch / "small.pcap", ["--updates=20000"])
        source = scratch / "small.pcap.gz"
        source.write_bytes(gzip.compress((scratch / "small.pcap").read_bytes(), 6))
    files = [str(source)] * ARCHIVES
    updates, octets = ARCHIVES * summary_of([*CHECK, str(source)])[0], ARCHIVES * len(gzip.decompress(source.read_bytes()))
    counted, _, kernel = summary_of([*CHECK, *files])
    require(counted == updates, "check miscounted in the archives")
    return {"check/gzip": Program([*CHECK, *files], Measurement(updates, octets, kernel=kernel), on_one_core=False),
            "zcat": Program(["zcat", *files], Measurement(updates, octets), on_one_core=False)}


def all_programs(scratch: Path, source: Path | None, updates: int) -> dict[str, Program]:
    origin = [f"--input={source}"] if source else []
    usual = f"--updates={updates}"
    workloads = {"check": [usual], "check/tenfold": [f"--updates={10 * updates}"], "check/one_update": [usual, "--one-update"],
                 **{f"check/{shape}": [usual, f"--shape={shape}"] for shape in SHAPES}}
    programs = {}
    for name, options in workloads.items():
        path = scratch / f"{name.replace('/', '-')}.pcap"
        holds = write_capture(path, [*origin, *options])
        programs[name] = check_on(path, holds)
        if name in ("check", "check/one_update") and programs[name].work.kernel == "avx512":
            programs[f"{name}/avx2"] = check_on(path, holds, "--simd", "avx2")
        if name in ("check", "check/tenfold"):
            programs[name].weigh(scratch)
        if name == "check":
            programs |= {"check/from_disk": check_on(copy_from_disk(path), holds), **peers_on(path, programs[name].work)}
    return programs | on_archives(scratch, source)
