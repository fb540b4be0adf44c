"""Tests of a sensor against itself, and against two other ways to know its value."""

import math

from controllers.tablet_line.filters import Average, clip
from controllers.watching import Latch

TRUSTED_AFTER_S = 30.0
_REVERSAL_DEVIATIONS = 6.0
# The process itself may swing by this share in a second, and by more as the root of the time.
_SWING_SHARE = 0.004
_AVERAGE_S, _ALARM_AFTER_S, _CALIBRATION_S = 5.0, 3.0, 300.0
# One reading may stray this many times as far as their average.
_SINGLE_READING = 2.0


class Jitter:
    """Finds a sensor that keeps leaping up and straight down again, as no powder does."""

    def __init__(self, noise: float) -> None:
        self._noise = noise
        self._last = self._change = math.nan
        self._recent = 0.0
        self.is_off = False

    def update(self, value: float, dt: float, commanded: float = 0.0) -> bool:
        """``commanded`` is the share by which the actuators have just changed it, at most."""
        change, before = value - self._last, self._change
        self._last, self._change = value, change
        swing = _SWING_SHARE * math.sqrt(dt) + commanded
        least = _REVERSAL_DEVIATIONS * self._noise + swing * max(abs(value), abs(value - change))
        is_reversal = change * before < 0 and min(abs(change), abs(before)) > least
        self._recent = min(0.97 * self._recent + is_reversal, 4.0)
        self.is_off = self._recent > (0.3 if self.is_off else 2.2)
        return self.is_off


class Vote:
    """Two out of three: a sensor is left out while two witnesses agree against it."""

    def __init__(self, tolerance: float, *, calibrates: bool) -> None:
        """``calibrates`` learns a factor on each witness, for those that rest on a model."""
        self._tolerance, self._calibrates = tolerance, calibrates
        self._factors = [Average(_CALIBRATION_S), Average(_CALIBRATION_S)]
        self._errors = [Average(_AVERAGE_S, 0.0), Average(_AVERAGE_S, 0.0)]
        self._latch, self._age_s = Latch(_ALARM_AFTER_S, TRUSTED_AFTER_S), 0.0

    @property
    def is_off(self) -> bool:
        return self._latch.is_on

    def update(
        self, reading: float, witnesses: tuple[float, float], dt: float, slack: float = 0.0
    ) -> float:
        """The value to use. ``slack`` widens the tolerance while the witnesses are unsure."""
        first, second = (
            each * (1.0 if math.isnan(factor.value) else factor.value)
            for each, factor in zip(witnesses, self._factors, strict=True)
        )
        present = [each for each in (first, second) if not math.isnan(each)]
        stand_in = sum(present) / len(present) if present else math.nan
        if math.isnan(reading):
            return stand_in
        # One witness is enough to clear a sensor, but not to condemn it.
        if len(present) < (1 if self.is_off else 2):
            self._latch.update(False, dt)
            return reading
        if len(present) == 1:
            present *= 2
        elif self._calibrates and not self.is_off:
            # A wrong reading picks the witness nearer to it, which would ratchet both toward it.
            is_new, self._age_s = self._age_s < _AVERAGE_S, self._age_s + dt
            majority = reading if is_new else sorted((reading, first, second))[1]
            for factor, witness in zip(self._factors, witnesses, strict=True):
                factor.update(majority / witness, dt)
            if is_new:
                return reading
        one, other = (
            error.update(reading - each, dt)
            for error, each in zip(self._errors, present, strict=True)
        )
        tolerance = self._tolerance + slack
        allowed = tolerance * (0.5 if self.is_off else 1.0) + abs(one - other) / 2
        is_outvoted = one * other > 0 and min(abs(one), abs(other)) > allowed
        if self._latch.update(is_outvoted, dt) or is_outvoted:
            return stand_in
        room = _SINGLE_READING * tolerance + (max(present) - min(present)) / 2
        return clip(reading, (min(present) - room, max(present) + room))
