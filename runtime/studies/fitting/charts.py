"""An experiment in a report: how it was read, its inputs, and its data against the plant."""

from collections.abc import Sequence

import numpy as np

from plant_sim import Tag
from runtime.loop.records import Array
from runtime.results.report.canvas import INK, TimeAxis, colour, display_unit, extremes
from runtime.results.report.page import Page
from runtime.results.report.panel import Axis, Figure, Panel
from runtime.studies.fitting.experiment import Experiment
from runtime.studies.fitting.series import Series

_MAX_CHARTS = 24


def add_experiment(page: Page, experiment: Experiment, curves: Sequence[Array], name: str) -> None:
    """``name`` is what to call the curves."""
    page.heading(experiment.name, 2)
    page.table(["how it was read"], ([note] for note in experiment.notes))
    axis = TimeAxis(0.0, experiment.end_s)
    by_tag: dict[Tag, list[tuple[Series, Array]]] = {}
    for series, curve in zip(experiment.series, curves, strict=True):
        by_tag.setdefault(series.tag, []).append((series, curve))
    for tag, probes in list(by_tag.items())[:_MAX_CHARTS]:
        basis = probes[0][0].basis
        page.figure(tag.name + f", {basis} basis" * bool(basis), _measured(axis, probes, name))
    if experiment.inputs:
        page.figure("Inputs", _inputs(axis, experiment))


def _measured(axis: TimeAxis, probes: Sequence[tuple[Series, Array]], name: str) -> Figure:
    tag = probes[0][0].tag
    unit, factor = display_unit(tag)
    fit = Panel(f"Data and {name}", axis.axis(), Axis(unit))
    residuals = Panel(f"Data less {name}", axis.axis(), Axis(unit))
    for index, (series, curve) in enumerate(probes):
        shown = extremes(series.values - np.nan_to_num(curve))
        time, values, line = axis.of(series.time_s[shown]), series.values[shown], curve[shown]
        label = series.label.removeprefix(tag.name).strip(" ").removeprefix("(")[:-1] or "data"
        fit.dots(time, values * factor, colour(index), label)
        fit.line(time, line * factor, INK, name, width=1.5)
        residuals.dots(time, (values - line) * factor, colour(index))
    band = 2 * max(series.sigma for series, _ in probes) * factor
    residuals.band(-band, band, "#eeeeee", "twice the noise")
    return [fit, residuals]


def _inputs(axis: TimeAxis, experiment: Experiment) -> Figure:
    inputs = list(experiment.inputs.items())[:_MAX_CHARTS]
    figure = [Panel(tag.name, axis.axis(), Axis(tag.unit)) for tag, _ in inputs]
    for panel, (_, each) in zip(figure, inputs, strict=True):
        shown = extremes(each.values)
        time_s = np.r_[min(0, each.time_s[0]), each.time_s[shown], max(axis.end_s, each.time_s[-1])]
        values = np.r_[each.values[0], each.values[shown], each.values[-1]]
        panel.line(axis.of(time_s), values, colour(0))
    return figure
