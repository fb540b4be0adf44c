"""One value of an answer, and the bits of its status that say how it was found."""

from typing import NamedTuple

from opcua_nodes.services.history.archive import Row
from opcua_nodes.services.status import CODES

# Each has the bit that says that the low bits are about a DataValue.
CALCULATED, INTERPOLATED, PARTIAL, MULTIPLE_VALUES = 0x401, 0x402, 0x404, 0x410
SUBNORMAL = CODES.UncertainDataSubNormal
_BY_QUALITY = (CODES.Good, CODES.Uncertain, CODES.Bad)


class Point(NamedTuple):
    time: int
    value: float | None
    code: int

    @classmethod
    def raw(cls, row: Row) -> "Point":
        code = _BY_QUALITY[row.quality]
        return cls(row.time, None if code == CODES.Bad else row.value, code)

    @classmethod
    def no_data(cls, time: int) -> "Point":
        return cls(time, None, CODES.BadNoData)


class Page(NamedTuple):
    """``rest`` says where the next page begins. It is None on the last."""

    points: list[Point]
    rest: int | None
