"""The optimal policies in closed loop."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.lyo.estimator import Estimator
from controllers.lyo.fixed import ColdShelf
from controllers.lyo.limits import LimitError, Limits, conflicts
from controllers.lyo.optimizer import optimize_from
from controllers.lyo.schedule import Policy, Schedule
from controllers.lyo.tuning import PolicyTuning
from controllers.watching import require_period
from plant_sim import Settings
from plant_sim.lyo import LyoParameters, tags
from plant_sim.lyo.vial import Array

_PLAN_PERIODS = 5
# Heat needs about this long to reach the front. Aiming at less would make the shelf ring.
_SHORTEST_HORIZON_S = 60.0


class LyoPolicy(Controller[LyoParameters, PolicyTuning]):
    """Each sample, the warmest shelf that keeps the estimated ice within its limits.

    That is the optimizer's rule for a shelf that is held between samples. The optimizer itself
    runs from the estimate now and then, to forecast the end, to give a plan to fall back on
    and to find limits that cannot be met.
    """

    Tuning = PolicyTuning

    def __init__(self, setup: Setup[LyoParameters, PolicyTuning]) -> None:
        super().__init__(setup)
        require_period(setup, 1.0, 900.0)
        self._estimator = Estimator(setup)
        self._policy = Policy.WARMEST_SHELF
        self._shelf = math.nan
        self._schedule: Schedule | None = None
        self._refusal: LimitError | None = None
        self._troubled: set[str] = set()
        """The limits that cannot be met."""
        self._planned_for: Limits | None = None
        self._planned_at_s = 0.0
        """On the load's clock."""

    def start(self, sample: Sample) -> None:
        """The move depends on the estimate alone, so there is nothing to align."""

    def track(self, sample: Sample) -> None:
        self._estimator.observe(sample)

    def forget(self) -> None:
        self._estimator = Estimator(self.setup)
        self._planned_for = None

    def step(self, sample: Sample) -> Moves:
        self._estimator.observe(sample)
        given = Limits.of(sample)
        limits = replace(
            given,
            product_k=given.product_k - self._back_off_k,
            front_speed=given.front_speed * (1 - self.setup.tuning.speed_back_off),
        )
        if not self._estimator.settled:
            present = max(sample[tags.SHELF_SETPOINT], given.shelf_low_k)
            limits = replace(limits, shelf_high_k=min(present, given.shelf_high_k))
        age_s = self._estimator.elapsed_s - self._planned_at_s
        if given != self._planned_for or not 0 <= age_s < self.setup.tuning.replan_s:
            self._replan(given)
        self._troubled = conflicts(sample)
        if self._refusal:
            self._troubled |= {*self._refusal.setpoints, *self._exceeded(given)}
            raise self._refusal.with_traceback(None)
        asked, really = sample[tags.SHELF_SETPOINT], self._estimator.shelf_k
        self._shelf, self._policy = self._warmest_shelf(limits, really)
        # A shelf that lags or sticks on the warm side is driven harder, but never a cold one.
        if really > max(asked, self._shelf):
            self._shelf = max(self._shelf - (really - asked), limits.shelf_low_k)
        return {tags.SHELF_SETPOINT: self._shelf}

    def alarms(self) -> Collection[str]:
        return self._troubled | self._estimator.suspects()

    def estimates(self) -> Mapping[str, float]:
        vial, ice = self._estimator.vial, self._estimator.ice
        remaining_s = self._schedule.drying_time_s if self._schedule else math.nan
        return {
            tags.FRONT_ESTIMATE: min(max(ice.front, 0.0), vial.height),
            tags.RESISTANCE_ESTIMATE: vial.resistance_factor / self.setup.model.resistance_factor,
            tags.END_ESTIMATE: (self._planned_at_s + remaining_s) / 3600,
            tags.BACK_OFF: self._back_off_k,
            tags.POLICY: float(self._policy),
        }

    def plan(self) -> Sequence[Moves]:
        if self._schedule is None:
            return ()
        age_s = self._estimator.elapsed_s - self._planned_at_s
        times_s = age_s + self.setup.period_s * np.arange(1, _PLAN_PERIODS + 1)
        shelves = np.interp(times_s, self._schedule.time_s, self._schedule.shelf_k)
        # The schedule is older than the last move, so it may cool the shelf but not warm it.
        return [{tags.SHELF_SETPOINT: min(shelf, self._shelf)} for shelf in shelves.tolist()]

    def backup(self) -> ColdShelf:
        setup = self.setup
        return ColdShelf(Setup(setup.tags, setup.model, Settings(), setup.period_s))

    @property
    def _back_off_k(self) -> float:
        tuning = self.setup.tuning
        return tuning.back_off_k + tuning.back_off_deviations * self._estimator.bottom_deviation_k

    def _exceeded(self, limits: Limits) -> list[str]:
        """The optimizer names only the first limit that it cannot hold."""
        warmest_k, speed = self._forecast(limits.shelf_low_k).max(axis=0)
        beyond = {
            tags.TEMPERATURE_LIMIT: warmest_k > limits.product_k,
            tags.SPEED_LIMIT: speed > limits.front_speed,
        }
        return [name for name, is_beyond in beyond.items() if is_beyond]

    def _replan(self, limits: Limits) -> None:
        estimator = self._estimator
        try:
            self._schedule = optimize_from(estimator.vial, estimator.ice, limits)
            self._refusal = None
        except LimitError as error:
            self._schedule, self._refusal = None, error
        self._planned_for, self._planned_at_s = limits, estimator.elapsed_s

    def _warmest_shelf(self, limits: Limits, shelf: float) -> tuple[float, Policy]:
        """Two Newton steps suffice, as the forecast is nearly linear in the shelf."""
        for _ in range(2):
            forecast = self._forecast(shelf)
            slopes = np.maximum(self._forecast(shelf + 1) - forecast, 1e-18)
            room = (np.array([limits.product_k, limits.front_speed]) - forecast) / slopes
            for_temperature, for_speed = (shelf + room.min(axis=0)).tolist()
            shelf, policy = min(
                (limits.shelf_high_k, Policy.WARMEST_SHELF),
                (for_temperature, Policy.TEMPERATURE),
                (for_speed, Policy.SPEED),
            )
            if shelf < limits.shelf_low_k:
                shelf, policy = limits.shelf_low_k, Policy.COLDEST_SHELF
        return shelf, policy

    def _forecast(self, shelf: float) -> Array:
        """The warmest ice and the front's speed, by belief, after each of two periods."""
        rows = []
        horizon_s = max(self.setup.period_s, _SHORTEST_HORIZON_S)
        steps = math.ceil(horizon_s / _SHORTEST_HORIZON_S)
        for vial, ice in self._estimator.beliefs():
            for _ in range(2):
                for _ in range(steps):
                    ice = vial.stepped(ice, shelf, horizon_s / steps)
                rows.append((ice.temperatures.max(), vial.speed(ice)))
        return np.array(rows)
