"""What stands between the process and its published values: lag, noise and quality."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from plant_sim.tags import Quality, Role, Tag


class Instruments:
    """Measures an array of true values, one for each tag. Tags with no lag or noise pass as is."""

    def __init__(self, tags: Sequence[Tag], scan_s: float, random: np.random.Generator) -> None:
        self._noise = np.array([tag.noise for tag in tags])
        self._memory = np.array([np.exp(-scan_s / tag.lag_s) if tag.lag_s else 0.0 for tag in tags])
        # A draw for each, noisy or not, so that one sensor's noise setting changes no other's.
        self._drawn = np.flatnonzero([t.edition == 1 or t.role is Role.SENSOR for t in tags])
        self.lagged = np.full(len(tags), np.nan)
        self.random = random

    def measure(self, true: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
        """One scan's values and qualities. What is not finite becomes NaN and Bad."""
        absent = ~np.isfinite(true)
        qualities = np.zeros(len(true), np.uint8)
        if np.count_nonzero(absent):
            true, qualities[absent] = np.where(absent, np.nan, true), Quality.BAD
        trailing = self.lagged - true
        trailing[~np.isfinite(trailing)] = 0.0
        self.lagged = true + self._memory * trailing
        noise = self._noise.copy()
        noise[self._drawn] *= self.random.standard_normal(len(self._drawn))
        return self.lagged + noise, qualities
