"""The operators of a where clause (Part 4, 7.7.3), on plain values. None is NULL."""

import math
import operator
import re
from collections.abc import Callable
from datetime import datetime
from functools import lru_cache, partial
from typing import Any, NamedTuple

from asyncua import ua

from opcua_nodes.services.nodes import TYPES

_TOKEN = re.compile(r"\\.|\[\^?[^\]]+\]|.", re.DOTALL)
_LONGEST_PATTERN = 1000
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}
_INTEGER_RANGES = {
    TYPES[f"{sign}{name}"].value: span
    for name, bits in (("Int16", 16), ("Int32", 32), ("Int64", 64))
    for sign, span in (("", range(-(2 ** (bits - 1)), 2 ** (bits - 1))), ("U", range(2**bits)))
} | {TYPES.SByte.value: range(-128, 128), TYPES.Byte.value: range(256)}


def plain(variant: ua.Variant) -> Any:
    """Its value as the operators take it: texts as strings, and an array of one as its element."""
    value = variant.Value
    if isinstance(value, list) and len(value) == 1:
        (value,) = value
    if isinstance(value, ua.LocalizedText):
        return value.Text
    if isinstance(value, ua.QualifiedName):
        return value.Name
    return value


def _as_number(value: Any) -> Any:
    if isinstance(value, ua.StatusCode):
        return value.value
    if isinstance(value, str):
        try:
            return _TRUTHS[value.lower()] if value.lower() in _TRUTHS else float(value)
        except ValueError:
            return None
    return value if isinstance(value, int | float) else None


def _as_text(value: Any) -> str | None:
    if isinstance(value, ua.NodeId):
        return str(value.to_string())
    return value if isinstance(value, str) else None


def _as_truth(value: Any) -> bool | None:
    if isinstance(value, str):
        return _TRUTHS.get(value.lower())
    return value if isinstance(value, bool) else None


def _alike(one: Any, other: Any) -> tuple[Any, Any]:
    """Both in the type that has precedence. One that cannot be converted becomes None."""
    if isinstance(one, int | float) or isinstance(other, int | float):
        return _as_number(one), _as_number(other)
    if isinstance(one, str) or isinstance(other, str):
        return _as_text(one), _as_text(other)
    return one, other


def _equals(one: Any, other: Any) -> bool | None:
    if one is None or other is None:
        return None
    one, other = _alike(one, other)
    return one is not None and bool(one == other)


def _compare(holds: Callable[[Any, Any], bool], one: Any, other: Any) -> bool | None:
    if one is None or other is None:
        return None
    both = _alike(one, other)
    kinds = (int | float, datetime)
    return any(all(isinstance(v, kind) for v in both) for kind in kinds) and holds(*both)


def _between(value: Any, low: Any, high: Any) -> bool | None:
    if any(each is None for each in (value, low, high)):
        return None
    return _compare(operator.ge, value, low) and _compare(operator.le, value, high)


def _in_list(value: Any, *others: Any) -> bool | None:
    return None if value is None else any(_equals(value, other) for other in others)


def _not(value: Any) -> bool | None:
    return None if (truth := _as_truth(value)) is None else not truth


def _join(deciding: bool, *values: Any) -> bool | None:
    """And, which False decides, or Or, which True does."""
    truths = [_as_truth(value) for value in values]
    if deciding in truths:
        return deciding
    return None if None in truths else not deciding


def _bitwise(combine: Callable[[int, int], int], one: Any, other: Any) -> int | None:
    return combine(one, other) if isinstance(one, int) and isinstance(other, int) else None


def _like(value: Any, pattern: Any) -> bool | None:
    if value is None or pattern is None:
        return None
    text = _as_text(value)
    if text is None or not isinstance(pattern, str) or len(pattern) > _LONGEST_PATTERN:
        return False
    # Taking the first match of each piece never needs undoing, so no pattern can take long.
    at = 0
    for piece in _pieces(pattern):
        if (found := piece.search(text, at)) is None:
            return False
        at = found.end()
    return True


@lru_cache(maxsize=1000)
def _pieces(pattern: str) -> list[re.Pattern[str]]:
    """What lies between the pattern's % signs."""
    pieces = [r"\A"]
    for token in _TOKEN.findall(pattern):
        if token == "%":
            pieces.append("")
        elif token == "_":
            pieces[-1] += "."
        elif token.startswith("[") and len(token) > 1:
            pieces[-1] += _one_of(token[1:-1])
        else:
            pieces[-1] += re.escape(token[-1])
    pieces[-1] += r"\Z"
    return [re.compile(piece, re.DOTALL) for piece in pieces]


def _one_of(listed: str) -> str:
    is_negated = listed.startswith("^") and len(listed) > 1
    spans = re.findall(r"(.)(?:-(.))?", listed[is_negated:], re.DOTALL)
    members = "".join("-".join(map(re.escape, sorted((a, b or a)))) for a, b in spans)
    return f"[{'^' * is_negated}{members}]"


def _cast(value: Any, type_id: Any) -> Any:
    if value is None or not isinstance(type_id, ua.NodeId) or type_id.NamespaceIndex:
        return None
    kind, number = type_id.Identifier, _as_number(value)
    if kind in (TYPES.String, TYPES.LocalizedText, TYPES.QualifiedName):
        return f"{value:.15g}" if isinstance(value, int | float) else _as_text(value)
    if kind == TYPES.Boolean:
        return _as_truth(value) if isinstance(value, str) or number is None else bool(number)
    if kind in (TYPES.Float, TYPES.Double):
        return None if number is None else float(number)
    if kind in _INTEGER_RANGES and number is not None and math.isfinite(number):
        whole = number if isinstance(number, int) else math.trunc(number + 0.5)
        return int(whole) if int(whole) in _INTEGER_RANGES[kind] else None
    same = {TYPES.DateTime: datetime, TYPES.NodeId: ua.NodeId, TYPES.ByteString: bytes}
    return value if isinstance(value, same.get(kind, ())) else None


class Operator(NamedTuple):
    function: Callable[..., Any]
    operands: int
    takes_more: bool = False


_NAMED = ua.FilterOperator
OPERATORS: dict[int, Operator] = {
    _NAMED.Equals: Operator(_equals, 2),
    _NAMED.IsNull: Operator(lambda value: value is None, 1),
    _NAMED.GreaterThan: Operator(partial(_compare, operator.gt), 2),
    _NAMED.LessThan: Operator(partial(_compare, operator.lt), 2),
    _NAMED.GreaterThanOrEqual: Operator(partial(_compare, operator.ge), 2),
    _NAMED.LessThanOrEqual: Operator(partial(_compare, operator.le), 2),
    _NAMED.Like: Operator(_like, 2),
    _NAMED.Not: Operator(_not, 1),
    _NAMED.Between: Operator(_between, 3),
    _NAMED.InList: Operator(_in_list, 2, takes_more=True),
    _NAMED.And: Operator(partial(_join, False), 2),
    _NAMED.Or: Operator(partial(_join, True), 2),
    _NAMED.Cast: Operator(_cast, 2),
    _NAMED.BitwiseAnd: Operator(partial(_bitwise, operator.and_), 2),
    _NAMED.BitwiseOr: Operator(partial(_bitwise, operator.or_), 2),
}
"""All but OfType, which needs the event, and the two that an event filter may not have."""
