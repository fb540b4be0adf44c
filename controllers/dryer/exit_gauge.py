"""Checks the PI's one gauge against the three before it, which have seen the same film."""

import math
from collections.abc import Mapping

import numpy as np

from controllers.dryer import readings
from controllers.dryer.model import Array
from controllers.dryer.suspects import Suspects
from plant_sim import Tag
from plant_sim.dryer import layout

WITNESSES = [layout.POINTS - 2, layout.POINTS - 3, layout.POINTS - 4]
_SUDDEN_DEVIATIONS, _LASTING_DEVIATIONS = 4.0, 1.8
_SMOOTHING = 0.25
# The model may have this share of the drying wrong, and this share of the solvent that is left.
_DRYING_SHARE, _SOLVENT_SHARE = 0.4, 0.03


class ExitGauge:
    """It is wrong only if all three say so, and so one faulty witness does no harm."""

    def __init__(self, tags: Mapping[str, Tag]) -> None:
        self._noise = float(readings.noise(tags, layout.SOLVENT[-len(WITNESSES) - 1 :]).max())
        self._smoothed = np.zeros(len(WITNESSES))
        self._suspects = Suspects(layout.SOLVENT[-1:])
        self.solvent = math.nan
        """The reading or, failing that, the witnesses' median. NaN if there is neither."""

    def judge(self, solvent: Array, carried: Array) -> None:
        """``carried`` has, by point and witness, its reading as the model has taken it on."""
        self.solvent = float(solvent[-1])
        if np.isfinite(solvent[WITNESSES]).sum() < len(WITNESSES) - 1:
            if self._suspects.left_out[0]:
                self.solvent = math.nan
            return
        median = float(np.median(carried[-1]))
        if math.isnan(self.solvent):
            self.solvent = median
            return
        drying = abs(np.median(carried[-2] - carried[-1]))
        allowance = _DRYING_SHARE * drying + _SOLVENT_SHARE * median * (1 - median)
        sudden = _SUDDEN_DEVIATIONS * self._noise + allowance
        lasting = _LASTING_DEVIATIONS * self._noise + allowance
        errors = self.solvent - carried[-1]
        self._smoothed += _SMOOTHING * (np.clip(errors, -sudden, sudden) - self._smoothed)
        if self._suspects.left_out[0]:
            sudden, lasting = 0.7 * sudden, 0.6 * lasting
        is_off = _all_beyond(errors, sudden) or _all_beyond(self._smoothed, lasting)
        self._suspects.count(np.array([not is_off]), np.array([is_off]))
        if is_off or self._suspects.left_out[0]:
            self.solvent = median

    def alarms(self) -> list[str]:
        """The gauge, if it is left out."""
        return self._suspects.alarms()


def _all_beyond(errors: Array, limit: float) -> bool:
    return bool(errors.min() > limit or errors.max() < -limit)
