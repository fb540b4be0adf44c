"""A column of times, in seconds."""

import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from runtime.errors import InputError
from runtime.files.logs.options import LogOptions
from runtime.files.numbers import Cell, is_number, to_number, written
from runtime.files.table import Column, Table, is_value
from runtime.files.times import (
    DAY_S,
    clock_seconds,
    date_seconds,
    is_clock,
    is_date,
    is_unclear_clock,
    utc_offset_s,
)
from runtime.files.units import conversion, is_unit

Array = NDArray[np.float64]

_SERIAL_1970 = 25569
# Name, seconds in a count, and the count at the start of 1970.
_EPOCHS = (
    ("seconds since 1970", 1.0, 0.0),
    ("milliseconds since 1970", 1e-3, 0.0),
    ("microseconds since 1970", 1e-6, 0.0),
    ("nanoseconds since 1970", 1e-9, 0.0),
    ("Windows file times", 1e-7, 11644473600e7),
    (".NET ticks", 1e-7, 62135596800e7),
    ("a spreadsheet's serial dates", DAY_S, _SERIAL_1970),
    ("MATLAB's serial dates", DAY_S, 719529.0),
)
_WINCC = ("WinCC's millionths of a day", DAY_S / 1e6, _SERIAL_1970 * 1e6)
# From 1995 to 2060, in which no two of these counts can be taken for each other.
_EARLIEST_S, _LATEST_S = 7.9e8, 2.84e9
# No experiment lasts three years, so larger numbers count from some epoch.
_EPOCH_LIKE_S = 1e8


class NoUnitError(InputError):
    """Numbers that are times, in no known unit."""


@dataclass(frozen=True)
class Clock:
    """``seconds`` has a value for each row of the table, NaN where that has no time.

    They count from the experiment's zero, from a midnight, or from 1970, as ``kind`` says.
    """

    column: Column
    kind: Literal["elapsed", "clock", "date"]
    seconds: Array
    example: str
    """The first time, as written."""
    unit_s: float | None = None
    """Of a count, or of a clock's first field."""
    zero_s: float = 0.0
    note: str = ""

    @property
    def needs_a_unit(self) -> bool:
        return is_number(self.example) or is_unclear_clock(self.example)

    def moment(self, text: str, date_order: str | None, after_s: float = -math.inf) -> float:
        """``text``, written as a user would, on this clock. Raises ValueError if it is not."""
        if is_number(text) and is_number(self.example):
            return to_number(text, "," if "," in text else ".") * (self.unit_s or 1) + self.zero_s
        if is_date(text) and self.kind == "date":
            if is_number(self.example):
                return date_seconds([text], date_order)[0]
            local_s = 0.0 if utc_offset_s(text) is not None else utc_offset_s(self.example) or 0.0
            first_s, given_s = date_seconds([self.example, text], date_order)
            return given_s - local_s - first_s + float(self.seconds[np.isfinite(self.seconds)][0])
        if is_clock(text) and self.kind != "elapsed":
            return self._time_of_day(text, after_s)
        raise ValueError(f"'{text}' is not a time like {self.example}")

    def _time_of_day(self, text: str, after_s: float) -> float:
        leading_s = self.unit_s if self.kind == "clock" and self.unit_s else 3600.0
        time_s = clock_seconds([text], leading_s)[0][0] - (utc_offset_s(self.example) or 0.0)
        low_s, high_s = max(np.nanmin(self.seconds), after_s), np.nanmax(self.seconds)
        days = range(math.ceil((low_s - time_s) / DAY_S), math.floor((high_s - time_s) / DAY_S) + 1)
        if len(days) > 1:
            raise ValueError(
                f"the log passes {text} on {len(days)} days; give the date, or a time such as +14h"
            )
        return time_s + DAY_S * (
            days[0] if days else round(((low_s + high_s) / 2 - time_s) / DAY_S)
        )


