"""One experiment's files, as named signals that begin at time 0."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from runtime.errors import InputError, prefixed, suggest
from runtime.files.logs import jumps
from runtime.files.logs.clocks import Array, duration_s
from runtime.files.logs.layouts import Source
from runtime.files.logs.log_file import LogFile
from runtime.files.logs.options import LogOptions
from runtime.files.logs.window import Window, align, given_window, phase_window
from runtime.files.numbers import Cell, written
from runtime.files.sheets import Row
from runtime.files.table import Column, lines
from runtime.files.units import Conversion, conversion, same_kind

_LOST_SHARE = 0.25


@dataclass(frozen=True)
class Logged:
    """A signal that has not been read yet. Files that follow each other each have a part of it."""

    column: Column
    parts: tuple[tuple[LogFile, Source], ...]

    def __str__(self) -> str:
        return str(self.column)

    def with_unit(self, unit: str | None) -> "Logged":
        return self if unit is None else replace(self, column=replace(self.column, unit=unit))


@dataclass(frozen=True)
class Signal:
    """Values in order of time, with no gaps; a time may repeat."""

    column: Column
    time_s: Array
    values: Array
    origins: Sequence[tuple[int, Cell]]
    """The line and the cell of each value."""


class Log:
    """``notes`` tell how it was read, and ``doubts`` what may have been misread."""

    def __init__(
        self,
        paths: Sequence[Path],
        options: LogOptions,
        is_tag: Callable[[Column], bool] = lambda _: False,
    ) -> None:
        self.name = f"{paths[0]} (+{len(paths) - 1})" if len(paths) > 1 else str(paths[0])
        self.options = options
        self.files = _in_one_date_order(paths, options, is_tag)
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.signals = _by_heading((f, source) for f in self.files for source in f.sources)
        self._used: set[Source] = set()
        with prefixed(self.name):
            leading = align(self.files, options)
            self.window = given_window(leading, options)
            if options.phase is not None:
                self.window = self._phase(options.phase, leading, duration_s(options.end or ""))
            for file in self.files:
                if file not in leading:
                    file.shift_s = self.window.start_s
                self._describe(file)

    def choose(self, choice: str, flag: str) -> list[Logged]:
        """What a user means by ``[FILE:]HEADING[UNIT]``, or by several with commas between."""
        named = [self._find(choice, flag)]
        if named == [None] and "," in choice:
            parts = [part.strip() for part in re.split(r",(?![^\[]*\])", choice)]
            last_unit = re.search(r"\[[^\[\]]*\]$", parts[-1])
            unit = last_unit[0] if last_unit else ""
            parts = [part if part.endswith("]") else part + unit for part in parts]
            named = [self._find(part, flag) for part in parts]
            choice = parts[named.index(None)] if None in named else choice
        if None in named:
            label = re.sub(r"(?<=.)\s*\[[^\[\]]*\]$", "", choice.strip())
            known = [each.column.heading or each.parts[0][1].aliases[0] for each in self.signals]
            raise InputError(f"{flag}: no column '{label}'; {suggest(label, known)}")
        return [each for each in named if each is not None]

    def read(self, logged: Logged, with_edges: bool = False) -> Signal:
        """Its values in the window. The edges are the nearest values on either side of that."""
        self.use(logged)
        times, numbers, rows, cells, owners = [], [], [], [], []
        for number, (file, source) in enumerate(logged.parts):
            time_s = self._relative(file.seconds(source))
            with prefixed(file.path if len(self.files) > 1 else None):
                values, notes = file.numbers(source, self._inside(time_s).tolist())
            self._note(file, notes)
            places = np.flatnonzero(np.isfinite(time_s + values))
            if len(places) and time_s[places[0]] > time_s[places[-1]]:
                places = places[::-1]
            own_rows, own_cells = file.rows(source), file.cells(source)
            self._check_unit(logged.column, logged.column.unit, source.column.unit)
            if with_edges:
                self._check_gaps(logged, time_s, values, own_cells)
            times.append(time_s[places])
            numbers.append(values[places])
            rows += [own_rows[place] for place in places]
            cells += [own_cells[place] for place in places]
            owners += [number] * len(places)
        time_s, values = np.concatenate(times), np.concatenate(numbers)
        kept = self._in_order_once(logged, time_s, values, rows, np.array(owners))
        inside = np.flatnonzero(self._inside(time_s[kept]))
        self._check_course(logged, time_s, rows, np.array(owners), np.sort(kept[inside]))
        if with_edges:
            first, last = np.searchsorted(time_s[kept], [0, self.length_s + 1e-4]).tolist()
            inside = np.arange(max(first - 1, 0), min(last + 1, len(kept)))
        kept = kept[inside]
        origins = [(rows[place].line, cells[place]) for place in kept]
        return Signal(logged.column, time_s[kept], values[kept], origins)

    def ignore(self, choice: str) -> None:
        """Leave out the signals that ``choice`` names, where * stands for any text."""
        fitting = [s for s in self.signals if fnmatchcase(s.column.heading.lower(), choice.lower())]
        for logged in fitting or self.choose(choice, "--ignore"):
            self.use(logged)

    def use(self, logged: Logged) -> None:
        self._used.update(source for _, source in logged.parts)

    def unused(self) -> list[Logged]:
        return [each for each in self.signals if each.parts[0][1] not in self._used]

    @property
    def used_flags(self) -> set[str]:
        """So far. See `LogOptions.without_effect`."""
        return {flag for file in self.files for flag in file.used_flags}

    @property
    def length_s(self) -> float:
        return round(self.window.end_s - self.window.start_s, 3)

    def _relative(self, seconds: Array) -> Array:
        # To the millisecond, which also undoes the rounding of minutes, hours and days.
        return np.asarray(np.round(seconds - self.window.start_s, 3), dtype=np.float64)

    def _inside(self, time_s: Array) -> np.ndarray:
        return (time_s >= 0) & (time_s <= self.length_s)

    def _find(self, choice: str, flag: str) -> Logged | None:
        label, among = choice.strip(), self.signals
        for file in self.files:
            for prefix in {f"{file.path}:", f"{file.path.name}:"}:
                if label.startswith(prefix):
                    label = label.removeprefix(prefix)
                    among = _by_heading((file, source) for source in file.sources)
        with_unit = re.fullmatch(r"(.+?)\s*\[([^\[\]]*)\]", label)
        for name, unit in [(label, None), *([(with_unit[1], with_unit[2])] if with_unit else [])]:
            for labels_of in (_headings, _other_names):
                found = [each for each in among if name.lower() in labels_of(each)]
                if len(found) > 1:
                    remedy = "its number or its whole name"
                    remedy += ", after its file's name and a colon" * (len(self.files) > 1)
                    raise InputError(f"{flag}: several columns are called '{name}'; give {remedy}")
                if found:
                    return found[0].with_unit(unit)
        return None

    def _phase(self, given: str, leading: Sequence[LogFile], length_s: float | None) -> Window:
        heading, equals, value = given.rpartition("=")
        if not (heading and equals and value):
            raise InputError(f"--phase {given}: write COLUMN=VALUE, such as Phase=primary")
        logged, *others = self.choose(heading, "--phase")
        if others:
            raise InputError(f"--phase {given}: name one column")
        if any(file not in leading for file, _ in logged.parts):
            raise InputError(f"--phase: {logged} must be in a file that has times of day")
        self.use(logged)
        time_s = np.concatenate([file.seconds(source) for file, source in logged.parts])
        cells = [cell for file, source in logged.parts for cell in file.cells(source)]
        return phase_window(self.window, time_s, cells, value, length_s)

    def _describe(self, file: LogFile) -> None:
        clock, rows = file.clock, file.table.rows
        others = "".join(f", and {c.column} agrees" for c in file.clocks if c is not clock)
        notes = [*file.notes, f"{clock.column} is the time{others}", *filter(None, [clock.note])]
        if untimed := [rows[place] for place in np.flatnonzero(np.isnan(clock.seconds))]:
            notes.append(f"left out {lines(untimed)}, with no time")
        time_s = self._relative(clock.seconds + file.shift_s)
        inside = np.flatnonzero(self._inside(time_s))
        if not len(inside) and all(
            not self._inside(self._relative(f.seconds())).any() for f in self.files
        ):
            last = written(rows[int(np.nanargmax(time_s))].cell(clock.column.index))
            raise InputError(
                f"no row is in the part chosen; the log is from {clock.example} to {last}"
            )
        if outside := int(np.isfinite(time_s).sum()) - len(inside):
            used = (
                f"lines {rows[inside[0]].line} to {rows[inside[-1]].line}"
                if len(inside)
                else "none"
            )
            notes.append(f"the part chosen is {used}; left out {outside} other rows")
        self._note(file, notes)
        if clock.needs_a_unit and self.options.time_unit:
            self._check_unit(clock.column, self.options.time_unit, clock.column.unit)
        if (place := jumps.clock_change(clock, inside)) is not None:
            self.doubts.append(
                f"at line {rows[place].line} of {file.path.name} the clock may have changed by an "
                "hour, for daylight saving; if so, export the times in UTC"
            )

    def _in_order_once(
        self, logged: Logged, time_s: Array, values: Array, rows: list[Row], owners: Array
    ) -> np.ndarray:
        """The places of the values to keep, in order of time."""
        order = np.argsort(time_s, kind="stable")
        same_time = np.diff(time_s[order]) == 0
        copy = np.r_[False, same_time & (np.diff(values[order]) == 0)][: len(order)]
        again = np.r_[False, same_time][: len(order)] & ~copy
        if (again[1:] & (np.diff(owners[order]) != 0)).sum() > 2:
            raise InputError(
                f"several files have {logged} at the same times, with different values; "
                f"choose each as FILE:{logged.column.heading}"
            )
        notes = ["put the rows in order of time"] if (np.diff(time_s) < 0).any() else []
        inside = self._inside(time_s[order])
        if copies := [rows[place] for place in order[copy & inside]]:
            notes.append(f"left out {lines(copies)} of {logged}, the same as earlier ones")
        if repeats := [rows[place] for place in order[again & inside]]:
            notes.append(f"kept {lines(repeats)} of {logged} as repeated measurements at one time")
        self._note(logged.parts[0][0], notes)
        return np.asarray(order[~copy])

    def _check_unit(self, column: Column, taken: str, stated: str) -> None:
        if same_kind(taken, stated) and conversion(taken, stated) != Conversion():
            self._doubt(f"{column} was read in {taken}, but its file says {stated}")

    def _check_gaps(self, logged: Logged, time_s: Array, values: Array, cells: list[Cell]) -> None:
        """Of an input. An empty cell may only say that it has not changed."""
        filled = self._inside(time_s) & np.array([cell != "" for cell in cells], dtype=bool)
        if (lost := int(np.isnan(values[filled]).sum())) > max(_LOST_SHARE * filled.sum(), 2):
            self._doubt(
                f"{logged} has no good value in {lost} of {filled.sum()} rows, "
                "and may have moved unseen"
            )

    def _check_course(
        self, logged: Logged, time_s: Array, rows: list[Row], owners: Array, used: np.ndarray
    ) -> None:
        """Sorting the ``used`` places by time must not weave two courses into one."""
        if len(used) > 5 and 2 * len(np.unique(time_s[used])) <= len(used) + 1:
            self._doubt(
                f"{logged} has several values at each time, which were taken as one signal; "
                "if a column tells them apart, give --tag-column"
            )
            return
        for own in np.split(used, np.flatnonzero(np.diff(owners[used])) + 1):
            if (place := jumps.restart(time_s[own])) is not None:
                self._doubt(
                    f"the time of {logged} goes back near line {rows[own[place]].line}, and "
                    "the rows were sorted; check for a timer that restarts, a 12-hour clock "
                    "or a second run"
                )

    def _doubt(self, text: str) -> None:
        self.doubts += [text] * (text not in self.doubts)

    def _note(self, file: LogFile, notes: Iterable[str]) -> None:
        prefix = f"in {file.path.name}, " * (len(self.files) > 1)
        self.notes += [prefix + note for note in notes if prefix + note not in self.notes]


def _in_one_date_order(
    paths: Sequence[Path], options: LogOptions, is_tag: Callable[[Column], bool]
) -> list[LogFile]:
    """Whether day or month is first does not matter in one day's file, but does between two."""
    files = [LogFile(path, options, is_tag) for path in paths]
    examples = [c.example for file in files for c in file.clocks if c.kind == "date"]
    days = {text.split()[0] for text in examples}
    unclear = [day for day in days if re.match(r"((0?\d|1[0-2])[-/.]){2}", day)]
    if options.date_order or len(files) < 2 or len(days) < 2 or not unclear:
        return files
    readings = []
    for order in ("dmy", "mdy"):
        with suppress(InputError):
            readings.append([LogFile(p, replace(options, date_order=order), is_tag) for p in paths])
    starts_s = [
        [np.nanmin(c.seconds) for file in each for c in file.clocks if c.kind == "date"]
        for each in readings
    ]
    if len(readings) == 2 and np.ptp(np.diff(starts_s, axis=0)) > 1:
        raise InputError(
            f"{paths[0]}: {min(unclear)} may have its day or month first; "
            "give --date-order dmy or mdy"
        )
    return readings[0] if readings else files


def _by_heading(parts: Iterable[tuple[LogFile, Source]]) -> list[Logged]:
    """The same heading in two files is one signal, but twice in one file it is two."""
    groups: dict[tuple[str | int, int], list[tuple[LogFile, Source]]] = {}
    seen: dict[tuple[int, str], int] = {}
    for file, source in parts:
        key = (id(file), source.column.heading)
        seen[key] = seen.get(key, 0) + 1
        groups.setdefault((source.column.heading, seen[key]), []).append((file, source))
    return [Logged(group[0][1].column, tuple(group)) for group in groups.values()]


def _headings(logged: Logged) -> set[str]:
    return {logged.column.heading.lower()} - {""}


def _other_names(logged: Logged) -> set[str]:
    aliases = (alias for _, source in logged.parts for alias in source.aliases)
    return {name.lower() for name in (logged.column.name, *aliases)} - {""}
