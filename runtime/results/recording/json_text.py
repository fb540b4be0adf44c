"""Writes JSON that reads back as the standard library's would, but sooner."""

import json
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

_SCALARS = frozenset({float, np.float64, int, bool, str, type(None)})
_KEYS = frozenset({str, int})


def json_text(value: Any) -> str:
    """Raises `TypeError` for what JSON cannot hold.

    A checkpoint can have thousands of numbers, which pydantic writes several times faster. But it
    would also turn a set into a list and bytes into a text, and it spells some keys its own way.
    """
    if _is_plain(value):
        # It refuses a text such as a file's name that is not UTF-8.
        with suppress(PydanticSerializationError):
            return to_json(value, inf_nan_mode="constants").decode()
    return json.dumps(value)


def _is_plain(value: Any) -> bool:
    if isinstance(value, dict):
        if not _KEYS.issuperset(map(type, value)):
            return False
        value = value.values()
    elif not isinstance(value, list | tuple):
        return type(value) in _SCALARS
    return _SCALARS.issuperset(map(type, value)) or all(map(_is_plain, value))
