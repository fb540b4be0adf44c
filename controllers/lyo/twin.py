"""Tests the thermocouple, the vapour flow and the shelf against one another.

A twin is the model run on from a past estimate, with no feedback. Anything that really happens
to the ice moves both its temperature and its vapour flow away from the twin's. So a sensor that
strays alone is at fault.
"""

import math
from copy import copy

import numpy as np

from controllers.controller import Sample
from controllers.lyo.load import Forecast
from controllers.signals import reading
from controllers.watching import Latch
from plant_sim.lyo import tags
from plant_sim.lyo.vial import Array, Ice, Vial

SENSORS = (tags.BOTTOM, tags.VAPOUR)

_LONGEST_STEP_S = 60.0
_SMOOTHING_S = 600.0
_BLAME_AFTER_S, _FORGIVE_AFTER_S = 480.0, 900.0
# Until then the estimate of the parameters is too poor to run on from.
_LEARNING_S = 1500.0
# A few samples teach it enough to foresee the next one, and so to notice a jump.
_SAMPLES_BEFORE_JUMPS, _SECONDS_BEFORE_JUMPS = 3, 180.0
_RENEW_AFTER_S = 3600.0
# In deviations of a sensor's noise. A smoothed residual is far quieter than one reading.
_STRAYED, _MOVED = 10.0, 1.25
# A sensor strays alone if the other has moved by less than this share of what physics demands.
_ALONE = 0.35
_SHELF_DEVIATIONS = 5.0
_SCATTER_WEIGHT, _NOISY_FROM = 0.1, 3.0


class Twin:
    """``residuals`` are the two sensors' readings less its own, and ``smoothed`` their trend."""

    def __init__(self, vial: Vial, ice: Ice) -> None:
        self.vial, self.ice = copy(vial), ice
        self.residuals, self.smoothed = np.zeros(2), np.zeros(2)
        self.age_s = 0.0

    def advance(self, shelf_k: float, pressure: float, dt: float) -> None:
        self.vial.pressure, steps = pressure, math.ceil(dt / _LONGEST_STEP_S)
        for _ in range(steps):
            self.ice = self.vial.stepped(self.ice, shelf_k, dt / steps)
        self.age_s += dt

    def forecast(self) -> Forecast:
        vial, ice = self.vial, self.ice
        return Forecast(ice.front / vial.height, ice.temperatures.item(-1), vial.vapour_g_h(ice))

    def compare(self, readings: Array, noise: Array, dt: float) -> None:
        self.residuals = np.nan_to_num(readings - self.forecast()[1:])
        # Clipped, so that a spike is soon forgotten.
        most = 3 * _STRAYED * noise
        change = np.clip(self.residuals, -most, most) - self.smoothed
        self.smoothed = self.smoothed - math.expm1(-dt / _SMOOTHING_S) * change

    def strays_alone(self, residuals: Array, noise: Array) -> list[bool]:
        """For each sensor. The least that one moves with the other follows from the balances."""
        vial, (kelvins, flow) = self.vial, np.abs(residuals)
        flow_per_k = 3.6e6 * vial.heat_transfer * vial.area / vial.parameters.sublimation_heat
        ice_flow_per_k = 3.6e6 * vial.speed_slope(self.ice) * vial.removed_density * vial.area
        is_alone = [flow < _ALONE * flow_per_k * kelvins, kelvins * ice_flow_per_k < _ALONE * flow]
        return [bool(each) for each in is_alone & (np.abs(residuals) > _STRAYED * noise)]


