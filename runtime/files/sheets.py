"""The cells of a CSV, TSV, spreadsheet or MATLAB file, before any meaning is put on them."""

import codecs
import csv
import io
import math
import re
import unicodedata
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import date, time, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from runtime.errors import InputError, prefixed, suggest
from runtime.files import limits, matlab
from runtime.files.text import decode, decode_table, read_bytes

# In order of preference: a file of semicolons is often full of commas too.
_DELIMITERS = "\t;,| "
_SNIFFED_LINES = 300
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


class Row(NamedTuple):
    """A row that is not empty. A spreadsheet's numbers stay numbers; all else is text."""

    line: int
    cells: list[str | float]

    def cell(self, column: int) -> str | float:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    """``delimiter`` is empty for a spreadsheet."""

    rows: list[Row]
    delimiter: str
    notes: list[str]


def read_sheet(
    path: Path, *, encoding: str | None = None, sheet: str | None = None, usual_sheet: str = ""
) -> Sheet:
    """The content decides the kind of file. A workbook's ``usual_sheet`` is taken if it has it."""
    content = read_bytes(path, limits.TABLE_BYTES)
    if is_workbook(content):
        read = _read_workbook(content, path, sheet, usual_sheet)
    elif content.startswith(matlab.MARK) and b"MAT-file" in content[:30]:
        with prefixed(path):
            headings, values, notes = matlab.matlab_table(content, sheet)
        rows = [_row(line, row) for line, row in enumerate([headings, *values])]
        read = Sheet([row for row in rows if row.cells], "", notes)
    else:
        read = _read_text(content, path, encoding)
    if not read.rows:
        raise InputError(f"{path}: is empty")
    with prefixed(path):
        limits.require(max(len(row.cells) for row in read.rows), limits.TABLE_COLUMNS, "columns")
    return read


def is_workbook(content: bytes) -> bool:
    return content.startswith(_WORKBOOK_MARKS)


def _read_text(content: bytes, path: Path, encoding: str | None) -> Sheet:
    if encoding is None:
        text, notes = decode_table(content, path)
        notes = [f"{note}; --encoding says otherwise" for note in notes]
    else:
        try:
            text, notes = decode(content, path, codecs.lookup(encoding).name), []
        except (LookupError, UnicodeError):
            raise InputError(f"--encoding {encoding}: unknown; try utf-8 or cp1250") from None
    with prefixed(path):
        limits.require(text.count("\n"), limits.TABLE_ROWS, "lines")
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text, delimiter = text[stated.end() - 1 :], stated[1]
    else:
        delimiter = _sniff(text.split("\n", _SNIFFED_LINES)[:_SNIFFED_LINES])
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            if any(cell.count("\n") > 5 for cell in cells):
                raise csv.Error("a quote is never closed")
            rows.append(_row(line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}: line {line}: {error}") from None
    return Sheet([row for row in rows if row.cells], delimiter, notes)


def _sniff(lines: list[str]) -> str:
    """The first delimiter that splits most lines. csv.Sniffer is misled by titles."""
    filled = [line for line in lines if line.strip()]
    scores = {}
    for delimiter in _DELIMITERS:
        unquoted = (re.sub(r'"[^"]*"', "", line) for line in filled)
        scores[delimiter] = Counter(delimiter in line for line in unquoted)[True]
    enough = [delimiter for delimiter, score in scores.items() if score > len(filled) / 2]
    return enough[0] if enough else max(scores, key=lambda delimiter: scores[delimiter])


def _read_workbook(content: bytes, path: Path, wanted: str | None, usual: str) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
            if unpacked > limits.UNPACKED_BYTES:
                limit = f"{limits.UNPACKED_BYTES / 1e6:g} MB"
                raise InputError(f"{path}: unpacks to more than the limit of {limit}")
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: no sheet '{wanted}'; {suggest(wanted, book.sheet_names)}")
        sheets, wanted = {}, wanted or (usual if usual in book.sheet_names else None)
        for name in [wanted] if wanted else book.sheet_names:
            found = book.get_sheet_by_name(name)
            with prefixed(f"{path}: the sheet {name}"):
                height, width = found.end or (0, 0)
                limits.require(height * width, limits.SHEET_CELLS, "cells")
            cells = found.to_python(skip_empty_area=False)
            rows = (_row(line, row) for line, row in enumerate(cells, 1))
            sheets[name] = [row for row in rows if row.cells]
    except (CalamineError, zipfile.BadZipFile, OSError) as error:
        raise InputError(f"{path}: cannot be read as a spreadsheet: {error}") from None
    tables = [name for name, rows in sheets.items() if sum(len(r.cells) > 1 for r in rows) > 1]
    if len(tables) > 1:
        remedy = f"name one of them '{usual}'" if usual else "choose one with --sheet"
        raise InputError(f"{path}: has tables on {', '.join(tables)}; {remedy}")
    chosen = tables[0] if tables else next(iter(sheets))
    others = ", ".join(name for name, rows in sheets.items() if rows and name != chosen)
    return Sheet(sheets[chosen], "", [f"left out the sheets {others}"] if others else [])


def _row(line: int, values: list[Any]) -> Row:
    cells = [_cell(value) for value in values]
    while cells and cells[-1] == "":
        cells.pop()
    return Row(line, cells)


def _plain(text: re.Match[str]) -> str:
    return re.sub("[\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFKC", text[0]))


def _cell(value: Any) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value) if math.isfinite(value) else ""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    text = str(value).strip()
    if not text.isascii():
        # Wide digits and odd spaces become plain, but a name must keep its micro or its square.
        text = re.sub("[^\u00b2\u00b3\u00b5\u00ba]+", _plain, text)
    if text[:1] not in "='":
        return text.strip()
    # Spreadsheets keep a value from being converted by writing it as ="..." or '...
    return re.sub(r"^=\"(.*)\"$|^'(?=[-+.\d])", r"\1", text.strip()).strip()
