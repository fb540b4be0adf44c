"""The ice, the cake's resistance and the shelf's heat transfer, from a dryer's sensors."""

import math

import numpy as np

from controllers.controller import Sample, Setup
from controllers.lyo.tuning import PolicyTuning
from plant_sim.lyo import LyoParameters, tags
from plant_sim.lyo.stepping import dry
from plant_sim.lyo.vial import Array, Ice, Vial

# The profile is nearly straight: five nodes give the drying time of twenty within a second.
_NODES = 5
_FRONT, _RESISTANCE, _HEAT_TRANSFER = range(_NODES, _NODES + 3)
_SENSORS = (tags.BOTTOM, tags.VAPOUR)
_LEAST_NOISE = (0.03, 0.001)
_LONGEST_STEP_S = 60.0
_PRESSURE_LAG_S = 120.0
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
        self._noise = np.maximum([setup.tags[name].noise for name in _SENSORS], _LEAST_NOISE)
        self.vial = Vial(setup.model.changed(nodes=_NODES))
        """With the estimated parameters."""
        self.ice = self.vial.loaded()
        self.bottom_deviation_k = 0.0
        self.elapsed_s = 0.0
        self._time_s = -math.inf
        self._surprised = False
        self._samples_to_settle = 0

    @property
    def settled(self) -> bool:
        return self._samples_to_settle <= 0

    def observe(self, sample: Sample) -> None:
        gap_s = sample.time_s - self._time_s
        if self._ukf is not None and gap_s == 0:
            return
        elapsed_s = self.elapsed_s + gap_s if 0 < gap_s < math.inf else 0.0
        if sample.is_good(tags.ELAPSED):
            elapsed_s = max(sample[tags.ELAPSED], 0.0)
        same_load = abs(elapsed_s - self.elapsed_s - gap_s) < self._setup.period_s / 2
        recent = 0 < gap_s <= max(_LONGEST_GAP_S, 2 * self._setup.period_s)
        self._time_s, self.elapsed_s = sample.time_s, elapsed_s
        if sample.is_good(tags.PRESSURE):
            weight = -math.expm1(-abs(gap_s) / _PRESSURE_LAG_S)
            self.vial.pressure += weight * (max(sample[tags.PRESSURE], 0.0) - self.vial.pressure)

        # It is put back only if all goes well, so a filter that diverged starts afresh.
        ukf, self._ukf = self._ukf, None
        if sample.is_good(tags.DRYING) and sample[tags.DRYING] < 0.5:
            self.ice, self.bottom_deviation_k = self.vial.loaded(), 0.0
            return
        shelf = sample[tags.SHELF_SETPOINT]
        if ukf is not None and same_load and recent:
            ukf.predict(lambda states: self._moved(states, shelf, gap_s), self._drift(gap_s))
            self._samples_to_settle -= 1
        else:
            ukf = self._new_filter(*self._first_guess(sample))
            self._samples_to_settle = _SETTLING_SAMPLES * (elapsed_s > self._setup.period_s)
        readings = [sample[name] if sample.is_good(name) else math.nan for name in _SENSORS]
        self._surprised = ukf.update(self._readings, np.array(readings), self._noise) > _SURPRISE
        self.ice = self._adopt(ukf.mean)
        self.bottom_deviation_k = math.sqrt(ukf.covariance[_NODES - 1, _NODES - 1])
        self._ukf = ukf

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
        self._adopt(np.zeros(_NODES + 3))
        loaded = vial.loaded()
        history = dry(vial, loaded, sample[tags.SHELF_SETPOINT], self.elapsed_s)
        *_, (_, ice) = (0.0, loaded), *history
        temperatures, dried = ice.temperatures, min(ice.front / vial.height, 0.95)
        if sample.is_good(tags.BOTTOM):
            temperatures = temperatures + sample[tags.BOTTOM] - temperatures[-1]
        spread = (tuning.resistance_deviation, tuning.heat_transfer_deviation)
        return np.r_[temperatures, dried, 0, 0], _covariance(1.0, 1e-4 + 0.2 * dried, *spread)


def _covariance(ice_k: float, dried: float, resistance: float, heat_transfer: float) -> Array:
    """Conduction is quick, so the nodes' errors are nearly all shared."""
    matrix = np.diag(np.square([*[ice_k / 20] * _NODES, dried, resistance, heat_transfer]))
    matrix[:_NODES, :_NODES] += ice_k**2
    return matrix
