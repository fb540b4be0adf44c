"""The figures that every unit's summary has, which a scenario's expectations can name."""

from collections.abc import Iterable

COUNTS = ("samples", "missed_deadlines", "fallbacks", "limited_moves", "overruns", "takeovers")
TIMES = ("solve_ms", "latency_ms", "jitter_ms")
QUANTILES = {"p50": 0.5, "p99": 0.99, "max": 1.0}
"""What is given of each of the times."""


def figure_names(controlled: Iterable[str]) -> list[str]:
    """Their dotted names, for a unit with set points on these tags."""
    times = [f"{name}.{part}" for name in TIMES for part in QUANTILES]
    return [*COUNTS, *index_names(controlled), *times]


def index_names(controlled: Iterable[str]) -> list[str]:
    return [f"{index}.{tag}" for tag in controlled for index in ("itae", "nise")]
