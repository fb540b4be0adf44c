"""Fits the model, judges it, and designs gains for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from controllers.linear import Channel, DesignError, Identified, identify_log
from controllers.linear.channel import step_response
from controllers.linear.pid_design import PidDesign, imc_pid
from runtime.errors import InputError, prefixed, suggest
from runtime.files.logs.log import Log, Signal
from runtime.files.table import Column
from runtime.loop.records import Array
from runtime.studies.step_test.doubts import drifts, other_steps, refuse_sentinels

_LEAST_R_SQUARED = 0.5
_GOOD_R_SQUARED = 0.95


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
            for name in (_name(each.column) for each in log.choose(given, "--before")):
                if (signal := moved.get(name)) is None:
                    raise InputError(f"--before: {name} is no --input; {suggest(name, moved)}")
                time_s, values = np.maximum(np.r_[0, signal.time_s], 0), np.r_[value, signal.values]
                moved[name] = replace(signal, time_s=time_s, values=values)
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
    minor = tuple(f"{pair_name(each)}:" for each in identified.channels if each not in strongest)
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
            warnings.append(f"the {kind} for {pair_name(channel)} is {state}; raise --closed-loop")
    notes = [*log.notes, f"the gains are for a controller that acts every {period_s:.4g} s"]
    warnings += [
        *drifts(moved, measured),
        *log.doubts,
        *log.options.without_effect(log.used_flags),
    ]
    warnings += other_steps(log)
    return StepTest(moved, measured, identified, designs, failures, warnings, notes)


def pair_name(channel: Channel) -> str:
    return f"{channel.input} -> {channel.output}"


def _read(log: Log, choices: Sequence[str], flag: str) -> dict[str, Signal]:
    signals = {}
    for logged in (each for choice in choices for each in log.choose(choice, flag)):
        signal = log.read(logged, with_edges=flag == "--input")
        if not len(signal.values):
            raise InputError(f"{logged} holds no values")
        refuse_sentinels(signal, is_input=flag == "--input")
        signals[_name(logged.column)] = signal
    return signals


def _name(column: Column) -> str:
    return column.heading or str(column)


def _arrays(signals: Mapping[str, Signal]) -> dict[str, tuple[Array, Array]]:
    return {name: (each.time_s, each.values) for name, each in signals.items()}


def _effect(channel: Channel, moved: Signal, measured: Signal) -> float:
    return float(np.abs(step_response(channel, measured.time_s)).max() * np.ptp(moved.values))
