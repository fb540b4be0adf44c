"""Limit alarms on published values."""

import math
from collections.abc import Iterator, Sequence

from plant_sim import Tag
from runtime.loop.records import Scan

# An alarm clears this share of the range inside its limit, so that noise does not make it chatter.
_HYSTERESIS = 0.02


class LimitAlarms:
    """``active`` holds "low" or "high" by tag name. A Bad value changes nothing."""

    def __init__(self, tags: Sequence[Tag]) -> None:
        self._watched = [(index, tag) for index, tag in enumerate(tags) if tag.has_alarm]
        self.active: dict[str, str] = {}

    def changes(self, scan: Scan) -> Iterator[tuple[Tag, str]]:
        """Each tag whose state has changed, with the new one: empty once it has cleared."""
        for index, tag in self._watched:
            value, before = float(scan.measured[index]), self.active.get(tag.name, "")
            if math.isnan(value):
                continue
            band, now = _HYSTERESIS * (tag.high - tag.low), ""
            if tag.alarm_low is not None and value <= tag.alarm_low + band * (before == "low"):
                now = "low"
            if tag.alarm_high is not None and value >= tag.alarm_high - band * (before == "high"):
                now = "high"
            if now != before:
                self.active[tag.name] = now
                yield tag, now
