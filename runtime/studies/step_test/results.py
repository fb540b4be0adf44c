"""The tables, the summary and the report of a step test."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from controllers.linear.channel import formula
from controllers.linear.pid_design import PidDesign
from runtime.results.recording.layout import REPORT
from runtime.results.report.canvas import INK, TimeAxis, colour, extremes
from runtime.results.report.page import Page
from runtime.results.report.panel import Figure, Panel
from runtime.studies.outputs import TextTable, finite, write_json
from runtime.studies.step_test.analysis import StepTest, pair_name

SUMMARY = "identify.json"
FORMAT = 1


def tables(test: StepTest) -> list[TextTable]:
    models = [
        [pair_name(each), formula(each), f"{each.r_squared:.4f}"]
        for each in test.identified.channels
    ]
    gains = [
        [pair_name(channel), kind, *(f"{figure:.4g}" for figure in _figures(design).values())]
        for channel, kind, design in test.designs
    ]
    headings = ("gain", "integral_s", "derivative_s", "closed_loop_s", "peak sensitivity")
    found = [(("channel", "model, with times in seconds", "R squared"), models)]
    return [*found, (("channel", "controller", *headings), gains)] if gains else [*found]


def write(folder: Path, test: StepTest) -> None:
    channels: list[dict[str, Any]] = []
    for each in test.identified.channels:
        gains = {
            kind.lower(): {k: finite(v) for k, v in _figures(design).items()}
            for channel, kind, design in test.designs
            if channel is each
        }
        channels.append(each._asdict() | {"damping": finite(each.damping)} | gains)
    summary = {"format": FORMAT, "passed": not test.failures, "channels": channels}
    summary |= {"failures": test.failures, "warnings": test.warnings, "notes": test.notes}
    write_json(folder / SUMMARY, summary)
    page = Page("Step test")
    for failure in test.failures:
        page.verdict(f"Failed: {failure}.", passed=False)
    for warning in test.warnings:
        page.paragraph(f"Warning: {warning}.")
    for table in tables(test):
        page.table(*table)
    for name in test.outputs:
        page.figure(name, _chart(test, name))
    page.table(["how it was read"], ([note] for note in test.notes))
    page.save(folder / REPORT)


def _figures(design: PidDesign) -> dict[str, float]:
    gains = design.gains
    return {
        "gain": gains.gain,
        "integral_s": gains.integral_s or math.inf,
        "derivative_s": gains.derivative_s,
        "closed_loop_s": design.closed_loop_s,
        "sensitivity": design.sensitivity,
    }


def _chart(test: StepTest, output: str) -> Figure:
    signal = test.outputs[output]
    axis, shown = TimeAxis(0.0, signal.time_s[-1]), extremes(signal.values)
    time = axis.of(signal.time_s[shown])
    response, moves = Panel("Data and model", axis.axis()), Panel("Inputs", axis.axis())
    response.dots(time, signal.values[shown], colour(0), "data", size=3)
    response.line(time, test.identified.curves[output][shown], INK, "model")
    for index, (name, each) in enumerate(test.inputs.items()):
        shown = extremes(each.values)
        time_s, values = np.r_[each.time_s[shown], axis.end_s], each.values[np.r_[shown, -1]]
        moves.line(axis.of(time_s), values, colour(index), name, steps="after")
    return [response, moves]
