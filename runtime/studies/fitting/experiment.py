"""One data file as an experiment: when, under which inputs, and what was measured."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plant_sim import Role, Tag
from runtime.errors import InputError
from runtime.files.numbers import decimal_mark, to_number
from runtime.files.sheets import Row, Sheet, read_sheet
from runtime.files.table import Column, find_table, lines
from runtime.loop.records import Array
from runtime.scenarios.scenario import Unit
from runtime.studies.fitting.columns import tag_columns, time_column
from runtime.studies.fitting.options import DataOptions
from runtime.studies.fitting.series import Series, in_tag_units, measured_series
from runtime.studies.fitting.timeline import elapsed_seconds, timed_rows


@dataclass(frozen=True)
class Experiment:
    """It begins at time 0, from the plant's initial state."""

    name: str
    time_s: Array
    """In order; a time may repeat."""
    inputs: Mapping[str, Array]
    """For every actuator, its value on the way to each time."""
    series: list[Series]
    parameters: Mapping[str, Any]
    """Those of this experiment alone."""
    notes: list[str]


def read_experiment(
    path: Path, unit: Unit, options: DataOptions, conditions: Mapping[str, Any]
) -> Experiment:
    """``conditions`` holds constant actuators and this experiment's own parameters."""
    sheet = read_sheet(path, encoding=options.encoding, sheet=options.sheet)
    try:
        return _interpret(str(path), sheet, unit, options, conditions)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _interpret(
    name: str, sheet: Sheet, unit: Unit, options: DataOptions, conditions: Mapping[str, Any]
) -> Experiment:
    table = find_table(sheet)
    notes = [*sheet.notes, *table.notes]
    time = time_column(table, options)
    columns = tag_columns(table, time, unit.name, unit.tags, options)
    notes.append(
        ", ".join([f"{time} is the time", *(f"{c} is {t.name}" for t, c in columns.items())])
    )
    used = {column.index for column in (time, *columns.values())}
    if spare := [str(column) for column in table.columns if column.index not in used]:
        notes.append(f"did not use {', '.join(spare)}")

    rows = timed_rows(table, time, list(columns.values()), notes)
    cells = ((row.line, row.cell(index)) for row in rows for index in used)
    mark = options.decimal or decimal_mark(cells, sheet.delimiter, "give --decimal . or ,")
    time_s = elapsed_seconds(table, rows, time, mark, options, notes)
    numbers = [_numbers(rows, column, mark, notes) for column in columns.values()]
    kept = _in_order_once(rows, np.column_stack([time_s, *numbers]), notes)
    time_s, rows = time_s[kept], [rows[index] for index in kept]
    values = {tag: column[kept] for tag, column in zip(columns, numbers, strict=True)}

    # In our own export a row has the inputs that led up to it. A historian's has those set then.
    leading = {"time_s", "wall_time"} <= {column.heading for column in table.columns}
    inputs, series = {}, []
    for tag in unit.tags:
        if tag in columns and tag.role is Role.ACTUATOR:
            if tag.name in conditions:
                raise InputError(f"{tag.name} is both a column and a --condition")
            logged = in_tag_units(tag, columns[tag], values[tag], rows)
            inputs[tag.name] = _held(logged, leading)
        elif tag in columns:
            series.append(
                measured_series(tag, columns[tag], time_s, values[tag], rows, unit.tags, options)
            )
        elif tag.role is Role.ACTUATOR:
            inputs[tag.name] = np.full(len(time_s), _constant(tag, conditions, notes))
    parameters = {key: value for key, value in conditions.items() if key not in inputs}
    return Experiment(name, time_s, inputs, series, parameters, notes)


def _numbers(rows: list[Row], column: Column, mark: str, notes: list[str]) -> Array:
    values = np.empty(len(rows))
    for place, row in enumerate(rows):
        try:
            values[place] = to_number(row.cell(column.index), mark)
        except ValueError as error:
            raise InputError(f"line {row.line}, {column}: {error}; mend or empty it") from None
    if np.isnan(values).all():
        raise InputError(f"{column} holds no values")
    if gaps := [rows[place] for place in np.flatnonzero(np.isnan(values))]:
        notes.append(f"{column} has no value on {lines(gaps)}")
    return values


def _in_order_once(rows: list[Row], numbers: Array, notes: list[str]) -> list[int]:
    """The places of the rows to keep, in order of time."""
    time_s = numbers[:, 0]
    if (np.diff(time_s) < 0).any():
        notes.append("put the rows in order of time")
    first_of: dict[bytes, int] = {}
    for place in np.argsort(time_s, kind="stable").tolist():
        first_of.setdefault(numbers[place].tobytes(), place)
    kept = list(first_of.values())
    if copies := [rows[place] for place in sorted(set(range(len(rows))) - set(kept))]:
        notes.append(f"left out {lines(copies)}, the same as earlier ones")
    if again := [rows[kept[place + 1]] for place in np.flatnonzero(np.diff(time_s[kept]) == 0)]:
        notes.append(f"kept {lines(again)} as repeated measurements at one time")
    return kept


def _held(logged: Array, leading: bool) -> Array:
    """A historian leaves a cell empty while the value does not change."""
    known = np.flatnonzero(np.isfinite(logged))
    places = np.arange(len(logged)) - (not leading)
    return logged[known[np.maximum(np.searchsorted(known, places, "right") - 1, 0)]]


def _constant(tag: Tag, conditions: Mapping[str, Any], notes: list[str]) -> float:
    value = conditions.get(tag.name, tag.initial)
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"--condition {tag.name}: give a number, in {tag.unit}")
    if not tag.allows(value):
        raise InputError(f"--condition {tag.name}: {tag.describe_refusal(value)}")
    if tag.name not in conditions:
        notes.append(f"took {tag.name} to be {value:g} {tag.unit}; --condition says otherwise")
    return float(value)
