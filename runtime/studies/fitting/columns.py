"""Decides which column is the time, and which is which tag."""

import re
from collections.abc import Sequence
from dataclasses import replace

from plant_sim import Role, Tag
from plant_sim.tags import with_role
from runtime.errors import InputError, suggest
from runtime.files.table import Column, Table, is_value
from runtime.files.times import is_clock, is_date
from runtime.studies.fitting.options import DataOptions

_TIME_WORDS = {"t", "time", "timestamp", "datetime", "elapsed", "clock", "zeit", "temps", "tiempo"}
_TIME_WORDS |= {"seconds", "minutes", "hours"}
_SYNONYMS = {"mass": "weight", "temp": "temperature", "water": "moisture"}
_FILLERS = {"content", "raw", "gross", "net", "measured", "of", "the", "sample"}


def time_column(table: Table, options: DataOptions) -> Column:
    if options.time is not None:
        return _chosen(table, options.time, "--time")
    filled = [column for column in table.columns if _first_value(table, column)]
    named = [column for column in filled if _words(column.name) & _TIME_WORDS]
    # "T (K)" is no time, and elapsed time is surer than a clock beside it.
    timed = [c for c in named if c.unit.lower() not in ("k", "c", "\u00b0c", "degc")]
    elapsed = [column for column in timed if not is_moment(table, column)]
    moments = [column for column in filled if is_moment(table, column)]
    clocks = [column for column in moments if ":" in _first_value(table, column)]
    for candidates in (elapsed, clocks):
        if len(candidates) > 1:
            raise InputError(f"{_either(candidates)} may be the time; choose with --time")
        if candidates:
            return candidates[0]
    if any(column.heading for column in table.columns):
        raise InputError(f"which of {_either(filled)} is the time? Say with --time")
    return filled[0]


def is_moment(table: Table, column: Column) -> bool:
    """Whether it holds clock times or dates, not numbers."""
    first = _first_value(table, column)
    return is_clock(first) or is_date(first)


def date_column(table: Table) -> Column | None:
    """One with dates alone, which go with a column of clock times."""
    firsts = ((column, _first_value(table, column)) for column in table.columns)
    return next((column for column, first in firsts if is_date(first) and ":" not in first), None)


def tag_columns(
    table: Table, time: Column, unit: str, tags: Sequence[Tag], options: DataOptions
) -> dict[Tag, Column]:
    """Columns named by ``--column``, then those headed by a tag's name, or else by its words."""
    usable = {t.name: t for t in with_role(tags, Role.SENSOR, Role.TRUTH, Role.ACTUATOR)}
    found: dict[Tag, Column] = {}
    for given, choice in options.columns.items():
        if (name := given.removeprefix(f"{unit}.")) not in usable:
            raise InputError(f"--column: unknown tag '{name}'; {suggest(name, usable)}")
        found[usable[name]] = _chosen(table, choice, "--column")
    taken = {time.index, *(column.index for column in found.values())}
    settled = set(found)
    free = [column for column in table.columns if column.index not in taken and column.name]
    exact = {column: _named(column, unit, list(usable.values())) for column in free}
    guessing = not found and not any(t.role is not Role.ACTUATOR for m in exact.values() for t in m)
    # A tag that a plant has gained must not change how an older file is read.
    guessed = [tag for tag in usable.values() if tag.edition == 1] if guessing else []
    for column in free:
        matches = exact[column] or _resembling(column, guessed)
        if len(matches) > 1:
            names = " or ".join(tag.name for tag in matches[:4])
            raise InputError(f"{column} may be {names}; say which with --column TAG=HEADING")
        for tag in set(matches) - settled:
            if tag in found:
                both = _either([found[tag], column])
                raise InputError(f"{both} may be {tag.name}; choose with --column {tag.name}=N")
            found[tag] = column
    if all(tag.role is Role.ACTUATOR for tag in found):
        others = [column for column in table.columns if column.index != time.index]
        raise InputError(
            f"no tag is known for {_either(others)}; give --column TAG=HEADING or TAG=N "
            "(softplant tags lists them)"
        )
    return found


def _words(text: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).lower()
    return {_SYNONYMS.get(word, word) for word in re.findall(r"[^\W\d_]+|\d+", spaced)} - _FILLERS


def _named(column: Column, unit: str, tags: Sequence[Tag]) -> list[Tag]:
    def letters(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    written = {letters(column.name), letters(column.heading)}
    return [tag for tag in tags if written & {letters(tag.name), letters(unit + tag.name)}]


def _resembling(column: Column, tags: Sequence[Tag]) -> list[Tag]:
    """The heading's words must be the tag's own, and include the quantity that ends its name."""
    words = _words(column.name)
    quantities = {tag: _words(tag.name.rpartition(".")[2]) for tag in tags}
    near = [tag for tag in tags if words <= _words(tag.name) and words & quantities[tag]]
    whole = [tag for tag in near if quantities[tag] <= words]
    # Between an input and a measurement, a wrong guess would turn the fit upside down.
    return whole if whole and len({tag.role for tag in near}) == 1 else near


def _chosen(table: Table, choice: str, flag: str) -> Column:
    by_label = {str(column.index + 1): column for column in table.columns}
    for label in ("name", "heading"):
        by_label |= {getattr(c, label).lower(): c for c in table.columns if getattr(c, label)}
    label, unit = choice.strip(), None
    if label.lower() not in by_label and (with_unit := re.fullmatch(r"(.*?)\s*\[(.*)\]", label)):
        label, unit = with_unit.groups()
    if label.lower() not in by_label:
        raise InputError(f"{flag}: no column '{label}'; {suggest(label, by_label)}")
    column = by_label[label.lower()]
    if not label.isdigit() and sum(c.heading == column.heading for c in table.columns) > 1:
        raise InputError(f"{flag}: several columns are headed {column}; give its number")
    return column if unit is None else replace(column, unit=unit)


def _first_value(table: Table, column: Column) -> str:
    cells = (row.cell(column.index) for row in table.rows[:50])
    return next((str(cell) for cell in cells if is_value(cell)), "")


def _either(columns: Sequence[Column]) -> str:
    return " or ".join(map(str, columns[:6]))
