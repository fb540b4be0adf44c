"""Checks and converts what clients send. PLCs send REAL and INT where a Double is declared."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from opcua_nodes.protocol import Refusal, RefusedError
from opcua_nodes.services.status import GOOD, StatusError, each, status_of

_MAX_TEXT_LENGTH = 300
_UINT32 = ua.VariantType.UInt32
_TEXTUAL = (ua.VariantType.String, ua.VariantType.LocalizedText)
_NUMERIC = {
    ua.VariantType[name]
    for name in "SByte Byte Int16 UInt16 Int32 UInt32 Int64 UInt64 Float Double".split()  # noqa: SIM905
}


def number(variant: ua.Variant) -> float:
    """An array of one number is that number, since do-mpc and MATLAB send no scalars."""
    values = variant.Value if variant.is_array else [variant.Value]
    if variant.VariantType not in _NUMERIC or len(values) != 1:
        raise RefusedError(Refusal.WRONG_TYPE)
    return float(values[0])


def on_or_off(variant: ua.Variant) -> float:
    """A client that has only numbers may send 0 or 1."""
    if variant.VariantType == ua.VariantType.Boolean and not variant.is_array:
        return float(variant.Value)
    return number(variant)


def whole_number(variant: ua.Variant) -> int:
    if variant.VariantType is _UINT32 and not variant.is_array:
        return int(variant.Value)
    value = number(variant)
    if not value.is_integer() or not 0 <= value < 2**32:
        raise RefusedError(Refusal.OUT_OF_RANGE)
    return int(value)


def numbers(variant: ua.Variant) -> list[float]:
    is_list = variant.is_array and len(variant.Dimensions or ()) <= 1
    if variant.VariantType not in _NUMERIC or not is_list:
        raise RefusedError(Refusal.WRONG_TYPE)
    return list(map(float, variant.Value or ()))


def text(variant: ua.Variant) -> str:
    """Cut short and made printable, as it ends up in logs and recordings."""
    if variant.VariantType not in _TEXTUAL or variant.is_array:
        raise RefusedError(Refusal.WRONG_TYPE)
    words: str = (getattr(variant.Value, "Text", variant.Value) or "")[:_MAX_TEXT_LENGTH]
    return words if words.isprintable() else "".join(c if c.isprintable() else " " for c in words)


def texts(variant: ua.Variant) -> list[str]:
    if variant.VariantType != ua.VariantType.String or not variant.is_array:
        raise RefusedError(Refusal.WRONG_TYPE)
    return [str(name) for name in variant.Value or ()]


def byte_string(variant: ua.Variant) -> bytes:
    if variant.VariantType != ua.VariantType.ByteString or variant.is_array:
        raise RefusedError(Refusal.WRONG_TYPE)
    return bytes(variant.Value or b"")


_DECLARED: dict[Callable[[ua.Variant], Any], tuple[ua.VariantType, ua.ValueRank]] = {
    number: (ua.VariantType.Double, ua.ValueRank.Scalar),
    whole_number: (ua.VariantType.UInt32, ua.ValueRank.Scalar),
    numbers: (ua.VariantType.Double, ua.ValueRank.OneDimension),
    text: (ua.VariantType.String, ua.ValueRank.Scalar),
    byte_string: (ua.VariantType.ByteString, ua.ValueRank.Scalar),
    texts: (ua.VariantType.String, ua.ValueRank.OneDimension),
}


@dataclass(frozen=True)
class Argument:
    """One input of a method."""

    name: str
    convert: Callable[[ua.Variant], Any]
    description: str
    optional: bool = False

    def declaration(self) -> ua.Argument:
        kind, rank = _DECLARED[self.convert]
        return ua.Argument(
            Name=self.name,
            DataType=ua.NodeId(kind.value),
            ValueRank=rank,
            ArrayDimensions=[0] if rank == ua.ValueRank.OneDimension else [],
            Description=ua.LocalizedText(self.description),
        )


def convert_all(arguments: Sequence[Argument], given: Sequence[ua.Variant]) -> list[Any]:
    if len(given) > len(arguments):
        raise RefusedError(Refusal.TOO_MANY_ARGUMENTS)
    if len(given) < len(arguments) and not all(one.optional for one in arguments[len(given) :]):
        raise RefusedError(Refusal.MISSING_ARGUMENTS)
    pairs = list(zip(arguments, given, strict=False))
    try:
        return [argument.convert(variant) for argument, variant in pairs]
    except RefusedError as first:
        values = each(pairs, lambda pair: pair[0].convert(pair[1]))
        statuses = [value if isinstance(value, ua.StatusCode) else GOOD for value in values]
        raise StatusError(status_of(first).value, statuses) from None
