"""A stretch of a tag's history in memory, and its value between scans (Part 13, 3.1.8)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from opcua_nodes.services.history.archive import BACKWARD, FORWARD, Archive, Row
from opcua_nodes.services.history.points import INTERPOLATED, SUBNORMAL, Point
from opcua_nodes.services.status import CODES, StatusError
from plant_sim.tags import Quality

_ROWS_AT_A_TIME = 20_000
_ROW = np.dtype([("time", np.int64), ("value", np.float64), ("quality", np.uint8)])


@dataclass(frozen=True)
class Configuration:
    """An AggregateConfiguration. The defaults are the standard's."""

    treats_uncertain_as_bad: bool = True
    percent_bad: int = 100
    percent_good: int = 100
    extrapolates_slope: bool = False

    @classmethod
    def check(cls, wanted: Any) -> "Configuration":
        if wanted.UseServerCapabilitiesDefaults:
            return cls()
        bad, good = wanted.PercentDataBad, wanted.PercentDataGood
        if max(bad, good) > 100 or good < 100 - bad:
            raise StatusError(CODES.BadAggregateInvalidInputs)
        return cls(wanted.TreatUncertainAsBad, bad, good, wanted.UseSlopedExtrapolation)

    def is_usable(self, quality: Any) -> Any:
        return quality <= (Quality.GOOD if self.treats_uncertain_as_bad else Quality.UNCERTAIN)


class Series:
    """From ``early`` to ``late``, with enough on either side to draw a line across each."""

    def __init__(self, archive: Archive, early: int, late: int, settings: Configuration) -> None:
        self.settings = settings
        parts = [np.array(archive.beyond(early, BACKWARD, settings.is_usable)[::-1], _ROW)]
        while rows := archive.between(early, late, FORWARD, _ROWS_AT_A_TIME):
            parts.append(np.array(rows, _ROW))
            early = rows[-1].time + 1
        parts.append(np.array(archive.beyond(late, FORWARD, settings.is_usable), _ROW))
        whole = np.concatenate(parts)
        self.times, self.values, self.qualities = (whole[name].copy() for name in _ROW.names or ())
        self.usable = np.flatnonzero(settings.is_usable(self.qualities))
        """Places in the arrays."""

    def row(self, at: int) -> Row:
        return Row(int(self.times[at]), float(self.values[at]), int(self.qualities[at]))

    def at(self, time: int) -> Point:
        """On the line between the nearest usable values."""
        place = int(np.searchsorted(self.times, time, "right"))
        count = int(np.searchsorted(self.usable, place))
        if not count:
            return Point.no_data(time)
        before = self.usable[count - 1]
        if self.times[before] == time:
            return Point.raw(self.row(before))
        if count < len(self.usable):
            after = self.usable[count]
            code = SUBNORMAL if self.qualities[before : after + 1].any() else CODES.Good
            return Point(time, self._on_line(before, after, time), code | INTERPOLATED)
        value = float(self.values[before])
        if self.settings.extrapolates_slope and count > 1:
            value = self._on_line(self.usable[count - 2], before, time)
        return Point(time, value, SUBNORMAL | INTERPOLATED)

    def simply_at(self, time: int) -> Point:
        """From the two nearest values, whatever their quality (3.1.9)."""
        before = int(np.searchsorted(self.times, time, "right")) - 1
        if before < 0 or self.qualities[before] == Quality.BAD:
            return Point.no_data(time)
        if self.times[before] == time:
            return Point.raw(self.row(before))
        if before + 1 == len(self.times) or self.qualities[before + 1] == Quality.BAD:
            return Point(time, float(self.values[before]), SUBNORMAL | INTERPOLATED)
        code = SUBNORMAL if self.qualities[before : before + 2].any() else CODES.Good
        return Point(time, self._on_line(before, before + 1, time), code | INTERPOLATED)

    def _on_line(self, one: int, other: int, time: int) -> float:
        first, second = self.row(one), self.row(other)
        share = (time - first.time) / (second.time - first.time)
        return first.value + share * (second.value - first.value)