def read_clock(table: Table, column: Column, days: Column | None, options: LogOptions) -> Clock:
    """``days`` is a column of dates that goes with clock times."""
    timed = {cell: is_value(cell) for cell in {row.cell(column.index) for row in table.rows}}
    places = [place for place, row in enumerate(table.rows) if timed[row.cell(column.index)]]
    if len(places) < 2:
        raise InputError(f"{column} holds fewer than two times")
    rows = [table.rows[place] for place in places]
    cells = [(row.line, row.cell(column.index)) for row in rows]
    seconds = np.full(len(table.rows), np.nan)
    if is_number(cells[0][1]):
        counts = _counts(cells, options.decimal or table.decimal_mark(cells))
        note, unit_s, zero_s = _counting(column, counts, options.time_unit)
        seconds[places] = counts * unit_s + zero_s
        is_dated = bool(np.nanmin(seconds) >= _EPOCH_LIKE_S)
        example = written(cells[0][1])
        return Clock(
            column, "date" if is_dated else "elapsed", seconds, example, unit_s, zero_s, note
        )
    texts = [written(cell) for _, cell in cells]
    if days is not None and is_clock(texts[0]):
        day = ""
        for place, row in enumerate(rows):
            day = written(row.cell(days.index)) or day
            texts[place] = f"{day} {texts[place]}"
    fits = is_clock if is_clock(texts[0]) else is_date
    for row, text in zip(rows, texts, strict=True):
        if not fits(text):
            raise InputError(f"line {row.line}: '{text}' is not a time like {texts[0]}")
    if fits is is_date:
        seconds[places] = date_seconds(texts, options.date_order)
        return Clock(column, "date", seconds, texts[0])
    leading_s = {"hh:mm": 3600.0, "mm:ss": 60.0}.get(column.unit.lower())
    if options.time_unit or is_unit(column.unit):
        leading_s = _unit_s(column, options.time_unit)
    seconds[places], crossings = clock_seconds(texts, leading_s)
    note = "the clock passes midnight" if crossings else ""
    return Clock(column, "clock", seconds, texts[0], leading_s, note=note)


def _counts(cells: list[tuple[int, Cell]], mark: str) -> Array:
    counts = np.empty(len(cells))
    for place, (line, cell) in enumerate(cells):
        try:
            counts[place] = to_number(cell, mark)
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
    return counts


def _counting(column: Column, counts: Array, given_unit: str | None) -> tuple[str, float, float]:
    """A note, the seconds in a count, and the time of the count 0."""
    stated = given_unit or (column.unit if is_unit(column.unit) else "")
    epochs = [_WINCC, *_EPOCHS] if column.heading == "Time_ms" and not given_unit else _EPOCHS
    step = float(np.median(np.abs(np.diff(np.unique(counts))))) if np.ptp(counts) else 0.0
    for epoch in epochs:
        name, unit_s, count_1970 = epoch
        low_s, high_s = (np.array([counts.min(), counts.max()]) - count_1970) * unit_s
        agrees = not stated or epoch is _WINCC or _unit_s(column, given_unit) == unit_s
        # Whole days apart, the counts are more likely seconds that began long ago.
        if agrees and _EARLIEST_S < low_s <= high_s < _LATEST_S and step * unit_s < DAY_S / 10:
            return f"{column} counts {name}", unit_s, -count_1970 * unit_s
    return "", _unit_s(column, given_unit), 0.0


def _unit_s(column: Column, given: str | None) -> float:
    if not (unit := given or column.unit):
        raise NoUnitError(f"{column} has no unit; give --time-unit s, min or h")
    try:
        return conversion(unit, "s").factor
    except ValueError as error:
        raise InputError(f"{column}: {error}, with --time-unit") from None


def duration_s(text: str) -> float | None:
    """Of a time such as +90min; None if ``text`` is not of that form."""
    match = re.fullmatch(r"\+\s*(\d+(?:\.\d+)?)\s*([a-z]+)", text.strip())
    try:
        return match and float(match[1]) * conversion(match[2], "s").factor
    except ValueError as error:
        raise InputError(f"{text}: {error}") from None
