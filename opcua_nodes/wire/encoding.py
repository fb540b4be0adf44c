"""Lists, times and variants as bytes (Part 6, 5.2)."""

import struct
import time
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import nodeid_to_binary, variant_to_binary

COUNT = struct.Struct("<I")
EMPTY_LIST = COUNT.pack(0)
GOOD_CALL = COUNT.pack(ua.StatusCodes.Good) + EMPTY_LIST + EMPTY_LIST
"""A method's result up to its outputs: its status, none by argument, and no diagnostics."""

_ARRAY_OF_DOUBLES = 0x8B
_ARRAY_START = struct.Struct("<BI")
_DOUBLE = ua.VariantType.Double
_TICKS_TO_1970 = 116_444_736_000_000_000
_new: Any = object.__new__


def encoded_list(elements: Iterable[bytes]) -> bytes:
    parts = list(elements)
    return COUNT.pack(len(parts)) + b"".join(parts)


@cache
def type_id(name: str) -> bytes:
    """What a structure of that name starts with."""
    number = getattr(ua.ObjectIds, f"{name}_Encoding_DefaultBinary")
    return bytes(nodeid_to_binary(ua.NodeId(number)))


def ticks_now() -> int:
    """The time as a DateTime: in tenths of a microsecond since 1601."""
    return _TICKS_TO_1970 + time.time_ns() // 1000 * 10


def plain_variant(value: Any, kind: ua.VariantType, is_array: bool = False) -> ua.Variant:
    """Of a number or a text, or a flat list of them. The constructor's checks are slow."""
    variant = _new(ua.Variant)
    variant.Value, variant.VariantType = value, kind
    variant.Dimensions, variant.is_array = None, is_array
    return variant


def encode_doubles(values: Sequence[float]) -> bytes:
    """As a variant."""
    return struct.pack(f"<BI{len(values)}d", _ARRAY_OF_DOUBLES, len(values), *values)


def decode_doubles(data: bytes, at: int) -> list[float] | None:
    """None unless such a variant begins there, and is whole."""
    try:
        kind, count = _ARRAY_START.unpack_from(data, at)
        if kind == _ARRAY_OF_DOUBLES:
            return list(struct.unpack_from(f"<{count}d", data, at + _ARRAY_START.size))
    except struct.error:
        pass
    return None


def encode_variant(variant: ua.Variant) -> bytes:
    if variant.VariantType is _DOUBLE and type(variant.Value) is list and not variant.Dimensions:
        return encode_doubles(variant.Value)
    return bytes(variant_to_binary(variant))
