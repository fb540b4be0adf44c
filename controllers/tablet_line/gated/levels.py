"""Remembers which level sensors the regulator has found wrong."""

import math
from collections.abc import Collection

from controllers.controller import Sample
from controllers.signals import doubting, reading
from plant_sim.tablet_line import tags as line

# No flow moves a level this far between two samples, so it is the sensor that has changed.
_JUMP, _FASTEST_PER_S = 0.02, 0.004


class DoubtedLevels:
    """A regulator that starts afresh takes each level as it reads, and so forgets a bias."""

    def __init__(self) -> None:
        self._found: set[str] = set()
        self._kept: set[str] = set()
        self.was_mended = False
        """At the last sample. To a regulator that took the bias for true, that is a new fault."""
        self._last = dict.fromkeys(line.LEVELS, math.nan)

    @property
    def names(self) -> set[str]:
        return self._found | self._kept

    def screen(self, sample: Sample, alarms: Collection[str] | None, dt: float) -> Sample:
        """``alarms`` are the regulator's, or None while it stands by."""
        if alarms is None:
            self._kept |= self._found
        self._found = {name for name in alarms or () if name in line.LEVELS}
        last, self._last = self._last, {name: reading(sample, name) for name in line.LEVELS}
        most = _JUMP + _FASTEST_PER_S * dt
        mended = {name for name in self._kept if not abs(self._last[name] - last[name]) < most}
        self._kept, self.was_mended = self._kept - mended, bool(mended)
        return doubting(sample, self.names)
