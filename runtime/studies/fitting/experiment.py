"""A log as an experiment: under which inputs, and what was measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_sim import Role, Tag
from plant_sim.plant import MeasuredInput
from plant_sim.tags import with_role
from runtime.errors import InputError, prefixed, suggest
from runtime.files.logs.log import Log, Logged
from runtime.files.table import Column
from runtime.loop.records import Array
from runtime.scenarios.scenario import Unit
from runtime.studies.fitting import headings
from runtime.studies.fitting.columns import account_for_the_rest, tag_columns
from runtime.studies.fitting.inputs import Input, steady_climbs
from runtime.studies.fitting.options import DataOptions
from runtime.studies.fitting.parameters import with_values
from runtime.studies.fitting.series import (
    FEWEST_FOR_NOISE,
    Series,
    in_tag_units,
    is_weight,
    measured_series,
)

MAX_SCANS = 1_000_000
_LATE_SHARE = 0.05
_FINE_STEP_SHARE = 0.05


@dataclass(frozen=True)
class Experiment:
    """It begins at time 0, from the plant's initial state."""

    name: str
    inputs: Mapping[Tag, Input]
    """For every actuator."""
    series: list[Series]
    parameters: Mapping[str, Any]
    """Those of this experiment alone."""
    notes: list[str]
    doubts: list[str]
    """What may have been misread."""
    used_flags: set[str]
    """As its `Log` gives them."""

    @property
    def end_s(self) -> float:
        return max(float(each.time_s[-1]) for each in self.series)


def read_experiment(
    paths: Sequence[Path], unit: Unit, options: DataOptions, conditions: Mapping[str, Any]
) -> Experiment:
    """``conditions`` holds constant actuators and this experiment's own parameters."""
    actuators = [tag.name for tag in with_role(unit.tags, Role.ACTUATOR)]
    conditions = {key.removeprefix(f"{unit.name}."): value for key, value in conditions.items()}
    parameters = {key: value for key, value in conditions.items() if key not in actuators}
    plant = unit.build_plant(0, with_values(unit.parameters, parameters, "--condition", actuators))
    ranges = plant.physical_ranges()
    tags = [
        _widened(tag, *ranges.get(tag.name, (tag.low, tag.high)))
        for tag in with_role(plant.tags(), Role.SENSOR, Role.TRUTH, Role.ACTUATOR)
    ]

    def is_tag(column: Column) -> bool:
        if headings.named(column, unit.name, unit.tags) or column.basis:
            return True
        near = headings.resembling(column, tags)
        return bool(near) and not any(tag.unit in ("s", "h") for tag in near)

    log = Log(paths, options, is_tag)
    with prefixed(log.name):
        reader = _Reader(log, unit.name, tags, plant.measured_inputs(), options, conditions)
        experiment = Experiment(
            log.name, *reader.read(), parameters, log.notes, log.doubts, log.used_flags
        )
        if experiment.end_s > MAX_SCANS * unit.scan_s:
            raise InputError(
                f"lasts {experiment.end_s:.4g} s, and the limit is {MAX_SCANS:,} scans of "
                f"{unit.scan_s:g} s; check the unit of time, or choose a part with --end"
            )
    return experiment


def unused_options(options: DataOptions, experiments: Sequence[Experiment]) -> list[str]:
    """A warning for each flag that found nothing to act on."""
    series = [each for experiment in experiments for each in experiment.series]
    logged = {t.name for e in experiments for t, each in e.inputs.items() if len(each.values) > 1}
    measured = {each.tag.name for each in series} | {each.read_as.name for each in series}
    idle = [f"--sigma {name}" for name in options.sigma if name not in measured]
    for flag, names in (("--interpolate", options.interpolate), ("--hold", options.hold)):
        idle += [f"{flag} {name}" for name in names if not name.endswith(tuple(logged))]
    if not any(is_weight(each.read_as) for each in series):
        idle += ["--tare"] * (options.tare is not None) + ["--dry-mass"] * bool(options.dry_mass)
    if options.basis and not any(each.read_as.basis for each in series):
        idle.append("--basis")
    warnings = [f"{flag} has no effect, as no such column was used" for flag in idle]
    return warnings + options.without_effect({flag for e in experiments for flag in e.used_flags})


def _widened(tag: Tag, low: float, high: float) -> Tag:
    return replace(tag, low=min(tag.low, low), high=max(tag.high, high))


