"""IndexRange: a part of an array or of a string (Part 4, 7.27)."""

import re
from dataclasses import dataclass
from typing import Any

from asyncua import ua

from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.values import no_value

_DIMENSION = re.compile(r"([0-9]{1,10})(?::([0-9]{1,10}))?")
_MOST_DIMENSIONS = 32


@dataclass(frozen=True)
class IndexRange:
    dimensions: tuple[slice, ...]

    @classmethod
    def parse(cls, text: str | None) -> "IndexRange | None":
        """None if there is no text."""
        if not text:
            return None
        dimensions = []
        for part in text.split(",", _MOST_DIMENSIONS):
            found = _DIMENSION.fullmatch(part)
            if found is None or (found[2] and int(found[2]) <= int(found[1])):
                raise StatusError(CODES.BadIndexRangeInvalid)
            dimensions.append(slice(int(found[1]), int(found[2] or found[1]) + 1))
        return cls(tuple(dimensions))

    def of_variant(self, variant: ua.Variant) -> ua.Variant | None:
        """None if it has nothing in this range."""
        part = _cut(variant.Value, self.dimensions)
        return None if part is None else ua.Variant(part, variant.VariantType)

    def of_value(self, value: ua.DataValue) -> ua.DataValue:
        if value.StatusCode.is_bad():
            return value
        if (part := self.of_variant(value.Value)) is None:
            return no_value(ua.StatusCode(CODES.BadIndexRangeNoData))
        return ua.DataValue(part, value.StatusCode, value.SourceTimestamp, value.ServerTimestamp)


def _cut(whole: Any, dimensions: tuple[slice, ...]) -> Any:
    if not isinstance(whole, list | str | bytes) or not (part := whole[dimensions[0]]):
        return None
    if len(dimensions) == 1:
        return part
    inner = [_cut(each, dimensions[1:]) for each in part] if isinstance(part, list) else []
    return inner if any(each is not None for each in inner) else None
