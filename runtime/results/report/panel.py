"""What a chart shows. `drawing` turns it into SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from runtime.loop.records import Array

Dash = Literal["solid", "dashed", "dotted", "dash-dot"]
Steps = Literal["before", "after"] | None
"""Whether a value holds before its x or after it. With neither, points are joined."""

_ACROSS = (-math.inf, math.inf)


@dataclass(frozen=True)
class Line:
    """NaN makes a gap, and infinity is beyond the panel's edge. Sizes are in pixels."""

    x: Array
    y: Array
    colour: str
    label: str
    width: float
    dash: Dash
    opacity: float


@dataclass(frozen=True)
class Dots:
    x: Array
    y: Array
    colour: str
    label: str
    size: float


@dataclass(frozen=True)
class Area:
    """``y`` has two rows, for the edges. It lies beneath all lines and dots."""

    x: Array
    y: Array
    colour: str
    label: str


Mark = Line | Dots | Area


@dataclass
class Axis:
    """An end that is None follows the data."""

    label: str = ""
    low: float | None = None
    high: float | None = None
    is_logarithmic: bool = False
    names: Sequence[str] = ()
    """To stand at 0, 1, 2 and so on, in place of numbers."""


@dataclass
class Panel:
    """A pair of axes. Its legend has each label of its marks, once."""

    title: str
    x: Axis = field(default_factory=Axis)
    y: Axis = field(default_factory=Axis)
    height: int = 250
    marks: list[Mark] = field(default_factory=list)

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        colour: str,
        label: str = "",
        *,
        width: float = 2.0,
        dash: Dash = "solid",
        opacity: float = 1.0,
        steps: Steps = None,
    ) -> None:
        self.marks.append(Line(*_points(x, y, steps), colour, label, width, dash, opacity))

    def dots(
        self, x: ArrayLike, y: ArrayLike, colour: str, label: str = "", *, size: float = 4.0
    ) -> None:
        self.marks.append(Dots(*_points(x, y), colour, label, size))

    def area(
        self,
        x: ArrayLike,
        edges: tuple[ArrayLike, ArrayLike],
        colour: str,
        label: str = "",
        *,
        steps: Steps = None,
    ) -> None:
        """An edge may be a single number."""
        x, *rows = np.broadcast_arrays(x, *edges)
        self.marks.append(Area(*_points(x, rows, steps), colour, label))

    def level(self, y: float, colour: str, label: str = "") -> None:
        """A dashed line from side to side."""
        self.line(_ACROSS, (y, y), colour, label, width=1.3, dash="dashed")

    def band(self, low: float, high: float, colour: str, label: str = "") -> None:
        """An area from side to side."""
        self.area(_ACROSS, (low, high), colour, label)

    def divide(self, x: float) -> None:
        """A faint line from top to bottom."""
        self.line((x, x), _ACROSS, "#999999", width=1, dash="dotted")


Figure = Sequence[Panel]


def _points(x: ArrayLike, y: ArrayLike, steps: Steps = None) -> tuple[Array, Array]:
    xs, ys = np.asarray(x, dtype=np.float64), np.asarray(y, dtype=np.float64)
    if steps is None:
        return xs, ys
    xs, ys = xs.repeat(2), ys.repeat(2, axis=-1)
    return (xs[1:], ys[..., :-1]) if steps == "after" else (xs[:-1], ys[..., 1:])
