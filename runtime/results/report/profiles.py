"""Charts whose axis is not time: a quantity along the equipment, or against another."""

from collections.abc import Mapping

import numpy as np

from plant_sim import Profile, Tag
from plant_sim.results import Curve
from runtime.loop.records import History
from runtime.results.report.canvas import TimeAxis, colour, display_unit, mark_if_lone, spread
from runtime.results.report.panel import Axis, Figure, Panel

_SNAPSHOTS = 4
# Light to dark, from viridis.
_SHADES = ("#7ad151", "#22a884", "#2a788e", "#355f8d", "#414487", "#440154")


def profile_figure(
    chart: Profile, runs: Mapping[str, History], tags: Mapping[str, Tag], time: TimeAxis
) -> Figure:
    """One run is shown at several times and places. Several runs are shown at the last of each."""
    alone = len(runs) == 1
    unit, factor = display_unit(tags[chart.tags[0]])
    titles = ["Profile", "Over time"] if alone else ["Profile at the end", chart.tags[-1]]
    quantity = Axis(unit, is_logarithmic=chart.logarithmic)
    along = Panel(titles[0], Axis(chart.axis), quantity)
    over_time = Panel(titles[1], time.axis(), quantity)
    for index, (label, run) in enumerate(runs.items()):
        values = np.array([run.true[name] for name in chart.tags]) * factor
        moments = spread(
            np.flatnonzero(np.isfinite(values).any(axis=0)).tolist(), _SNAPSHOTS if alone else 1
        )
        for order, moment in enumerate(moments):
            shade = spread(_SHADES, len(moments))[order] if alone else colour(index)
            name = label or time.text(run.time_s[moment])
            along.line(chart.positions, values[:, moment], shade, name)
            along.dots(chart.positions, values[:, moment], shade, size=5)
        places = spread(range(len(chart.tags)), len(_SHADES) if alone else 1)
        for order, place in enumerate(places):
            shade = spread(_SHADES, len(places))[order] if alone else colour(index)
            name = label or chart.tags[place]
            over_time.line(time.of(run.time_s), values[place], shade, name)
            mark_if_lone(over_time, time.of(run.time_s), values[place], shade)
    for boundary in chart.boundaries:
        along.divide(boundary)
    return [along, over_time]


def curve_panel(chart: Curve, runs: Mapping[str, History], tags: Mapping[str, Tag]) -> Panel:
    unit, factor = display_unit(tags[chart.tags[0]])
    panel = Panel(chart.title, Axis(chart.axis), Axis(unit, is_logarithmic=chart.logarithmic))
    for index, (label, run) in enumerate(runs.items()):
        x, y = (np.hstack([run.true[n] for n in names]) for names in (chart.against, chart.tags))
        panel.dots(x, y * factor, colour(index), label, size=3)
    return panel
