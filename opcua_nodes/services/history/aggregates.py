"""What each aggregate makes of one interval (Part 13, 5.4.3)."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from opcua_nodes.services.history.archive import SECOND
from opcua_nodes.services.history.points import (
    CALCULATED,
    MULTIPLE_VALUES,
    PARTIAL,
    SUBNORMAL,
    Point,
)
from opcua_nodes.services.history.series import Series
from opcua_nodes.services.status import CODES
from plant_sim.tags import Quality


class Interval:
    """It includes ``start`` and not ``end``, which is the earlier when time runs backward."""

    def __init__(self, series: Series, start: int, end: int, is_short: bool) -> None:
        self.series, self.start = series, start
        self.early, self.late = sorted((start, end))
        side: Any = "left" if start < end else "right"
        first, stop = np.searchsorted(series.times, (self.early, self.late), side).tolist()
        self.places = np.arange(first, stop)
        self.qualities = series.qualities[first:stop]
        self.good = self.places[self.qualities == Quality.GOOD]
        self.values = series.values[self.good]
        """The Good ones."""
        times = series.times
        self.has_history = (
            bool(len(times))
            and times[0] < self.late + (side == "right")
            and self.early <= times[-1]
        )
        overhangs = self.has_history and (self.early < times[0] or times[-1] < self.late)
        self.partial = PARTIAL if is_short or overhangs else 0

    def calculated(self, value: float, is_sound: bool, bits: int = 0) -> Point:
        code = CODES.Good if is_sound else SUBNORMAL
        return Point(self.start, value, code | CALCULATED | self.partial | bits)

    def by_percentages(self) -> int:
        """The status that the shares of good and of bad values earn."""
        settings, count = self.series.settings, len(self.qualities)
        usable = int(settings.is_usable(self.qualities).sum())
        if 100 * len(self.good) >= settings.percent_good * count:
            return int(CODES.Good)
        return int(
            CODES.Bad if 100 * (count - usable) >= settings.percent_bad * count else SUBNORMAL
        )


Aggregate = Callable[[Interval], Point | None]
"""None stands for no data."""


def _average(interval: Interval) -> Point | None:
    if not len(interval.good):
        return None
    code = interval.by_percentages()
    mean = None if code == CODES.Bad else float(interval.values.mean())
    return Point(interval.start, mean, code | CALCULATED)


def _count(interval: Interval) -> Point | None:
    if not interval.has_history:
        return None
    code = interval.by_percentages()
    if code == CODES.Bad:
        return Point(interval.start, None, code)
    return Point(interval.start, len(interval.good), code | CALCULATED | interval.partial)


def _area(interval: Interval, is_averaged: bool) -> Point | None:
    series = interval.series
    first, last = series.at(interval.early), series.at(interval.late)
    inside = interval.places[series.settings.is_usable(interval.qualities)]
    if not interval.has_history or last.value is None or (first.value is None and not len(inside)):
        return None
    times, values = [*series.times[inside], last.time], [*series.values[inside], last.value]
    if first.value is not None:
        times, values = [first.time, *times], [first.value, *values]
    seconds = (np.array(times) - times[0]) / SECOND
    area = float(np.trapezoid(values, seconds))
    is_sound = not (interval.qualities.any() or (first.code | last.code) >> 30)
    mean = area / seconds[-1] if seconds[-1] else last.value
    return interval.calculated(float(mean) if is_averaged else area, is_sound)


def _hides_more(interval: Interval, side: int) -> bool:
    """Whether a value that is not Good may have been the real extreme."""
    doubtful = interval.series.values[interval.places[interval.qualities == Quality.UNCERTAIN]]
    is_beyond = (side * doubtful > (side * interval.values).max()).any()
    return bool(is_beyond or not interval.series.settings.is_usable(interval.qualities).all())


def _extreme(interval: Interval, side: int, at_its_time: bool) -> Point | None:
    if not len(interval.good):
        return None
    places = interval.good[side * interval.values == (side * interval.values).max()]
    row, bits = interval.series.row(places[0]), MULTIPLE_VALUES if len(places) > 1 else 0
    time = row.time if at_its_time else interval.start
    if (is_sound := not _hides_more(interval, side)) and time in interval.series.times[places]:
        return Point(time, row.value, CODES.Good | interval.partial | bits)
    return interval.calculated(row.value, is_sound, bits)._replace(time=time)


def _range(interval: Interval) -> Point | None:
    if not len(interval.good):
        return None
    is_sound = not (_hides_more(interval, 1) or _hides_more(interval, -1))
    return interval.calculated(float(np.ptp(interval.values)), is_sound)


def _edge(interval: Interval, which: int) -> Point | None:
    if not len(interval.places):
        return None
    point = Point.raw(interval.series.row(interval.places[which]))
    return point._replace(code=point.code | interval.partial)


def _delta(interval: Interval) -> Point | None:
    if not len(interval.good):
        return None
    change = float(interval.values[-1] - interval.values[0])
    return interval.calculated(change, not interval.qualities[[0, -1]].any())


def _deviation(interval: Interval) -> Point | None:
    if not len(interval.good):
        return None
    deviation = float(interval.values.std(ddof=1)) if len(interval.good) > 1 else 0.0
    return interval.calculated(deviation, not interval.qualities.any())


AGGREGATES: dict[str, Aggregate] = {
    "Interpolative": lambda interval: interval.series.at(interval.start),
    "Average": _average,
    "TimeAverage": partial(_area, is_averaged=True),
    "Total": partial(_area, is_averaged=False),
    "Minimum": partial(_extreme, side=-1, at_its_time=False),
    "Maximum": partial(_extreme, side=1, at_its_time=False),
    "MinimumActualTime": partial(_extreme, side=-1, at_its_time=True),
    "MaximumActualTime": partial(_extreme, side=1, at_its_time=True),
    "Range": _range,
    "Count": _count,
    "Start": partial(_edge, which=0),
    "End": partial(_edge, which=-1),
    "Delta": _delta,
    "StandardDeviationSample": _deviation,
}
CALCULATED_IN_DOUBLE = ("Average", "TimeAverage", "Total", "StandardDeviationSample")
