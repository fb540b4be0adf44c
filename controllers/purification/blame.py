"""Which sensor of a group that disagrees is left out, and for how long."""

import math

from controllers.watching import Latch

DEVIATIONS = 6
"""Sensors disagree when they differ by this many standard deviations of their noise."""
_NAMED_AFTER_S = 15.0


class Blame:
    """A sensor is left out at once. If the doubt lasts it is named, and must earn its way back."""

    def __init__(self, probation_s: float) -> None:
        self._probation_s = probation_s
        self._latch = Latch(_NAMED_AFTER_S, probation_s)
        self._suspect = self.left_out = self.named = ""

    def update(self, suspect: str, dt: float) -> None:
        """``suspect`` is empty while the group agrees."""
        if suspect and suspect != self._suspect:
            self._suspect, self._latch = suspect, Latch(_NAMED_AFTER_S, self._probation_s)
        self.named = self._suspect if self._latch.update(bool(suspect), dt) else ""
        self.left_out = suspect or self.named

    def disagree(self, difference: float, tolerance: float) -> bool:
        """A sensor that has been named must come twice as close."""
        return abs(difference) > (tolerance / 2 if self.named else tolerance)

    def screen(self, name: str, value: float) -> float:
        """NaN if that sensor is left out."""
        return math.nan if name == self.left_out else value
