"""The numbers in a MATLAB file, as the rows of a table."""

import io
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from runtime.errors import InputError, describe, suggest
from runtime.files import limits

MARK = b"MATLAB "
_HEADER_BYTES = 128
_COMPRESSED = 15


def matlab_table(content: bytes, wanted: str | None) -> tuple[list[str], list[Any], list[str]]:
    """Headings, rows and notes, from one matrix or from vectors of one length.

    ``wanted`` names a matrix or a structure, or lists vectors with commas between.
    """
    arrays = dict(_numeric(_variables(content), ""))
    if not arrays:
        raise InputError(
            "has no numeric array; write a table or a timetable as CSV, with writetable"
        )
    chosen = arrays
    if wanted is not None:
        chosen = {}
        for name in map(str.strip, wanted.split(",")):
            found = {k: v for k, v in arrays.items() if k == name or k.startswith(f"{name}.")}
            if not found:
                raise InputError(f"no variable '{name}'; {suggest(name, arrays)}")
            chosen |= found
    # A log is longer than it is wide, whichever way it was saved.
    upright = {k: v.reshape(len(v), -1) for k, v in chosen.items()}
    upright = {k: v if len(v) >= v.shape[1] else v.T for k, v in upright.items()}
    matrices = sum(array.shape[1] > 1 for array in upright.values())
    if len({len(array) for array in upright.values()}) > 1 or matrices > 1:
        sizes = ", ".join(f"{k} ({len(v)} by {v.shape[1]})" for k, v in upright.items())
        raise InputError(f"has {sizes}; choose with --sheet NAME, or --sheet NAME,NAME for vectors")
    table = np.hstack(list(upright.values()))
    limits.require(len(table), limits.TABLE_ROWS, "rows")
    limits.require(table.shape[1], limits.TABLE_COLUMNS, "columns")
    headings = [
        name.rpartition(".")[2] + (f"{place + 1}" if array.shape[1] > 1 else "")
        for name, array in upright.items()
        for place in range(array.shape[1])
    ]
    spare = ", ".join(name for name in arrays if name not in chosen)
    notes = [f"left out the variables {spare}"] if spare else []
    return headings if len(upright) > 1 else [], table.tolist(), notes


def _variables(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if content.startswith(MARK + b"7.3"):
        raise InputError("is a MATLAB file of version 7.3; save it again with the option -v7")
    try:
        _check_unpacked_size(content)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return dict(loadmat(io.BytesIO(content), simplify_cells=True))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"cannot be read as a MATLAB file: {describe(error)}") from None


def _check_unpacked_size(content: bytes) -> None:
    order = "<" if content[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else ">"
    place, room = _HEADER_BYTES, limits.UNPACKED_BYTES
    while place + 8 <= len(content):
        kind, size = struct.unpack_from(f"{order}II", content, place)
        place += 8 + size
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(content[place - size : place], room + 1))
        if room < 0:
            raise InputError(
                f"unpacks to more than the limit of {limits.UNPACKED_BYTES / 1e6:g} MB"
            )


def _numeric(variables: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):
            yield from _numeric(value, f"{prefix}{name}.")
        elif isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
            if name[:2] == "__" or value.size < 2 or value.ndim > 2:
                continue
            yield prefix + name, value.astype(np.float64)
