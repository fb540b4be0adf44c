"""HistoryRead of raw values, from whatever keeps them."""

import asyncio
import math
import struct
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from asyncua import ua

from opcua_nodes.server.address_space import AddressSpace

HistoryReader = Callable[[str, float, float, int], list[tuple[float, float, int]]]
"""From a tag's path, the first and last time and a limit, to (time, value, quality) rows.

Times are seconds since 1970, and the rows run from the first toward the last.
"""

MAX_VALUES_A_READ = 5000
# Half of the step between timestamps, so that a bound meets its own scan despite rounding.
_SLACK_S = 5e-7


class History:
    """A continuation point is the time to go on from, so the server keeps nothing for it."""

    def __init__(self, space: AddressSpace, reader: HistoryReader) -> None:
        self._space, self._reader = space, reader

    async def read(self, details: Any, wanted: ua.HistoryReadValueId) -> ua.HistoryReadResult:
        is_raw = isinstance(details, ua.ReadRawModifiedDetails) and not details.IsReadModified
        if not is_raw or wanted.NodeId not in self._space.historized:
            return _failed(ua.StatusCodes.BadHistoryOperationUnsupported)
        first_s, last_s = _bounds(_seconds(details.StartTime), _seconds(details.EndTime))
        if wanted.ContinuationPoint:
            if len(wanted.ContinuationPoint) != 8:
                return _failed(ua.StatusCodes.BadContinuationPointInvalid)
            (first_s,) = struct.unpack("<d", wanted.ContinuationPoint)
        limit = min(details.NumValuesPerNode or MAX_VALUES_A_READ, MAX_VALUES_A_READ)
        path = wanted.NodeId.Identifier
        rows = await asyncio.to_thread(self._reader, path, first_s, last_s, limit + 1)
        values = [
            self._space.stamp(datetime.fromtimestamp(time_s, UTC)).reading(value, quality)
            for time_s, value, quality in rows[:limit]
        ]
        return ua.HistoryReadResult(
            ua.StatusCode(ua.StatusCodes.Good if values else ua.StatusCodes.GoodNoData),
            struct.pack("<d", rows[limit][0]) if len(rows) > limit else None,
            ua.HistoryData(values),
        )


def _seconds(moment: datetime | None) -> float | None:
    """Clients say "no bound" with the earliest date that there is."""
    return None if moment is None or moment.year < 1970 else moment.replace(tzinfo=UTC).timestamp()


def _bounds(start_s: float | None, end_s: float | None) -> tuple[float, float]:
    """The start is included and the end is not. With an end alone, the read runs back from it."""
    if start_s is None:
        return (0.0, math.inf) if end_s is None else (end_s + _SLACK_S, 0.0)
    if end_s is None or end_s == start_s:
        return start_s - _SLACK_S, math.inf if end_s is None else start_s + _SLACK_S
    slack_s = math.copysign(_SLACK_S, end_s - start_s)
    return start_s - slack_s, end_s - slack_s


def _failed(code: int) -> ua.HistoryReadResult:
    return ua.HistoryReadResult(ua.StatusCode(code))
