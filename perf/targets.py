"""The figures that have a target, or stand beside one."""

from dataclasses import dataclass
from pathlib import Path

from counts import Counts, total
from measurement import SHAPES, Results

#: The instructions for an UPDATE in full segments at commit 2f580c8 with GCC 12, by the feed's file name. The target is a fifth fewer.
FORMER_COUNTS = {"updates.20190101.0000.gz": 477, None: 448}


@dataclass
class Figure:
    name: str
    value: float
    kernel: str | None
    is_steady: bool = True
    at_least: float | None = None
    at_most: float | None = None
    push_toward: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most


def best_kernel(results: Results) -> str:
    return min((name for name in results if name.startswith("validate/")), key=lambda name: results[name].seconds)


def paired_seconds(results: Results, name: str) -> float:
    """Such that its ratio to its baseline's is the median ratio of the runs that they made side by side."""
    one = results[name]
    return one.detail("baselines") * paired_seconds(results, one.baseline) if one.baseline else one.seconds


def counted_figures(counts: Counts, source: Path | None) -> list[Figure]:
    former = FORMER_COUNTS.get(source.name if source else None)
    return [Figure("instructions for an UPDATE alone in its segment, with its ACK", total(counts["check/one_update"]), "avx2", at_most=1700),
            Figure("instructions for an UPDATE in full segments", total(counts["check"]), "avx2", at_most=round(0.8 * former) if former else None)]


def timed_figures(results: Results) -> list[Figure]:
    def ratio(name: str, above: str, below: str, per: str = "", **target: float) -> list[Figure]:
        """The cost of one benchmark over another's, for each of `per`. There is none if either did not run."""
        if above not in results or below not in results:
            return []
        pair = [results[above], results[below]]
        costs = [paired_seconds(results, key) / (getattr(one, per) if per else one.messages or one.frames) for key, one in zip((above, below), pair)]
        kernel = pair[1].kernel or pair[0].kernel
        return [Figure(name, costs[0] / costs[1], kernel, all(one.is_steady for one in pair), **target)]

    best, monitor = best_kernel(results), "worker/monitor"
    peer = min(("tshark", "tcpdump"), key=lambda name: results[name].seconds)
    return [
        *ratio("validation's cost, in memcpys", best, "memcpy", at_most=2.2, push_toward=2),
        *ratio("best kernel's rate over scalar's", "validate/scalar", best, at_least=1.3),
        *ratio("worker path's cost, in memcpys", monitor, "memcpy", at_most=4, push_toward=3.5),
        *ratio("check's rate over the faster peer's", peer, "check", at_least=50, push_toward=100),
        *ratio("transit rate over the bare loop's", "transit/bare", "transit/worker", at_least=0.85),
        *ratio("bypass's rate over the bare loop's", "transit/bare", "transit/bypass", at_least=0.85),
        *ratio("rate with 1,000 signatures", monitor, "worker/signatures", at_least=0.5),
        *(one for case in ("faulty", "minimal", "reordered") for one in ratio(f"octet rate, all {case}", monitor, f"worker/{case}", "octets", at_least=0.1)),
        *ratio("cost of 10,000 sessions over 100", "worker/sessions_10000", "worker/sessions_100", at_most=1.5),
        *ratio("cost in a file ten times as large", "check/tenfold", "check", at_most=1.5),
        Figure("memory for a file ten times as large", results["check/tenfold"].detail("kib") / results["check"].detail("kib"), results["check"].kernel,
               at_most=1.5),
        *ratio("scrub's rate over monitor's", monitor, "worker/scrub", at_least=0.7),
        *ratio("shield's rate over monitor's", monitor, "worker/shield", at_least=0.7),
        *ratio("scrub's rate with MD5 over without", "worker/scrub", "worker/scrub_md5", at_least=0.45),
        *ratio("shield's rate with MD5 over without", "worker/shield", "worker/shield_md5", at_least=0.45),
        *ratio("two workers' rate over two processes'", "worker/two_processes", "worker/two_workers", at_least=0.95),
        *ratio("two workers' rate over one's", monitor, "worker/two_workers"),
        *(one for shape in SHAPES for one in ratio(f"octet rate, {shape} feed", monitor, f"worker/{shape}", "octets", at_least=0.7)),
        *(one for shape in SHAPES for one in ratio(f"check's cost per octet, {shape}", f"check/{shape}", "check", "octets", at_most=1.3)),
        *ratio("a small frame (the mean of a data frame and its ACK), in bare frames", "worker/small_frames", "transit/bare", "frames",
               at_most=25, push_toward=20),
        *ratio("the same frame only forwarded", "worker/small_frames_as_transit", "transit/bare", "frames"),
        *ratio("check's time on archives over zcat's", "check/gzip", "zcat", at_most=0.33),
        *ratio("transit rate on veth over testpmd's", "veth/testpmd", "veth/worker", at_least=0.9),
        *ratio("a table's time through the bypass over a plain link's", "table/bypass", "table/plain", at_most=1.1),
    ]
