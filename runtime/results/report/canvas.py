"""The look of every chart: its colours, its units and its time axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from plant_sim import Tag
from runtime.loop.records import Array
from runtime.results.report.panel import Axis, Panel

# Okabe and Ito's palette, which colour-blind readers can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#555555")
LIMIT_COLOUR = "#B00020"
INK = "#1c1c1c"
BAND_COLOUR = "#c9e4d8"

_MAX_POINTS = 4000
_LONE_VALUES = 2

T = TypeVar("T")


@dataclass(frozen=True)
class TimeAxis:
    """Simulated time in a unit that suits the run's length."""

    start_s: float
    end_s: float

    @property
    def _unit(self) -> tuple[str, float]:
        return ("h", 3600.0) if self.end_s > 4 * 3600 else ("s", 1.0)

    def of(self, time_s: Array) -> Array:
        return time_s / self._unit[1]

    def text(self, time_s: float) -> str:
        return f"{time_s / self._unit[1]:.4g} {self._unit[0]}"

    def axis(self) -> Axis:
        unit, seconds = self._unit
        return Axis(f"time, {unit}", self.start_s / seconds, self.end_s / seconds)


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


def spread(items: Sequence[T], most: int) -> list[T]:
    """At most ``most`` evenly spaced items, ending with the last."""
    count = min(most, len(items))
    return [items[(index + 1) * len(items) // count - 1] for index in range(count)]


def extremes(values: Array) -> NDArray[np.intp]:
    """The places of few enough values to draw: the highest and the lowest of each stretch."""
    size = 2 * len(values) // _MAX_POINTS
    if size < 3:
        return np.arange(len(values))
    stretches = values[: len(values) // size * size].reshape(-1, size)
    starts = size * np.arange(len(stretches))
    ends = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([*ends, [0, len(values) - 1]]))


def has_course(values: Array) -> bool:
    return bool(np.isfinite(values).sum() > _LONE_VALUES)


def mark_if_lone(panel: Panel, time: Array, values: Array, shade: str) -> None:
    """A line through a lone value would show nothing."""
    if not has_course(values):
        panel.dots(time, values, shade, size=8)


def display_unit(tag: Tag) -> tuple[str, float]:
    """The unit to chart a tag in, and the factor to it. No one reads a film in metres."""
    if tag.unit == "m" and tag.high <= 0.01:
        return "µm", 1e6
    if tag.unit == "m" and tag.high <= 0.2:
        return "mm", 1e3
    if tag.unit == "Pa" and tag.high >= 2e4:
        return "kPa", 1e-3
    return tag.unit, 1.0
