"""Aggregates over intervals, and values at given times (Part 11, 6.5.4 and 6.5.5)."""

import math
from typing import Any

from opcua_nodes.services.history.aggregates import AGGREGATES, Interval
from opcua_nodes.services.history.archive import BACKWARD, FORWARD, Archive, time_of
from opcua_nodes.services.history.points import Page, Point
from opcua_nodes.services.history.series import Configuration, Series
from opcua_nodes.services.status import CODES, StatusError

_TIMES_A_PAGE = 1000


def read_processed(
    archive: Archive, details: Any, resume: int | None, most: int, name: str
) -> Page:
    """``name`` is the aggregate's."""
    start, end, step_ms = (
        time_of(details.StartTime),
        time_of(details.EndTime),
        details.ProcessingInterval,
    )
    if start is None or end is None or start == end or not 0 <= step_ms < math.inf:
        raise StatusError(CODES.BadInvalidArgument)
    settings, way = (
        Configuration.check(details.AggregateConfiguration),
        FORWARD if start < end else BACKWARD,
    )
    step = max(round(min(step_ms * 1e3, abs(end - start))), 1) if step_ms else abs(end - start)
    starts = range(start if resume is None else resume, end, way * step)[:most]
    ends = [way * min(way * each + step, way * end) for each in starts]
    series = Series(archive, min(starts[0], ends[-1]), max(starts[0], ends[-1]), settings)
    points = [
        AGGREGATES[name](Interval(series, first, last, abs(last - first) < step))
        or Point.no_data(first)
        for first, last in zip(starts, ends, strict=True)
    ]
    return Page(points, None if ends[-1] == end else ends[-1])


def read_at_times(archive: Archive, details: Any, resume: int | None, most: int) -> Page:
    times = [time for moment in details.ReqTimes if (time := time_of(moment)) is not None]
    if not times or len(times) < len(details.ReqTimes):
        raise StatusError(CODES.BadInvalidArgument)
    # A value that was recorded at the very time comes back as it is, even if it is Uncertain.
    first, settings = resume or 0, Configuration(treats_uncertain_as_bad=False)
    find = Series.simply_at if details.UseSimpleBounds else Series.at
    chosen = times[first : first + min(most, _TIMES_A_PAGE)]
    points = [find(Series(archive, time, time, settings), time) for time in chosen]
    rest = first + len(chosen)
    return Page(points, rest if rest < len(times) else None)
