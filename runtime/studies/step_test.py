"""A logged step test: its model, PID gains for it, and the files that tell of both."""

import json
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from controllers.linear import Channel, DesignError, Identified, identify_log
from controllers.linear.channel import formula, step_response
from controllers.linear.pid_design import PidDesign, imc_pid
from runtime.errors import InputError, prefixed, suggest
from runtime.files.logs.log import Log, Signal
from runtime.files.numbers import written
from runtime.files.table import Column
from runtime.loop.records import Array
from runtime.results.recording.layout import REPORT
from runtime.results.report.canvas import INK, TimeAxis, colour, extremes
from runtime.results.report.page import Page
from runtime.results.report.panel import Figure, Panel

SUMMARY = "identify.json"
FORMAT = 1
_LEAST_R_SQUARED = 0.5
_GOOD_R_SQUARED = 0.95
_OUTLIER_SPANS = 10
_SENTINEL = re.compile(r"-?(999|3276[78]|65535)")
_DRIFT_SHARE = 0.05
_MOST_LEVELS = 10
_MOST_SPARES = 50

TextTable = tuple[Sequence[str], list[list[str]]]


@dataclass(frozen=True)
class StepTest:
    """With any failure, there are no gains."""

    inputs: Mapping[str, Signal]
    outputs: Mapping[str, Signal]
    identified: Identified
    designs: Sequence[tuple[Channel, str, PidDesign]]
    failures: list[str]
    warnings: list[str]
    notes: list[str]

    def tables(self) -> list[TextTable]:
        models = [
            [_pair(each), formula(each), f"{each.r_squared:.4f}"]
            for each in self.identified.channels
        ]
        gains = [
            [_pair(channel), kind, *(f"{figure:.4g}" for figure in _figures(design).values())]
            for channel, kind, design in self.designs
        ]
        headings = ("gain", "integral_s", "derivative_s", "closed_loop_s", "peak sensitivity")
        tables = [(("channel", "model, with times in seconds", "R squared"), models)]
        return [*tables, (("channel", "controller", *headings), gains)] if gains else [*tables]


def analyse(
    log: Log,
    inputs: Sequence[str],
    outputs: Sequence[str],
    before: Mapping[str, float],
    period_s: float | None,
    closed_loop_s: float | None,
) -> StepTest:
    """``before`` has the values of inputs that were stepped as the log began."""
    with prefixed(log.name):
        moved, measured = _read(log, inputs, "--input"), _read(log, outputs, "--output")
        for name in moved.keys() & measured.keys():
            raise InputError(f"{name} is both an --input and an --output")
        for given, value in before.items():
            names = [_name(each.column) for each in log.choose(given, "--before")]
            if (signal := moved.get(names[0])) is None:
                raise InputError(f"--before: {given} is no --input; {suggest(given, moved)}")
            time_s, values = np.maximum(np.r_[0, signal.time_s], 0), np.r_[value, signal.values]
            moved[names[0]] = replace(signal, time_s=time_s, values=values)
        steps_s = np.concatenate([np.diff(np.unique(each.time_s)) for each in measured.values()])
        period_s = period_s or (float(np.median(steps_s)) if len(steps_s) else 1.0)
        try:
            identified = identify_log(_arrays(moved), _arrays(measured), period_s)
        except DesignError as error:
            hint = "; if it was stepped as the log began, give --before COLUMN=VALUE"
            raise InputError(str(error) + hint * ("never moves" in str(error))) from None
    quality = {each.output: each.r_squared for each in identified.channels}
    poor = [f"the model explains only {r:.0%} of {name}" for name, r in quality.items()]
    bars = list(zip(poor, quality.values(), strict=True))
    failures = [text for text, r_squared in bars if r_squared < _LEAST_R_SQUARED]
    warnings = [text for text, r_squared in bars if _LEAST_R_SQUARED <= r_squared < _GOOD_R_SQUARED]
    # Of several inputs, one may barely touch an output, and then its gain matters little.
    strongest = [
        max(
            (each for each in identified.channels if each.output == name),
            key=lambda each: _effect(each, moved[each.input], measured[name]),
        )
        for name in measured
    ]
    minor = tuple(f"{_pair(each)}:" for each in identified.channels if each not in strongest)
    failures += [text for text in identified.warnings if not text.startswith(minor)]
    warnings += [text for text in identified.warnings if text.startswith(minor)]
    designs = [
        (channel, kind, imc_pid(channel, period_s, closed_loop_s, derivative=kind == "PID"))
        for channel in ([] if failures else strongest)
        for kind in ("PI", "PID")[: 1 + bool(channel.second_lag_s)]
    ]
    for channel, kind, design in designs:
        if design.sensitivity > 2:
            state = "unstable" if math.isinf(design.sensitivity) else "near instability"
            warnings.append(f"the {kind} for {_pair(channel)} is {state}; raise --closed-loop")
    notes = [*log.notes, f"the gains are for a controller that acts every {period_s:.4g} s"]
    warnings += [*_drifts(moved, measured), *log.doubts]
    warnings += _other_steps(log)
    return StepTest(moved, measured, identified, designs, failures, warnings, notes)


