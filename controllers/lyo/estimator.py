"""The ice, the cake's resistance and the shelf's heat transfer, from a dryer's sensors."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from controllers.controller import Sample, Setup
from controllers.lyo.load import Load
from controllers.lyo.tuning import PolicyTuning
from controllers.lyo.twin import SENSORS, CrossCheck
from controllers.signals import doubting, reading
from plant_sim.lyo import LyoParameters, tags
from plant_sim.lyo.stepping import dry
from plant_sim.lyo.vial import Array, Ice, Vial

if TYPE_CHECKING:
    from controllers.nonlinear.ukf import Ukf

# The profile is nearly straight: five nodes give the drying time of twenty within a second.
_NODES = 5
_FRONT, _RESISTANCE, _HEAT_TRANSFER = range(_NODES, _NODES + 3)
_LEAST_NOISE = (0.03, 0.001)
_LONGEST_STEP_S = 60.0
# A lower pressure allows a warmer shelf, and its gauge has no check, so a fall is believed slowly.
_PRESSURE_RISE_S, _PRESSURE_FALL_S = 120.0, 900.0
_PRESSURE_STEADY_PA = 0.1
# The shelf's history over a longer gap is unknown, so the sensors are the better guide.
_LONGEST_GAP_S = 3600.0
# A guess in mid-load needs a few samples to tell the resistance from the heat transfer.
_SETTLING_SAMPLES = 5
# Readings this far from the forecast mean that the plant has changed.
_SURPRISE = 10.0


class Estimator:
    """A UKF on the temperatures, the dried share and the logarithms of two factors."""

    def __init__(self, setup: Setup[LyoParameters, PolicyTuning]) -> None:
        from controllers.nonlinear.ukf import Ukf

        self._new_filter, self._setup = Ukf, setup
        self._ukf: Ukf | None = None
        self._noise = np.maximum([setup.tags[name].noise for name in SENSORS], _LEAST_NOISE)
        self.vial = Vial(setup.model.changed(nodes=_NODES))
        """With the estimated parameters."""
        self.ice = self.vial.loaded()
        self.bottom_deviation_k = 0.0
        self._load = Load(float(self._noise[1]))
        self._check = CrossCheck(self._noise, max(setup.tags[tags.SHELF].noise, _LEAST_NOISE[0]))
        self.shelf_k = math.nan
        """Where the shelf really is."""
        self._time_s = -math.inf
        self._twin_before: tuple[Vial, Ice] | None = None
        self._surprised = False
        self._samples_to_settle = 0

    @property
    def settled(self) -> bool:
        return self._samples_to_settle <= 0

    @property
    def elapsed_s(self) -> float:
        """Since this load went in."""
        return self._load.elapsed_s

    def beliefs(self) -> list[tuple[Vial, Ice]]:
        """The estimate, and the twin's, which a drifting sensor has not misled."""
        twin = self._check.twin
        return [(self.vial, self.ice), *([(twin.vial, twin.ice)] if twin else [])]

    def suspects(self) -> set[str]:
        """The sensors that are left out, and the shelf if it does not follow."""
        return self._load.suspects | self._check.suspects()

    def observe(self, sample: Sample) -> None:
        gap_s = sample.time_s - self._time_s
        if gap_s == 0:
            return
        self._time_s = sample.time_s
        if sample.is_good(tags.PRESSURE):
            change = max(sample[tags.PRESSURE], 0.0) - self.vial.pressure
            is_a_fall = change < -_PRESSURE_STEADY_PA
            lag_s = _PRESSURE_FALL_S if is_a_fall else _PRESSURE_RISE_S
            self.vial.pressure -= math.expm1(-abs(gap_s) / lag_s) * change

        # It is put back only if all goes well, so a filter that diverged starts afresh.
        ukf, self._ukf = self._ukf, None
        if not self._is_the_same_ice(sample, gap_s):
            ukf = None
        if ukf is None:
            self._check.start_over()
        else:
            ukf = self._judged(ukf, sample, gap_s)
        self.shelf_k = shelf = self._check.shelf_k(sample)
        if self._load.is_dry:
            self.ice, self.bottom_deviation_k = self.vial.loaded(), 0.0
            return
        sample = doubting(sample, self._check.withheld)
        if ukf is None:
            ukf = self._new_filter(*self._first_guess(sample))
            self._samples_to_settle = _SETTLING_SAMPLES * (self.elapsed_s > self._setup.period_s)
        else:
            ukf.predict(lambda states: self._moved(states, shelf, gap_s), self._drift(gap_s))
            self._samples_to_settle -= 1
        readings = np.array([reading(sample, name) for name in SENSORS])
        self._surprised = ukf.update(self._readings, readings, self._check.noise()) > _SURPRISE
        self.ice = self._adopt(ukf.mean)
        self.bottom_deviation_k = math.sqrt(ukf.covariance[_NODES - 1, _NODES - 1])
        self._check.renew(self.vial, self.ice, gap_s)
        self._ukf = ukf

    def _is_the_same_ice(self, sample: Sample, gap_s: float) -> bool:
        check, load = self._check, self._load
        if not 0 < gap_s <= max(_LONGEST_GAP_S, 2 * self._setup.period_s):
            load.join(sample)
            return False
        self._twin_before = (check.twin.vial, check.twin.ice) if check.twin else None
        check.advance(sample, self.vial.pressure, gap_s)
        forecast = check.twin.forecast() if check.twin else None
        is_new = load.follow(doubting(sample, check.distrusted), gap_s, forecast)
        return not (is_new or load.is_dry)

    def _judged(self, ukf: Ukf, sample: Sample, gap_s: float) -> Ukf:
        """A filter that a sensor has been misleading goes back to the twin."""
        trusted_before = set(SENSORS) - self._check.distrusted
        self._check.judge(sample, gap_s)
        if not (self._twin_before and trusted_before & self._check.distrusted):
            return ukf
        vial, ice = self._twin_before
        return self._new_filter(self._state_of(vial, ice), ukf.covariance)

    def _state_of(self, vial: Vial, ice: Ice) -> Array:
        model = self._setup.model
        factors = [
            vial.resistance_factor / model.resistance_factor,
            vial.heat_transfer / model.shelf_heat_transfer,
        ]
        return np.array([*ice.temperatures, ice.front / vial.height, *np.log(factors)])

    def _adopt(self, state: Array) -> Ice:
        """Give the vial the parameters of ``state``, and return its ice."""
        model, vial = self._setup.model, self.vial
        vial.resistance_factor = model.resistance_factor * math.exp(state[_RESISTANCE])
        vial.heat_transfer = model.shelf_heat_transfer * math.exp(state[_HEAT_TRANSFER])
        return Ice(state[:_NODES], state.item(_FRONT) * vial.height)

    def _moved(self, states: Array, shelf: float, dt: float) -> Array:
        moved, steps = states.copy(), math.ceil(dt / _LONGEST_STEP_S)
        for state in moved.T:
            ice = self._adopt(state)
            for _ in range(steps):
                ice = self.vial.stepped(ice, shelf, dt / steps)
            state[:_NODES], state[_FRONT] = ice.temperatures, ice.front / self.vial.height
        return moved

    def _readings(self, states: Array) -> Array:
        vapour = [self.vial.vapour_g_h(self._adopt(state)) for state in states.T]
        return np.array([states[_NODES - 1], vapour])

    def _drift(self, dt: float) -> Array:
        walk = self._setup.tuning.drift_per_root_hour
        if self._surprised:
            return _covariance(0.2, 1e-4, 0.05, 0.05)
        return _covariance(0.05, 1e-3, walk, walk) * dt / 3600

    def _first_guess(self, sample: Sample) -> tuple[Array, Array]:
        """As if the shelf had been where it is since the load went in."""
        vial, tuning = self.vial, self._setup.tuning
        # With a sensor left out, the other cannot learn both factors again.
        if not self._check.distrusted:
            self._adopt(np.zeros(_NODES + 3))
        loaded = vial.loaded()
        history = dry(vial, loaded, self.shelf_k, self.elapsed_s)
        *_, (_, ice) = (0.0, loaded), *history
        temperatures, dried = ice.temperatures, min(ice.front / vial.height, 0.95)
        if sample.is_good(tags.BOTTOM):
            temperatures = temperatures + sample[tags.BOTTOM] - temperatures[-1]
        spread = (tuning.resistance_deviation, tuning.heat_transfer_deviation)
        state = self._state_of(vial, Ice(temperatures, dried * vial.height))
        return state, _covariance(1.0, 1e-4 + 0.2 * dried, *spread)


def _covariance(ice_k: float, dried: float, resistance: float, heat_transfer: float) -> Array:
    """Conduction is quick, so the nodes' errors are nearly all shared."""
    matrix = np.diag(np.square([*[ice_k / 20] * _NODES, dried, resistance, heat_transfer]))
    matrix[:_NODES, :_NODES] += ice_k**2
    return matrix
