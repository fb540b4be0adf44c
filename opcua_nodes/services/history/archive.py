"""One tag's recorded values. Times here are whole microseconds since 1970."""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

HistoryReader = Callable[[str, float, float, int], list[tuple[float, float, int]]]
"""From a tag's path, the first and last time and a limit, to (time, value, quality) rows.

Its times are seconds since 1970, and the rows run from the first toward the last. It raises
`OSError` if they cannot be had.
"""

FORWARD, BACKWARD = 1, -1
SECOND = 10**6
FAR = 10**18
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_UNSPECIFIED = datetime(1601, 1, 1, tzinfo=UTC)
_LATEST = datetime(9999, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_LONGEST_SEARCH_ROWS = 2000


class Row(NamedTuple):
    time: int
    value: float
    quality: int


def time_of(moment: datetime) -> int | None:
    """Clients leave a time unspecified by giving the earliest that there is."""
    return None if moment <= _UNSPECIFIED else (min(moment, _LATEST) - _EPOCH) // _MICROSECOND


def moment_of(time: int) -> datetime:
    return _EPOCH + time * _MICROSECOND


class Archive:
    def __init__(self, reader: HistoryReader, path: str) -> None:
        self._reader, self._path = reader, path

    def between(self, first: int, last: int, way: int, most: int) -> list[Row]:
        """Both ends are included. Empty if ``last`` does not lie that way."""
        if (last - first) * way < 0:
            return []
        # Half a step of slack, so that an end meets its own scan despite rounding.
        ends_s = (first - way / 2) / SECOND, (last + way / 2) / SECOND
        rows = self._reader(self._path, *ends_s, most)
        return [Row(round(time_s * SECOND), value, quality) for time_s, value, quality in rows]

    def nearest(self, time: int, way: int) -> Row | None:
        """At that time, or the first beyond it."""
        return next(iter(self.between(time, way * FAR, way, 1)), None)

    def beyond(self, time: int, way: int, is_usable: Callable[[int], bool]) -> list[Row]:
        """From just past that time, as far as the second row of a usable quality."""
        for most in (2, _LONGEST_SEARCH_ROWS):
            rows = self.between(time + way, way * FAR, way, most)
            usable = [at for at, row in enumerate(rows) if is_usable(row.quality)]
            if len(usable) > 1:
                return rows[: usable[1] + 1]
        return rows
