"""The time of each row, in seconds since the experiment began."""

import numpy as np

from runtime.errors import InputError
from runtime.files.numbers import Cell, is_missing, is_number, to_number
from runtime.files.sheets import Row
from runtime.files.table import Column, Table, is_value, lines
from runtime.files.times import clock_seconds, date_seconds, is_clock, is_date
from runtime.files.units import conversion, is_unit
from runtime.loop.records import Array
from runtime.studies.fitting.columns import date_column, is_moment
from runtime.studies.fitting.options import DataOptions

# No experiment lasts three years, so larger numbers count from some epoch.
_EPOCH_LIKE_S = 1e8


def timed_rows(table: Table, time: Column, used: list[Column], notes: list[str]) -> list[Row]:
    """The rows that have a time. Remarks, and totals below the table, are left out."""
    timed = [row for row in table.rows if is_value(row.cell(time.index))]
    if len(timed) < 2:
        raise InputError(f"{time} holds fewer than two times")
    timed_lines = {row.line for row in timed}
    untimed = [row for row in table.rows if row.line not in timed_lines]
    for row in untimed:
        cell = row.cell(time.index)
        has_values = any(is_number(row.cell(column.index)) for column in used)
        if has_values and row.line < timed[-1].line and not is_missing(cell):
            raise InputError(f"line {row.line}: '{cell}' is not a time")
    if untimed:
        notes.append(f"left out {lines(untimed)}, with no time")
    return timed


def elapsed_seconds(
    table: Table, rows: list[Row], time: Column, mark: str, options: DataOptions, notes: list[str]
) -> Array:
    cells = [(f"line {row.line}", row.cell(time.index)) for row in rows]
    days = date_column(table)
    if days is not None and is_clock(str(cells[0][1])):
        cells = [(f"line {r.line}", f"{r.cell(days.index)} {r.cell(time.index)}") for r in rows]
    if options.start is not None:
        cells.insert(0, ("--start", options.start))
    if is_moment(table, time):
        seconds, from_zero = _moments(cells, time, options, notes), False
    else:
        seconds = _numbers(cells, mark) * _unit_s(time, options)
        from_zero = seconds.min() < _EPOCH_LIKE_S
    origin = 0.0 if from_zero else seconds.min()
    if options.start is not None:
        origin, seconds = seconds[0], seconds[1:]
    if seconds.min() < origin:
        early = rows[int(seconds.argmin())]
        raise InputError(f"line {early.line} comes before the experiment's start; see --start")
    # To the millisecond, which also undoes the rounding of minutes and hours.
    return np.asarray(np.round(seconds - origin, 3), dtype=np.float64)


def _unit_s(time: Column, options: DataOptions) -> float:
    unit = options.time_unit or time.unit
    if not unit:
        raise InputError(f"{time} has no unit; give --time-unit s, min or h")
    try:
        return conversion(unit, "s").factor
    except ValueError as error:
        raise InputError(f"{time}: {error}, with --time-unit") from None


def _numbers(cells: list[tuple[str, Cell]], mark: str) -> Array:
    numbers = []
    for where, cell in cells:
        try:
            numbers.append(to_number(cell, "." if where == "--start" else mark))
        except ValueError as error:
            raise InputError(f"{where}: {error}") from None
    return np.array(numbers)


def _moments(
    cells: list[tuple[str, Cell]], time: Column, options: DataOptions, notes: list[str]
) -> Array:
    texts = [str(cell) for _, cell in cells]
    fits = is_clock if is_clock(texts[-1]) else is_date
    for (where, _), text in zip(cells, texts, strict=True):
        if not fits(text):
            raise InputError(f"{where}: '{text}' is not a time like {texts[-1]}")
    if fits is is_date:
        return np.array(date_seconds(texts, options.date_order))
    leading_s = {"hh:mm": 3600.0, "mm:ss": 60.0}.get(time.unit.lower())
    if options.time_unit or is_unit(time.unit):
        leading_s = _unit_s(time, options)
    seconds, crossings = clock_seconds(texts, leading_s)
    if crossings:
        notes.append("the clock passes midnight")
    if 0 < min(seconds) < 3600 and options.start is None:
        earliest = texts[int(np.argmin(seconds))]
        raise InputError(f"{earliest} may be a clock's time or the time elapsed; give --start")
    return np.array(seconds)
