"""Raw values, with their bounding values (Part 11, 4.6 and 6.5.3)."""

from typing import Any

from opcua_nodes.services.history.archive import BACKWARD, FAR, FORWARD, SECOND, Archive, time_of
from opcua_nodes.services.history.points import Page, Point
from opcua_nodes.services.status import CODES, StatusError


def read_raw(archive: Archive, details: Any, resume: int | None, most: int) -> Page:
    """The time at which reading begins is included, and the one at which it stops is not."""
    if details.IsReadModified:
        raise StatusError(CODES.BadHistoryOperationUnsupported)
    start, end, count = (
        time_of(details.StartTime),
        time_of(details.EndTime),
        details.NumValuesPerNode,
    )
    # The standard asks for two of the three. With fewer, as asyncua sends by default, all that
    # there is comes back, and that has no bounds.
    has_bounds = details.ReturnBounds and (start is not None) + (end is not None) + bool(count) > 1
    if start is None:
        origin, stop, way = (0, None, FORWARD) if end is None else (end, None, BACKWARD)
    else:
        origin, stop, way = start, end, BACKWARD if end is not None and end < start else FORWARD
    most = min(count or most, most)

    first = origin + way * has_bounds if resume is None else resume
    last = way * FAR if stop is None else stop - way * (stop != origin)
    points = [Point.raw(row) for row in archive.between(first, last, way, most + 1)]
    if has_bounds and len(points) <= most:
        latest = points[-1].time if points else first - way
        is_open = stop is None
        points.append(
            _bound(archive, None if is_open else last + way, way, stop or latest + way * SECOND)
        )
    if has_bounds and resume is None:
        points.insert(0, _bound(archive, origin, -way, origin))
    if len(points) <= most:
        return Page(points, None)
    return Page(points[:most], way * max(way * points[most - 1].time, way * origin) + way)


def _bound(archive: Archive, from_time: int | None, way: int, otherwise_at: int) -> Point:
    row = None if from_time is None else archive.nearest(from_time, way)
    return Point(otherwise_at, None, CODES.BadBoundNotFound) if row is None else Point.raw(row)
