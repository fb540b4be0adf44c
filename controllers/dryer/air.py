"""The air that healthy heaters would have given, cut into legs for the model to travel."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from controllers.controller import Setup
from controllers.dryer.model import Array, WebModel
from controllers.watching import require_period
from plant_sim.dryer import DryerParameters, layout
from plant_sim.dryer.heater import air_after

_ROUNDING = 1e-6
_SHORTEST_PERIOD_S = 1.0
_LEAST_SAMPLES_A_RESIDENCE = 3


class Leg(NamedTuple):
    """An interval, or part of one."""

    share: float
    """Of an interval."""
    means: Array
    """The air's mean temperature by step and zone."""


def require_timing(setup: Setup[DryerParameters, Any]) -> None:
    """Refuse a period in which film would pass most of a zone unseen."""
    residence_s = setup.model.residence_s
    try:
        require_period(setup, _SHORTEST_PERIOD_S, residence_s / _LEAST_SAMPLES_A_RESIDENCE)
    except ValueError as error:
        raise ValueError(f"when residence_s is {residence_s:g} s, {error}") from None


def cycle_s(model: WebModel, period_s: float) -> float:
    """The whole number of periods that is nearest an interval. The model moves on this often."""
    return period_s * max(round(model.interval_s / period_s), 1)


class AirLog:
    """Follows the set points at every sample, however the samples fall between the intervals."""

    def __init__(self, model: WebModel, period_s: float, time_s: float, air: Array) -> None:
        self._model = model
        self._due_after_s = cycle_s(model, period_s) - period_s / 2
        self._times_s, self._air = [time_s], [air]
        self._setpoints: list[Array] = []

    @property
    def air(self) -> Array:
        """As of the last sample."""
        return self._air[-1]

    @property
    def is_due(self) -> bool:
        """Whether a cycle has passed since the legs were last taken."""
        return self._times_s[-1] - self._times_s[0] >= self._due_after_s

    def reaches(self, time_s: float) -> bool:
        """False if the clock has gone back, or all the film has left since the last sample."""
        return 0 <= time_s - self._times_s[-1] < self._model.parameters.residence_s

    def note(self, time_s: float, setpoints: Array) -> None:
        """``setpoints`` have been held since the last sample."""
        if (held_s := time_s - self._times_s[-1]) > 0:
            lag_s = self._model.parameters.heater_lag_s
            self._air.append(air_after(self.air, setpoints, held_s, lag_s))
            self._times_s.append(time_s)
            self._setpoints.append(setpoints)

    def take_legs(self) -> list[Leg]:
        """The time since the last call. Any part of an interval comes first."""
        first_s, last_s, interval_s = self._times_s[0], self._times_s[-1], self._model.interval_s
        count = math.ceil((last_s - first_s) / interval_s - _ROUNDING)
        edges_s = [first_s, *(last_s - interval_s * np.arange(count)[::-1])]
        legs = [
            Leg((end_s - start_s) / interval_s, self._means(start_s, end_s))
            for start_s, end_s in pairwise(edges_s)
        ]
        self._times_s, self._air, self._setpoints = [last_s], [self.air], []
        return legs

    def _means(self, start_s: float, end_s: float) -> Array:
        # A lag's integral is that of its set point, less the lag times its own change.
        lag_s, times_s = self._model.parameters.heater_lag_s, np.array(self._times_s)
        setpoints = np.array(self._setpoints)
        edges_s = np.linspace(start_s, end_s, self._model.steps + 1)
        held = np.clip(np.searchsorted(times_s, edges_s) - 1, 0, len(setpoints) - 1)
        since_s = (edges_s - times_s[held])[:, np.newaxis]
        areas = np.vstack([np.zeros(layout.ZONES), setpoints * np.diff(times_s)[:, np.newaxis]])
        now = setpoints[held]
        air = now + (np.array(self._air)[held] - now) * np.exp(-since_s / lag_s)
        integrals = areas.cumsum(axis=0)[held] + now * since_s - lag_s * air
        return np.asarray(np.diff(integrals, axis=0) / (edges_s[1] - edges_s[0]))
