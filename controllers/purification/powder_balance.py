"""Tests the mixer's hold-up, inflow and outflow: what goes in and not out must stay inside."""

import math
from collections.abc import Mapping

from controllers.purification.blame import DEVIATIONS, Blame
from controllers.purification.filters import Lag, Mean, first_known
from plant_sim import Tag
from plant_sim.purification import tags

_LEAST_TOLERANCE_KG = 0.06
_TIMING_S, _MEMORY_S = 1.0, 200.0
_PROBATION_S = 100.0


class PowderBalance:
    """When the balance fails, a model that uses none of the three sensors says which is wrong."""

    def __init__(self, known: Mapping[str, Tag], period_s: float) -> None:
        flows = math.hypot(known[tags.INFLOW].noise, known[tags.OUTFLOW].noise)
        noise = math.hypot(known[tags.HOLDUP].noise, flows * math.sqrt(period_s * _MEMORY_S))
        self._tolerance = max(DEVIATIONS * noise, _LEAST_TOLERANCE_KG)
        self._gain = Lag(known[tags.HOLDUP].lag_s)
        self._offset = Mean(_MEMORY_S)
        self._reckoned = math.nan
        self._blur_kg = 0.0
        self.blame = Blame(_PROBATION_S)

    def stand_in(self, modelled: float) -> float:
        """For the hold-up: the model's, corrected by what the sensor read while it was sound."""
        return modelled + first_known(self._offset.value, 0.0)

    def update(
        self, holdup: float, gain: float, modelled: float, surplus: float, dt: float
    ) -> None:
        """``gain`` is inflow less outflow, and ``surplus`` the inflow less its two feeds."""
        before = self._gain.value
        gain = self._gain.update(gain, dt)
        self._reckoned += (before + gain) / 2 * dt
        if math.isnan(holdup + self._reckoned):
            self._reckoned = first_known(
                self.blame.screen(tags.HOLDUP, holdup), self.stand_in(modelled)
            )
        else:
            # Nobody saw when, between two samples, the flows changed.
            blur_kg = abs(gain) * (_TIMING_S + dt)
            self._blur_kg = max(self._blur_kg * (1 - dt / _MEMORY_S), blur_kg)
            tolerance, missing = self._tolerance + self._blur_kg, holdup - self._reckoned
            unmodelled = holdup - self.stand_in(modelled)
            self.blame.update(self._suspect(missing, unmodelled, surplus, tolerance), dt)
            if self.blame.left_out != tags.HOLDUP:
                # Keeping little more than the tolerance lets a mended flow meter back soon.
                kept = min(max(missing, -2 * tolerance), 2 * tolerance)
                self._reckoned = holdup - kept * (1 - dt / _MEMORY_S)
        self._offset.update(self.blame.screen(tags.HOLDUP, holdup) - modelled, dt)

    def _suspect(self, missing: float, unmodelled: float, surplus: float, tolerance: float) -> str:
        left_out = self.blame.left_out
        if abs(missing) < tolerance or (left_out == tags.HOLDUP and abs(unmodelled) < tolerance):
            return ""
        if left_out:
            return left_out
        if abs(missing - unmodelled) < abs(missing) / 2:
            return tags.HOLDUP
        is_explained = -surplus * _MEMORY_S / missing > 1 / 2
        return tags.INFLOW if is_explained else tags.OUTFLOW
