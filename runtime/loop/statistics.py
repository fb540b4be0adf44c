"""Running statistics whose memory does not grow with the run."""

import math
from bisect import bisect_left
from collections import Counter
from dataclasses import dataclass, field
from itertools import accumulate

from runtime.scenarios.figures import QUANTILES


@dataclass
class Tally:
    """The last, mean, rms, least and greatest of the finite values added."""

    count: int = 0
    total: float = 0.0
    squares: float = 0.0
    last: float = math.nan
    least: float = math.inf
    greatest: float = -math.inf

    def add(self, value: float) -> None:
        if math.isfinite(value):
            self.count += 1
            self.total += value
            self.squares += value * value
            self.last = value
            self.least = min(self.least, value)
            self.greatest = max(self.greatest, value)

    def reduced(self, how: str) -> float | None:
        """One of the statistics, or None if there were no values."""
        if not self.count:
            return None
        return {
            "last": self.last,
            "sum": self.total,
            "mean": self.total / self.count,
            "rms": math.sqrt(self.squares / self.count),
            "min": self.least,
            "max": self.greatest,
        }[how]


_BIN_RATIO = 1.01
_SHORTEST_MS = 1e-4


@dataclass
class Durations:
    """Percentiles to 1%, from a histogram with logarithmic bins."""

    bins: Counter[int] = field(default_factory=Counter)
    longest_ms: float = 0.0
    total_ms: float = 0.0

    def add(self, duration_ms: float) -> None:
        if math.isfinite(duration_ms):
            self.bins[math.ceil(math.log(max(duration_ms, _SHORTEST_MS), _BIN_RATIO))] += 1
            self.longest_ms = max(self.longest_ms, duration_ms)
            self.total_ms += duration_ms

    def at_most(self, bound_ms: float) -> int:
        """How many were no longer, to 1%."""
        last = math.log(bound_ms, _BIN_RATIO)
        return sum(count for index, count in self.bins.items() if index <= last)

    def summary(self) -> dict[str, float]:
        """``p50``, ``p99`` and ``max``; all zero if there were no values."""
        if not self.bins:
            return dict.fromkeys(QUANTILES, 0.0)
        indices = sorted(self.bins)
        up_to = list(accumulate(map(self.bins.__getitem__, indices)))
        places = {name: bisect_left(up_to, share * up_to[-1]) for name, share in QUANTILES.items()}
        return {
            name: round(min(_BIN_RATIO ** indices[place], self.longest_ms), 4)
            for name, place in places.items()
        }
