"""What the product is made of, from its first unit to its last."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

import numpy as np

from plant_sim.results import Stack
from runtime.loop.records import Array, History
from runtime.results.report.canvas import colour
from runtime.results.report.panel import Axis, Figure, Panel

_TRACE = 0.001
STRETCH_HEADINGS = ("from", "to", f"made of (each at least {_TRACE:.1%})")


def stacks_figure(charts: Sequence[Stack], runs: Mapping[str, History]) -> Figure:
    return [_stack(chart, label, run) for chart in charts for label, run in runs.items()]


def _stack(chart: Stack, label: str, run: History) -> Panel:
    edges, shares = _along_the_product(chart, run)
    title = ", ".join(filter(None, (chart.title, label)))
    panel = Panel(title, Axis(chart.axis, 0, edges[-1]), Axis("share", 0, 1))
    below = np.zeros(len(edges))
    for index, (name, share) in enumerate(zip(chart.tags, shares, strict=True)):
        above = below + np.r_[share, 0]
        if (share >= _TRACE).any():
            panel.area(edges, (below, above), colour(index), _part(name), steps="after")
        below = above
    return panel


def stretches(chart: Stack, run: History) -> Iterator[list[str]]:
    """A row for each stretch of product in which the same parts are found."""
    edges, shares = _along_the_product(chart, run)
    first = 0
    for found, scans in groupby(map(tuple, shares.T >= _TRACE)):
        last = first + len(list(scans))
        names = (_part(name) for name, is_in in zip(chart.tags, found, strict=True) if is_in)
        yield [f"{edges[first]:.0f}", f"{edges[last]:.0f}", ", ".join(names)]
        first = last


def _along_the_product(chart: Stack, run: History) -> tuple[Array, Array]:
    """The edges of the scans in which product was made, and each part's share in them."""
    # A reset starts the count again, and the product goes on.
    made = np.diff(run.true[chart.along]).clip(min=0)
    shares = np.array([run.true[name][1:] for name in chart.tags])
    counts = (made > 0) & np.isfinite(shares).all(axis=0)
    return np.r_[0, np.nancumsum(made)[counts]], shares[:, counts]


def _part(tag: str) -> str:
    return tag.removeprefix("Truth.")
