"""Reads text as editors on any system save it."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from runtime.errors import InputError, prefixed
from runtime.files import limits

UNREADABLE = "\ufffd"
_STRINGS_AND_COMMENTS = re.compile(
    r'"""(?s:.*?)"""|' r"'''(?s:.*?)'''|" r'"(?:[^"\\\n]|\\.)*+"?|' r"'[^'\n]*+'?|#.*"
)
# UTF-32 first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, max_bytes: int) -> bytes:
    """The file's content, or an `InputError` that says why not."""
    try:
        with path.open("rb") as file:
            content = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(content) > max_bytes:
        raise InputError(f"{path}: is larger than the limit of {max_bytes / 1e6:g} MB")
    return content


def unicode_encoding(content: bytes) -> str:
    """The form of Unicode that ``content`` is in, if it is in any: UTF-8 unless it shows more."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 with no mark shows as a zero in every other byte of its ASCII.
    head = content[:200]
    if head[1::2].count(0) > len(head) // 4:
        return "utf-16-le"
    if head[0::2].count(0) > len(head) // 4:
        return "utf-16-be"
    return "utf-8"


def decode(content: bytes, path: Path, encoding: str | None = None) -> str:
    """Text with plain line ends. Bytes that the encoding lacks become `UNREADABLE`."""
    text = content.decode(encoding or unicode_encoding(content), errors="replace")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file")
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def decode_table(content: bytes, path: Path) -> tuple[str, list[str]]:
    """As `decode`, but what is not Unicode is taken for Windows-1252, and a note says so."""
    if UNREADABLE not in (text := decode(content, path)):
        return text, []
    # Digits, and the signs of degrees and microns, are alike in the Windows code pages.
    return decode(content, path, "cp1252"), ["is not Unicode, and was read as Windows-1252"]


def read_toml(path: Path) -> dict[str, Any]:
    """The tables of a TOML file. A code page is not guessed, but comments may be in any."""
    text = decode(read_bytes(path, limits.SETTINGS_BYTES), path)
    lines = text.split("\n")
    try:
        with prefixed(path):
            tables = parse_toml(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = lines[int(place[1]) - 1] if place else ""
        raise InputError(f"{path}: is not valid TOML: {error}{_hint(line)}") from None
    if UNREADABLE in repr(tables):
        spoilt = (n for n, line in enumerate(lines, 1) if UNREADABLE in line.partition("#")[0])
        raise InputError(f"{path}: line {next(spoilt, '?')} is not UTF-8; save the file as UTF-8")
    return tables


def parse_toml(text: str) -> dict[str, Any]:
    """As `tomllib.loads`, which would recurse, or slow down, without bound on deep nesting."""
    too_deep = InputError(f"is nested more deeply than the limit of {limits.NESTING} levels")
    bare = _STRINGS_AND_COMMENTS.sub("x", text)
    if any(key.count(".") > limits.NESTING for key in re.split(r"[=,\n]", bare)):
        raise too_deep
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError("holds a number with too many digits") from None
    level: list[Any] = [tables]
    for _ in range(limits.NESTING + 1):
        inner = (each.values() if isinstance(each, dict) else each for each in level)
        level = [value for each in inner for value in each if isinstance(value, dict | list)]
    if level:
        raise too_deep
    return tables


def _hint(line: str) -> str:
    if not line.strip():
        return ""
    quoted = f": {line.strip()[:80]}"
    if UNREADABLE in line:
        return f"{quoted} (save the file as UTF-8)"
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return f"{quoted} (use straight quotes)"
    if re.search("[\u00a0\u200b\u202f\ufeff]", line):
        return f"{quoted} (the line holds an invisible character; type it again)"
    if re.search(r"=\s*-?\d+,\d", line):
        return f"{quoted} (use a decimal point)"
    return quoted
