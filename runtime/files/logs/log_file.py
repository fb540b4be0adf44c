"""One file of a log: its clocks, its sources, and the numbers in them."""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from runtime.errors import InputError, prefixed
from runtime.files.logs import layouts, timing
from runtime.files.logs.clocks import Array, Clock, read_clock
from runtime.files.logs.layouts import Source
from runtime.files.logs.options import LogOptions
from runtime.files.logs.quality import judge, vouches_for
from runtime.files.numbers import Cell, is_missing, is_number, is_state, to_number, written
from runtime.files.sheets import Row, read_sheet
from runtime.files.table import Column, find_table, lines


class LogFile:
    """``is_tag`` knows the headings that name a signal, and so are neither a time nor a key."""

    def __init__(self, path: Path, options: LogOptions, is_tag: Callable[[Column], bool]) -> None:
        self.path, self._options = path, options
        sheet = read_sheet(path, encoding=options.encoding, sheet=options.sheet)
        with prefixed(path):
            table = find_table(sheet)
            self.notes = [*sheet.notes, *table.notes]
            if marks := [row for row in table.rows if re.match(r"\$RT_\w+\$", str(row.cells[0]))]:
                self.notes.append(f"left out {lines(marks)}, which WinCC writes about itself")
                spare = {row.line for row in marks}
                table = replace(table, rows=[row for row in table.rows if row.line not in spare])
            self.table = table
            times = timing.time_columns(table, options, is_tag)
            days = timing.date_column(table)
            self._own_clocks: list[Clock] = []
            if timing.are_paired(times, table):
                self._own_clocks = [read_clock(table, column, days, options) for column in times]
                self.clocks = self._own_clocks[:1]
                self.notes.append("each value has its own times, in the column before it")
            else:
                self.clocks = timing.agreeing_clocks(table, times, options)
            self.sources = self._find_sources([*times, *filter(None, [days])], is_tag)
        self.clock = self.clocks[0]
        self.shift_s = 0.0
        """What puts this file's times on the clock of the whole log."""
        self._judges: dict[Column, Callable[[Cell], bool]] = {}
        self.used_flags = {"--encoding" if sheet.delimiter else "--sheet"}
        """Those that have had something to act on, of the flags that may have nothing."""
        for clock in self._own_clocks or self.clocks:
            if clock.needs_a_unit:
                self.used_flags.add("--time-unit")
            if clock.kind == "date":
                self.used_flags.add("--date-order")

    def seconds(self, source: Source | None = None) -> Array:
        """The time of each row of ``source``, or else all times of the file."""
        if source is None:
            every = np.concatenate([c.seconds for c in self._own_clocks or [self.clock]])
            return np.asarray(every[np.isfinite(every)] + self.shift_s)
        return np.asarray(self._clock_of(source).seconds[source.places] + self.shift_s)

    def rows(self, source: Source) -> list[Row]:
        return [self.table.rows[place] for place in source.places]

    def cells(self, source: Source) -> list[Cell]:
        return [
            next((cell for index in source.cells if not is_missing(cell := row.cell(index))), "")
            if len(source.cells) > 1
            else row.cell(source.cells[0])
            for row in self.rows(source)
        ]

    def numbers(self, source: Source, wanted: Sequence[bool]) -> tuple[Array, list[str]]:
        """The value of each row, NaN for a gap, and notes on the gaps in the ``wanted`` rows."""
        rows, cells = self.rows(source), self.cells(source)
        self._check_times(source, rows, cells)
        rejections = self._rejections(source, rows)
        numbered = [(row.line, cell) for row, cell in zip(rows, cells, strict=True)]
        mark = self._options.decimal or self.table.decimal_mark(numbered)
        read = {cell: self._number(cell, mark) for cell in set(cells)}
        values = np.full(len(rows), np.nan)
        empty, states, rejected = [], Counter[str](), Counter[str]()
        for place, (row, cell, rejection) in enumerate(zip(rows, cells, rejections, strict=True)):
            number = read[cell]
            if not rejection and isinstance(number, float) and not math.isnan(number):
                values[place] = number
            elif not wanted[place]:
                continue
            elif rejection:
                rejected[rejection] += 1
            elif isinstance(number, ValueError):
                raise InputError(
                    f"line {row.line}, {source.column}: {number}; "
                    f"mend it, or give --missing '{cell}' if it stands for no value"
                )
            elif cell == "":
                empty.append(row)
            else:
                states[written(cell)] += 1
        notes = [f"{source.column} has no value on {lines(empty)}"] if empty else []
        if states:
            notes.append(f"{source.column} has gaps where it reads {_counted(states)}")
        if rejected:
            notes.append(f"{source.column} has gaps where it is marked {_counted(rejected)}")
        return values, notes

    def _find_sources(self, times: list[Column], is_tag: Callable[[Column], bool]) -> list[Source]:
        table, given = self.table, self._options.tag_column
        if given is not None:
            tags: Column | None = table.column(given, "--tag-column")
        else:
            tags = layouts.tag_column(table, times, self.clocks[0].seconds, is_tag)
        if tags is None:
            return layouts.column_sources(table, times)
        sources = layouts.row_sources(table, tags, times)
        self.notes.append(f"has one tag a row, and {len(sources)} in all, as {tags} names them")
        return sources

    def _clock_of(self, source: Source) -> Clock:
        before = [clock for clock in self._own_clocks if clock.column.index < source.cells[0]]
        return max(before, key=lambda clock: clock.column.index, default=self.clock)

    def _check_times(self, source: Source, rows: list[Row], cells: list[Cell]) -> None:
        """Remarks, and totals below the table, have no time. A value among the rest must."""
        clock = self._clock_of(source)
        timed = np.isfinite(clock.seconds[source.places])
        last = max(np.flatnonzero(timed), default=0)
        for place in np.flatnonzero(~timed[:last]):
            time = rows[place].cell(clock.column.index)
            if is_number(cells[place]) and not is_missing(time):
                raise InputError(f"line {rows[place].line}: '{time}' is not a time")

    def _rejections(self, source: Source, rows: list[Row]) -> list[str]:
        """For each row, the quality that speaks against it, if one does."""
        found = [""] * len(rows)
        for column in source.qualities:
            if column not in self._judges:
                every = [row.cell(column.index) for row in self.table.rows]
                self._judges[column] = judge(column, every, self._options.good)
                self.used_flags |= {
                    f"--good {given}"
                    for cell in set(every)
                    for given in self._options.good
                    if vouches_for(given, cell)
                }
            for place, row in enumerate(rows):
                if not self._judges[column](cell := row.cell(column.index)):
                    found[place] = f"{column.heading} = {written(cell)}"
        return found

    def _number(self, cell: Cell, mark: str) -> float | ValueError:
        number: float | ValueError
        try:
            number = math.nan if is_state(cell) else to_number(cell, mark)
        except ValueError as error:
            number = error
        for given in self._options.missing:
            is_same_number = isinstance(number, float) and same_value(number, given)
            if is_same_number or written(cell).lower() == given.lower():
                self.used_flags.add(f"--missing {given}")
                return math.nan
        return number


def same_value(cell: Cell, given: str) -> bool:
    """Whether a user who types ``given`` means ``cell``: 4 means 4.0, and 999.9 means 999,9."""
    try:
        first, second = (float(written(each).replace(",", ".")) for each in (cell, given))
    except ValueError:
        return written(cell).lower() == given.strip().lower()
    # A historian that keeps singles writes 999.9 as 999.900024.
    return math.isclose(first, second, rel_tol=1e-7)


def _counted(counts: Counter[str]) -> str:
    shown = (f"'{text}' ({count} row{'s' * (count > 1)})" for text, count in counts.most_common(5))
    return ", ".join(shown) + ", and more" * (len(counts) > 5)
