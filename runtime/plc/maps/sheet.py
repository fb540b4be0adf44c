"""A tag map as a table: a row for each tag and for each setting."""

import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import Any

from runtime.errors import InputError, suggest
from runtime.files.numbers import Cell, decimal_mark, to_number
from runtime.files.sheets import MAX_TABLE_BYTES, Row, Sheet, read_sheet
from runtime.files.text import UNREADABLE, decode, read_bytes
from runtime.plc.maps.schema import COLUMNS, NUMBER_COLUMNS, TagMap

_SETTINGS = [key for key in TagMap.model_fields if key != "tags"]
_NUMBER_SETTINGS = ("format", "plc_timeout_s")
_SPELLINGS = {"node_id": "node", "nodeid": "node", "units": "unit"}
_SPELLINGS |= dict.fromkeys(("comments", "description", "note", "notes", "remarks"), "comment")

Record = dict[str, Cell]


def read_map_sheet(path: Path) -> dict[str, Any]:
    """The tables that the same map would have in TOML."""
    sheet = _read_cells(path)
    try:
        return _document(_records(sheet.rows), sheet.delimiter)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _read_cells(path: Path) -> Sheet:
    """Node ids are full of semicolons, so only the headings can tell the delimiter."""
    content = read_bytes(path, MAX_TABLE_BYTES)
    if _is_workbook(content):
        return read_sheet(path)
    text = decode(content, path)
    if UNREADABLE in text:
        text = decode(content, path, "cp1252")
    for delimiter in ",;\t|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [Row(reader.line_num, [_clean(cell) for cell in cells]) for cells in reader]
        except csv.Error as error:
            raise InputError(f"{path}: line {reader.line_num}: {error}") from None
        if any(map(_is_heading, rows)):
            return Sheet(rows, delimiter, [])
    return Sheet([], "", [])


def _is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _clean(cell: str) -> str:
    text = re.sub("[\u200b-\u200f\u2060\ufeff]", "", cell)
    text = unicodedata.normalize("NFC", re.sub("[\u00a0\u202f]", " ", text)).strip()
    return re.sub(r'^="(.*)"$', r"\1", text)


def _key(cell: Cell) -> str:
    key = re.sub(r"[\s-]+", "_", str(cell).lower().lstrip("# "))
    return _SPELLINGS.get(key, key)


def _is_heading(row: Row) -> bool:
    return {"tag", "node"} <= set(map(_key, row.cells))


def _records(rows: list[Row]) -> dict[int, Record]:
    """The filled cells by line and column. Titles above the headings are passed over."""
    top = next(filter(_is_heading, rows), None)
    if top is None:
        raise InputError("has no row of headings with 'tag' and 'node'; name a TOML map *.toml")
    keys = [_key(cell) for cell in top.cells]
    for key in filter(None, keys):
        if key not in COLUMNS:
            raise InputError(f"line {top.line}: unknown column '{key}'; {suggest(key, COLUMNS)}")
        if keys.count(key) > 1 and key != "comment":
            raise InputError(f"line {top.line}: there are two columns '{key}'")
    records = {}
    for row in rows:
        if row.line <= top.line or _is_heading(row) or str(row.cell(0)).startswith("#"):
            continue
        cells = zip(keys + [""] * len(row.cells), row.cells, strict=False)
        record = {key: cell for key, cell in cells if cell != "" and key != "comment"}
        if "" in record or re.fullmatch(r"nsu?=[^;]*", str(record.get("node"))):
            raise InputError(
                f"line {row.line} does not fit the headings; quote a cell that holds the separator"
            )
        if record:
            records[row.line] = record
    return records


def _number_keys(record: Record) -> list[str]:
    keys = ["node"] if _key(record.get("tag", "")) in _NUMBER_SETTINGS else NUMBER_COLUMNS
    return [key for key in keys if key in record]


def _document(records: dict[int, Record], delimiter: str) -> dict[str, Any]:
    numbers = [(line, row[key]) for line, row in records.items() for key in _number_keys(row)]
    mark = decimal_mark(numbers, delimiter, "write it with no separator or with other decimals")
    document: dict[str, Any] = {"tags": {}}
    for line, record in records.items():
        try:
            record |= {key: to_number(record[key], mark) for key in _number_keys(record)}
        except ValueError as error:
            raise InputError(f"line {line}: {error}") from None
        name = str(record.pop("tag", ""))
        if name in document["tags"] or _key(name) in document:
            raise InputError(f"line {line}: {name} is given twice")
        if "." in name:
            document["tags"][name] = record
        elif _key(name) not in _SETTINGS:
            hint = suggest(name, _SETTINGS)
            raise InputError(f"line {line}: '{name}' is neither Unit.Tag nor a setting; {hint}")
        elif "node" in record:
            document[_key(name)] = record["node"]
    return document
