"""Leads the set points to new values in ways that the product can take."""

import math
from collections.abc import Mapping

from controllers.tablet_line.filters import Lag, clip
from plant_sim.tablet_line import tags

# Shares a second. The press must follow the density, and the pressure must follow the gap.
_RATES = {tags.DENSITY: 1e-3, tags.GAP: 1e-2}
_NEAR_LIMITS = (tags.API_FRACTION, tags.HARDNESS, tags.MASS)
# A step may use this share of the room to a limit. The rest opens up as the loop catches up.
_ROOM_USED, _CATCHING_UP_S = 0.4, 30.0
# A loop that acts seldom overshoots a step, so beyond a second this many periods smooth it.
_SMOOTHING_PERIODS = 3


class Ramps:
    """Small steps far from a limit pass as they are. Others slow down, so as not to overshoot."""

    def __init__(self, readings: Mapping[str, float], period_s: float) -> None:
        self._last = {name: clip(readings[name], tags.BOUNDS[name]) for name in _RATES}
        self._reached = {
            name: Lag(_CATCHING_UP_S + 2 * period_s, clip(readings[name], tags.BOUNDS[name]))
            for name in _NEAR_LIMITS
        }
        smoothing_s = _SMOOTHING_PERIODS * max(period_s - 1, 0)
        self._smooth = {name: Lag(smoothing_s) for name in _NEAR_LIMITS}

    def step(self, wanted: Mapping[str, float], dt: float) -> dict[str, float]:
        setpoints = dict(wanted)
        for name, rate in _RATES.items():
            if not math.isnan(last := self._last[name]):
                most = math.exp(rate * dt)
                setpoints[name] = clip(wanted[name], (last / most, last * most))
            self._last[name] = setpoints[name]
        for name, reached in self._reached.items():
            if tags.within_bounds(name, wanted[name]) and not math.isnan(reached.value):
                low, high = (
                    reached.value + _ROOM_USED * (bound - reached.value)
                    for bound in tags.BOUNDS[name]
                )
                setpoints[name] = clip(wanted[name], (low, high))
            setpoints[name] = self._smooth[name].update(setpoints[name], dt)
            reached.update(clip(setpoints[name], tags.BOUNDS[name]), dt)
        return setpoints