class _Reader:
    def __init__(
        self,
        log: Log,
        unit: str,
        tags: Sequence[Tag],
        measured_inputs: Sequence[MeasuredInput],
        options: DataOptions,
        conditions: Mapping[str, Any],
    ) -> None:
        self._log, self._tags, self._options, self._conditions = log, tags, options, conditions
        self._gauges = {each.actuator: each for each in measured_inputs}
        self._actuators = with_role(tags, Role.ACTUATOR)
        self._interpolated, self._held = (
            self._inputs_named(flag, [name.removeprefix(f"{unit}.") for name in names])
            for flag, names in (("--interpolate", options.interpolate), ("--hold", options.hold))
        )
        for name in self._interpolated & self._held:
            raise InputError(f"{name} has both --interpolate and --hold")
        for choice in options.ignore:
            log.ignore(choice)
        given = {*conditions, *(name.removeprefix(f"{unit}.") for name, _ in options.columns)}
        given |= {each.actuator for each in measured_inputs if each.sensor in given}
        unset = [tag.name for tag in self._actuators if tag.name not in given]
        wanted = [*unset, *(self._gauges[name].sensor for name in unset if name in self._gauges)]
        self._columns = tag_columns(log, unit, tags, options, wanted)

    def read(self) -> tuple[dict[Tag, Input], list[Series]]:
        log, columns = self._log, dict(self._columns)
        log.notes.append(", ".join(f"{c} is {t.name}" for t, own in columns.items() for c in own))
        logged: dict[Tag, tuple[Logged, MeasuredInput | None]] = {}
        for tag in self._actuators:
            gauge = self._gauges.get(tag.name)
            sensor = next((each for each in columns if gauge and each.name == gauge.sensor), None)
            if tag in columns and tag.name in self._conditions:
                raise InputError(f"{tag.name} is both a column and a --condition")
            if tag in columns:
                logged[tag] = (columns.pop(tag)[0], None)
            elif sensor is not None and tag.name not in self._conditions:
                if len(columns[sensor]) > 1:
                    raise InputError(
                        f"{sensor.name} stands in for {tag.name}, so give it one column"
                    )
                logged[tag] = (columns.pop(sensor)[0], gauge)
                log.notes.append(f"{tag.name} was not logged, so {sensor.name} drives the plant")
        if not columns:
            raise InputError("has inputs, but nothing to fit to; give --column TAG=HEADING")
        given = {*(tag.name for tag in logged), *self._conditions}
        unset = [tag for tag in self._actuators if tag.name not in given]
        account_for_the_rest(log, self._tags, self._columns, unset)
        series = [each for tag, own in columns.items() for each in self._series(tag, own)]
        if not series:
            raise InputError("has too few values to fit to")
        measured_s = np.unique(np.concatenate([each.time_s for each in series]))
        inputs = {
            tag: self._logged(tag, *logged[tag], measured_s)
            if tag in logged
            else self._constant(tag)
            for tag in self._actuators
        }
        return inputs, series

    def _inputs_named(self, flag: str, names: Sequence[str]) -> set[str]:
        known = [tag.name for tag in self._actuators]
        for name in set(names) - set(known):
            raise InputError(f"{flag}: unknown actuator '{name}'; {suggest(name, known)}")
        return set(names)

    def _series(self, tag: Tag, probes: Sequence[Logged]) -> list[Series]:
        signals = [self._log.read(each) for each in probes]
        is_ours = self._log.files[0].table.is_our_export
        # An export has every tag, even one that a short run barely reached.
        chosen = {*self._options.sigma, *(name for name, _ in self._options.columns)}
        fewest = (
            FEWEST_FOR_NOISE if is_ours and not any(n.endswith(tag.name) for n in chosen) else 1
        )
        if filled := [signal for signal in signals if len(signal.values) >= fewest]:
            empty = (signal.column for signal in signals if not len(signal.values))
            self._log.doubts += [f"{column} holds no values, and was left out" for column in empty]
        elif is_ours:
            few = "too few" if len(signals[0].values) else "no"
            self._log.notes.append(f"{probes[0]} holds {few} values")
        else:
            raise InputError(f"{probes[0]} holds no values; {'; '.join(self._log.notes[-1:])}")
        several = len(probes) > 1
        return [measured_series(tag, each, self._tags, self._options, several) for each in filled]

    def _logged(
        self, tag: Tag, logged: Logged, gauge: MeasuredInput | None, measured_s: Array
    ) -> Input:
        signal = self._log.read(logged, with_edges=True)
        if not len(signal.values):
            raise InputError(f"{logged} holds no values")
        values = in_tag_units(tag, signal, "", "")
        time_s = signal.time_s - (gauge.lag_s if gauge else 0.0)
        if signal.time_s[0] > _LATE_SHARE * measured_s[-1] and signal.time_s[0] > measured_s[0]:
            self._log.doubts.append(
                f"{logged} begins only at {signal.time_s[0]:g} s, and is taken to have had its "
                "first value until then"
            )
        if beyond := int(((values < tag.low) | (values > tag.high)).sum()):
            self._log.doubts.append(
                f"{beyond} values of {logged} were cut to {tag.low:g} to {tag.high:g} {tag.unit}"
            )
        is_ours = self._log.files[0].table.is_our_export
        ramps = np.full(len(values) - 1, tag.name in self._interpolated or gauge is not None)
        if tag.name in self._held:
            ramps[:] = False
        elif not (ramps.any() or is_ours):
            ramps[:] = self._ramps(tag, logged, time_s, values, measured_s)
        return Input.through(time_s, np.clip(values, tag.low, tag.high), ramps, leading=is_ours)

    def _ramps(
        self, tag: Tag, logged: Logged, time_s: Array, values: Array, measured_s: Array
    ) -> NDArray[np.bool_]:
        """A log that has other rows between an input's changes may show a true staircase."""
        climbs = steady_climbs(time_s, values)
        if not climbs.any():
            return climbs
        between = np.diff(np.searchsorted(measured_s, time_s))[climbs]
        is_fine = np.median(np.abs(np.diff(values))[climbs]) <= _FINE_STEP_SHARE * np.ptp(values)
        if np.median(between) <= 1 or is_fine:
            self._log.notes.append(
                f"{logged} changes at a steady rate, and follows a ramp there; "
                f"--hold {tag.name} would take it in steps"
            )
            return climbs
        self._log.doubts.append(
            f"{logged} climbs like a ramp, but was taken in steps; "
            f"give --interpolate {tag.name} or --hold {tag.name}"
        )
        return np.zeros_like(climbs)

    def _constant(self, tag: Tag) -> Input:
        value = self._conditions.get(tag.name, tag.initial)
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise InputError(f"--condition {tag.name}: give a number, in {tag.unit}")
        if not tag.allows(value):
            raise InputError(f"--condition {tag.name}: {tag.describe_refusal(value)}")
        if tag.name not in self._conditions:
            # A column that nothing used may have been this input.
            told = self._log.doubts if self._log.unused() else self._log.notes
            told.append(f"took {tag.name} to be {value:g} {tag.unit}; --condition says otherwise")
        return Input.constant(float(value))