def write(folder: Path, test: StepTest) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    channels: list[dict[str, Any]] = []
    for each in test.identified.channels:
        damping = each.damping if math.isfinite(each.damping) else None
        gains = {
            kind.lower(): {k: v if math.isfinite(v) else None for k, v in _figures(design).items()}
            for channel, kind, design in test.designs
            if channel is each
        }
        channels.append(each._asdict() | {"damping": damping} | gains)
    summary = {"format": FORMAT, "passed": not test.failures, "channels": channels}
    summary |= {"failures": test.failures, "warnings": test.warnings, "notes": test.notes}
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    page = Page("Step test")
    for failure in test.failures:
        page.verdict(f"Failed: {failure}.", passed=False)
    for warning in test.warnings:
        page.paragraph(f"Warning: {warning}.")
    for table in test.tables():
        page.table(*table)
    for name in test.outputs:
        page.figure(name, _chart(test, name))
    page.table(["how it was read"], ([note] for note in test.notes))
    page.save(folder / REPORT)


def _read(log: Log, choices: Sequence[str], flag: str) -> dict[str, Signal]:
    signals = {}
    for logged in (each for choice in choices for each in log.choose(choice, flag)):
        signal = log.read(logged, with_edges=flag == "--input")
        if not len(signal.values):
            raise InputError(f"{logged} holds no values")
        _refuse_sentinels(signal, is_input=flag == "--input")
        signals[_name(logged.column)] = signal
    return signals


def _refuse_sentinels(signal: Signal, is_input: bool) -> None:
    """With no tag to give a range, a value far from all the others shows one."""
    middle = np.median(signal.values)
    for extreme in (signal.values.min(), signal.values.max()):
        rest = signal.values[signal.values != extreme]
        line, cell = signal.origins[int(np.argmax(signal.values == extreme))]
        cell = written(cell)
        # A true step may dwarf the rest too, so an input's must also look like one.
        looks_odd = _SENTINEL.match(cell) if is_input else len(set(rest)) > 10
        if not (looks_odd and len(set(rest)) > 1):
            continue
        if abs(extreme - middle) > _OUTLIER_SPANS * np.ptp(rest):
            raise InputError(
                f"line {line}, {signal.column}: '{cell}' is far from every other value; "
                f"give --missing={cell} if it stands for no value"
            )


def _drifts(inputs: Mapping[str, Signal], outputs: Mapping[str, Signal]) -> Iterator[str]:
    """What an output did before any input moved, a model takes for part of its response."""
    first_s = min(
        each.time_s[np.argmax(np.abs(each.values - each.values[0]) > 0.25 * np.ptp(each.values))]
        for each in inputs.values()
    )
    for name, each in outputs.items():
        early = each.values[each.time_s <= first_s]
        if (count := len(early) // 3) >= 3:
            change = early[-count:].mean() - early[:count].mean()
            noise = np.std(np.diff(early)) / np.sqrt(count)
            if abs(change) > _DRIFT_SHARE * np.ptp(each.values) + 3 * noise:
                yield (
                    f"{name} moved by {change:+.3g} before any input did, so it was not at rest "
                    "and its gain may be wrong"
                )


def _other_steps(log: Log) -> Iterator[str]:
    """A spare column that jumps between a few levels may be an input too."""
    for logged in log.unused()[:_MOST_SPARES]:
        try:
            values = log.read(logged).values
        except InputError:
            continue
        if 1 <= np.count_nonzero(np.diff(values)) < min(_MOST_LEVELS, len(values) / 10):
            yield f"{logged} was stepped too; if it acts on the process, give it as an --input"


def _name(column: Column) -> str:
    return column.heading or str(column)


def _arrays(signals: Mapping[str, Signal]) -> dict[str, tuple[Array, Array]]:
    return {name: (each.time_s, each.values) for name, each in signals.items()}


def _effect(channel: Channel, moved: Signal, measured: Signal) -> float:
    return float(np.abs(step_response(channel, measured.time_s)).max() * np.ptp(moved.values))


def _pair(channel: Channel) -> str:
    return f"{channel.input} -> {channel.output}"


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