class CrossCheck:
    """Keeps one twin on the shelf that was asked for, and one on the shelf that was measured."""

    def __init__(self, noise: Array, shelf_noise: float) -> None:
        self._noise, self._shelf_tolerance_k = noise, _SHELF_DEVIATIONS * shelf_noise
        self._twins: list[Twin] = []
        self._blamed = [Latch(_BLAME_AFTER_S, _FORGIVE_AFTER_S) for _ in SENSORS]
        self._shelf_differs = Latch(_BLAME_AFTER_S, _FORGIVE_AFTER_S)
        self._has_changed = Latch(_FORGIVE_AFTER_S, _BLAME_AFTER_S)
        self._evidence = 0.0
        """Above zero, the product says that the measured shelf is the true one."""
        self._known_for_s = 0.0
        self._is_testing = False
        self._variances = noise**2
        self.withheld: set[str] = set()
        """The sensors not to use at this sample: those blamed, and one that has just jumped."""

    @property
    def twin(self) -> Twin | None:
        """The one that is believed, if there is one to go by."""
        return self._twins[self._evidence > 0] if self._twins else None

    @property
    def distrusted(self) -> set[str]:
        return {name for name, latch in zip(SENSORS, self._blamed, strict=True) if latch.is_on}

    def suspects(self) -> set[str]:
        shelf = tags.SHELF_SETPOINT if self._evidence > 0 else tags.SHELF
        return self.distrusted | ({shelf} if self._shelf_differs.is_on else set())

    def noise(self) -> Array:
        """Each sensor's declared deviation, or the one that it shows if that is far larger."""
        shown = np.sqrt(self._variances)
        return np.where(shown > _NOISY_FROM * self._noise, shown, self._noise)

    def shelf_k(self, sample: Sample) -> float:
        """Where the shelf has really been since the last sample."""
        is_measured = self._evidence > 0 and sample.is_good(tags.SHELF)
        return sample[tags.SHELF if is_measured else tags.SHELF_SETPOINT]

    def advance(self, sample: Sample, pressure: float, dt: float) -> None:
        asked, measured = sample[tags.SHELF_SETPOINT], reading(sample, tags.SHELF)
        differs = abs(measured - asked) > self._shelf_tolerance_k
        self._shelf_differs.update(differs, dt)
        for twin, shelf_k in zip(
            self._twins, (asked, measured if differs else asked), strict=False
        ):
            twin.advance(shelf_k, pressure, dt)

    def judge(self, sample: Sample, dt: float) -> None:
        """Call after `advance`, while there is ice."""
        readings = np.array([reading(sample, name) for name in SENSORS])
        before = self._twins[0].residuals if self._twins else np.zeros(2)
        for each in self._twins:
            each.compare(readings, self._noise, dt)
        if self._twins:
            # Clipped, so that one jump does not pass for noise.
            scatter = np.minimum((self._twins[0].residuals - before) ** 2 / 2, 9 * self._variances)
            learnt = self._variances + _SCATTER_WEIGHT * (scatter - self._variances)
            self._variances = np.maximum(learnt, self._noise**2)
            trusted = [not latch.is_on for latch in self._blamed]
            asked, measured = (
                np.abs(t.residuals / self._noise)[trusted].sum() for t in self._twins
            )
            self._evidence = float(np.clip(self._evidence + asked - measured, -10, 10))
        self._known_for_s += dt
        twin, self.withheld = self.twin, self.distrusted
        has_both = bool(np.isfinite(readings).all())
        self._is_testing = has_both and not self.withheld and self._known_for_s > _LEARNING_S
        if twin is None:
            return
        can_foresee = self._known_for_s >= max(_SAMPLES_BEFORE_JUMPS * dt, _SECONDS_BEFORE_JUMPS)
        for place, (name, latch) in enumerate(zip(SENSORS, self._blamed, strict=True)):
            if latch.is_on:
                agrees = abs(readings[place] - twin.forecast()[1 + place]) < 4 * self._noise[place]
                latch.update(not agrees, dt)
            elif self._is_testing:
                jumped = twin.strays_alone(twin.residuals, self._noise)[place]
                drifted = twin.strays_alone(twin.smoothed, self._noise)[place]
                latch.update(drifted, dt)
                self.withheld |= {name} if jumped or drifted else set()
            elif has_both and not self.distrusted and can_foresee:
                jumped = twin.strays_alone(twin.residuals, self._noise)[place]
                latch.update(jumped, dt)
                self.withheld |= {name} if jumped else set()

    def renew(self, vial: Vial, ice: Ice, dt: float) -> None:
        """Start the twins from this estimate, unless that could hide a sensor's drift."""
        twin = self.twin
        if twin is not None and self._is_testing:
            moved = np.abs(twin.smoothed) > _MOVED * self._noise
            has_changed = self._has_changed.update(bool(moved.all()) and not self.withheld, dt)
            if not (has_changed or (twin.age_s > _RENEW_AFTER_S and not moved.any())):
                return
        self._twins = [Twin(vial, ice), Twin(vial, ice)]
        self._has_changed = Latch(_FORGIVE_AFTER_S, _BLAME_AFTER_S)

    def start_over(self) -> None:
        """For another load. A sensor that was distrusted stays so until it agrees."""
        self._twins, self._known_for_s, self._is_testing = [], 0.0, False
        self.withheld = self.distrusted
