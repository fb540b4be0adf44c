"""A tag map as a table: a row for each tag and for each setting."""

import csv
import io
import re
import unicodedata
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from runtime.errors import InputError, suggest
from runtime.files import limits
from runtime.files.numbers import Cell, decimal_mark, to_number
from runtime.files.sheets import Row, Sheet, is_workbook, read_sheet
from runtime.files.text import decode_table, read_bytes
from runtime.plc.maps.schema import COLUMNS, NUMBER_COLUMNS, MapSettings, Problem

_SETTINGS = list(MapSettings.model_fields)
_NUMBER_SETTINGS = ("format", "plc_timeout_s", "device_id")
_SPELLINGS = {"node_id": "node", "nodeid": "node", "address": "node", "units": "unit"}
_SPELLINGS |= {"data_type": "type"}
_SPELLINGS |= dict.fromkeys(("comments", "description", "note", "notes", "remarks"), "comment")

Record = dict[str, Cell]


class MapDocument(NamedTuple):
    """A map's tables as TOML would give them. A cell that could not be read has the value None."""

    tables: dict[str, Any]
    lines: dict[str, int]
    """By key."""
    problems: list[Problem]
    warnings: list[str]


def read_map_sheet(path: Path) -> MapDocument:
    sheet = _read_cells(path)
    top = next(filter(_is_heading, sheet.rows), None)
    if top is None:
        raise InputError(
            f"{path}: has no row of headings with 'tag' and 'node'; name a TOML map *.toml"
        )
    reading = _Reading()
    reading.add_all(reading.records(top, sheet.rows), sheet.delimiter)
    return MapDocument(reading.document, reading.lines, reading.problems, sheet.notes)


def _read_cells(path: Path) -> Sheet:
    """Node ids are full of semicolons, so only the headings can tell the delimiter."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(content):
        # Other sheets, such as a cover, are no cause for a warning.
        return replace(read_sheet(path, usual_sheet="Map"), notes=[])
    text, notes = decode_table(content, path)
    notes = [f"{note}; if that misreads a name, save it as UTF-8" for note in notes]
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}: line {reader.line_num}: {error}") from None
        if any(map(_is_heading, rows)):
            return Sheet(rows, delimiter, notes)
    return Sheet([], "", [])


def _clean(cell: str) -> str:
    text = re.sub("[\u200b-\u200f\u2060\ufeff]", "", cell)
    text = unicodedata.normalize("NFC", re.sub("[\u00a0\u202f]", " ", text)).strip()
    return re.sub(r'^="(.*)"$', r"\1", text)


def _key(cell: Cell) -> str:
    key = re.sub(r"[\s-]+", "_", str(cell).lower().lstrip("# "))
    return _SPELLINGS.get(key, key)


def _is_heading(row: Row) -> bool:
    return {"tag", "node"} <= set(map(_key, row.cells))


def _number_keys(record: Record) -> list[str]:
    keys = ["node"] if _key(record.get("tag", "")) in _NUMBER_SETTINGS else NUMBER_COLUMNS
    return [key for key in keys if key in record]


class _Reading:
    """Turns rows into tables, and goes on past each fault."""

    def __init__(self) -> None:
        self.document: dict[str, Any] = {"tags": {}}
        self.lines: dict[str, int] = {}
        self.problems: list[Problem] = []

    def records(self, top: Row, rows: list[Row]) -> dict[int, Record]:
        """The filled cells by line and column. Titles above the headings are passed over."""
        keys, records = self._columns(top), {}
        for row in rows:
            if row.line <= top.line or _is_heading(row) or str(row.cell(0)).startswith("#"):
                continue
            cells = zip(keys + [""] * len(row.cells), row.cells, strict=False)
            record = {key: cell for key, cell in cells if cell != "" and key != "comment"}
            if "" in record or re.fullmatch(r"(.* of )?nsu?=[^;]*", str(record.get("node"))):
                advice = "quote a cell that holds the separator"
                self._blame(row.line, f"does not fit the headings; {advice}")
            elif record:
                records[row.line] = record
        return records

    def add_all(self, records: dict[int, Record], delimiter: str) -> None:
        numbers = [(line, row[key]) for line, row in records.items() for key in _number_keys(row)]
        try:
            mark = decimal_mark(
                numbers, delimiter, "write it with no separator or with other decimals"
            )
        except InputError as error:
            self.problems.append(Problem("", str(error)))
            mark = ""
        for line, record in records.items():
            self._add(line, record, mark)

    def _columns(self, top: Row) -> list[str]:
        """One that is wrong is passed over, as a comment is."""
        keys: list[str] = []
        for key in map(_key, top.cells):
            fault = ""
            if key and key not in COLUMNS:
                fault = f"unknown column '{key}'; {suggest(key, COLUMNS)}"
            elif key in keys and key not in ("", "comment"):
                fault = f"there are two columns '{key}'"
            if fault:
                self._blame(top.line, fault)
            keys.append("comment" if fault else key)
        return keys

    def _add(self, line: int, record: Record, mark: str) -> None:
        """With no decimal mark to go by, only whole numbers are read."""
        name = str(record.get("tag", ""))
        key = f"tags.{name}" if "." in name else _key(name)
        if key in self.lines:
            return self._blame(line, f"{name} is given twice")
        if "." not in name and key not in _SETTINGS:
            hint = suggest(name, _SETTINGS)
            return self._blame(line, f"'{name}' is neither Unit.Tag nor a setting; {hint}")
        table: dict[str, Cell | None] = {k: cell for k, cell in record.items() if k != "tag"}
        for column in _number_keys(record):
            try:
                is_clear = mark or not re.search("[.,]", str(record[column]))
                table[column] = to_number(record[column], mark or ".") if is_clear else None
                self.problems += [Problem(key, "")] * (not is_clear)
            except ValueError as error:
                table[column] = None
                self.problems.append(Problem(key, str(error)))
        if "." in name:
            self.lines[key], self.document["tags"][name] = line, table
        elif extra := sorted(table.keys() - {"node"}):
            self._blame(line, f"{name} is a setting, and takes no {' or '.join(extra)}")
        if "." not in name and "node" in table:
            self.lines[key], self.document[key] = line, table["node"]
        return None

    def _blame(self, line: int, text: str) -> None:
        self.lines[f"line {line}"] = line
        self.problems.append(Problem(f"line {line}", text))
