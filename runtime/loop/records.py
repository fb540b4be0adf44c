"""What a running unit gives out, for whoever records or shows it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_sim import Tag

Array = NDArray[np.float64]
Reading = tuple[str, float, int]
"""A tag's name, value and quality."""
State = dict[str, Any]
"""A checkpoint or a part of one, as JSON can hold it. Its format is part of the recording's."""


@dataclass(frozen=True)
class Scan:
    """A unit at one instant. Actuators hold the values that led up to it."""

    time_s: float
    true: Array
    measured: Array
    qualities: NDArray[np.uint8]


@dataclass
class Exchange:
    """One sample and what came of it. Times are NaN where they do not apply."""

    sequence: int
    time_s: float
    owner: str = ""
    moves: Mapping[str, float] = field(default_factory=dict)
    estimates: Mapping[str, float] = field(default_factory=dict)
    fallback: str = ""
    missed: bool = False
    solve_ms: float = math.nan
    latency_ms: float = math.nan
    """From the frame's publication, or from a later claim, to its answer."""
    jitter_ms: float = math.nan
    """How late the frame was published."""


@dataclass(frozen=True)
class Event:
    """Something that happened to a unit."""

    time_s: float
    kind: str
    message: str


@dataclass(frozen=True)
class History:
    """A unit's run as arrays by tag name. NaN stands for a Bad or absent value."""

    tags: Sequence[Tag]
    summary: Mapping[str, Any]
    """The unit's part of summary.json."""
    time_s: Array
    true: Mapping[str, Array]
    """At each of ``time_s``, free of noise."""
    measured: Mapping[str, Array]
    """At each of ``time_s``, as published."""
    sample_time_s: Array
    moves: Mapping[str, Array]
    """At each of ``sample_time_s``, as committed, before the rate limit."""
    estimates: Mapping[str, Array]
    """At each of ``sample_time_s``."""
    timing_ms: Mapping[str, Array]
    """``solve``, ``latency`` and ``jitter`` at each of ``sample_time_s``."""
    events: Sequence[Event]


def in_order(values: Mapping[str, float], tags: Iterable[Tag]) -> list[float]:
    """One number for each tag, NaN where ``values`` has none."""
    return [values.get(tag.name, math.nan) for tag in tags]


def widened(saved: Sequence[float], width: int, filler: float = math.nan) -> Array:
    """A scan's numbers from before its plant gained tags, which come last."""
    return np.array([*saved, *[filler] * (width - len(saved))], dtype=np.float64)


def by_name(rows: Sequence[Any] | Array, names: Sequence[str]) -> dict[str, Array]:
    """The columns of ``rows``, which may be empty."""
    columns = np.array(rows, dtype=np.float64).reshape(len(rows), len(names)).T
    return dict(zip(names, columns, strict=True))
