"""Alarms on what a unit publishes: limits, and sensors that have failed."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from plant_sim import Tag
from runtime.loop.records import Scan

BAD_SENSOR = "BadSensor"
# An alarm clears this share of the range inside its limit, so that noise does not make it chatter.
_HYSTERESIS = 0.02


class Alarms:
    """``active`` holds each raised alarm's message, by its tag's name or `BAD_SENSOR`."""

    def __init__(self, tags: Sequence[Tag]) -> None:
        self._tags = tags
        self._limited = [(index, tag) for index, tag in enumerate(tags) if tag.has_alarm]
        self.active: dict[str, str] = {}

    def changes(self, scan: Scan) -> Iterator[tuple[bool, str]]:
        """For each alarm that this scan changes, whether it is now raised, and its message."""
        for name, message, all_clear in self._states(scan):
            if message != self.active.get(name, ""):
                self.active.pop(name, None)
                if message:
                    self.active[name] = message
                yield bool(message), message or all_clear

    def _states(self, scan: Scan) -> Iterator[tuple[str, str, str]]:
        for index, tag in self._limited:
            if not math.isnan(value := float(scan.measured[index])):
                yield tag.name, self._beyond_limit(tag, value), f"{tag.name} is normal"
        # A sensor with nothing to measure, as in an empty dryer, has not failed.
        failed = np.flatnonzero((scan.qualities > 0) & np.isfinite(scan.true))
        names = ", ".join(self._tags[index].name for index in failed[:3])
        more = f" and {len(failed) - 3} more" if len(failed) > 3 else ""
        yield BAD_SENSOR, names and f"not Good: {names}{more}", "all sensors are Good again"

    def _beyond_limit(self, tag: Tag, value: float) -> str:
        low, high = f"{tag.name} is low", f"{tag.name} is high"
        band, before = _HYSTERESIS * (tag.high - tag.low), self.active.get(tag.name)
        if tag.alarm_low is not None and value <= tag.alarm_low + band * (before == low):
            return low
        if tag.alarm_high is not None and value >= tag.alarm_high - band * (before == high):
            return high
        return ""
