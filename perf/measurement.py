"""The runs of one benchmark."""

import statistics
from dataclasses import dataclass, field

SHAPES = ("ipv6", "add_path", "unnumbered", "vpn", "evpn")
KERNEL_NAMES = {"avx512": "AVX-512", "avx2": "AVX2", "scalar": "scalar", None: ""}
MOST_SPREAD = 0.15


@dataclass
class Measurement:
    """The seconds that each run took for the same work."""

    messages: float = 0
    octets: float = 0
    frames: float = 0
    #: None where bgpsieve has no part.
    kernel: str | None = None
    runs: list[float] = field(default_factory=list)
    details: dict[str, list[float]] = field(default_factory=dict)
    #: The benchmark that ran beside each run. The detail "baselines" is the run's time in those.
    baseline: str | None = None

    @property
    def seconds(self) -> float:
        return statistics.median(self.runs)

    @property
    def spread(self) -> float | None:
        """The interquartile range, as a share of the median. Fewer than three runs have none."""
        if len(self.runs) < 3:
            return None
        low, _, high = statistics.quantiles(self.runs, method="inclusive")
        return (high - low) / self.seconds

    @property
    def is_steady(self) -> bool:
        return self.spread is not None and self.spread < MOST_SPREAD

    def detail(self, name: str) -> float:
        return statistics.median(self.details[name])

    def note(self, name: str, value: float) -> None:
        self.details.setdefault(name, []).append(value)


Results = dict[str, Measurement]
