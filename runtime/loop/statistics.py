"""Running statistics whose memory does not grow with the run."""

import math
from collections import Counter
from dataclasses import dataclass, field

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
        return {name: round(self._quantile(share), 4) for name, share in QUANTILES.items()}

    def _quantile(self, share: float) -> float:
        remaining = share * self.bins.total()
        for index in sorted(self.bins):
            remaining -= self.bins[index]
            if remaining <= 0:
                return min(_BIN_RATIO**index, self.longest_ms)
        return 0.0
