"""The paper's baseline: one PI from the solvent in the foremost film to the air of all zones."""

import math
from collections.abc import Collection, Mapping

import numpy as np
from pydantic import Field

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.dryer import readings
from controllers.dryer.air import cycle_s, require_timing
from controllers.dryer.model import WebModel
from controllers.dryer.reach import Reach, thickest_allowed, wettest_allowed
from controllers.dryer.recipe import Recipe
from controllers.dryer.soft_sensor import SoftSensor
from controllers.dryer.step_test import SteadyStates, step_test
from controllers.pid import Pid, PidGains
from controllers.signals import reading
from plant_sim import Settings
from plant_sim.dryer import DryerParameters, layout

_NODES = 8
_THICKNESS_MARGIN = 0.015
# The exit gauge shows an overshoot too late, so the last K before the limit take a residence time.
_APPROACH_K = 2.0
# Meanwhile these gauges, just after zone 1, give an earlier warning.
_LOOKOUTS = (7, 8, 9)
_LARGEST_ERROR_K = 10.0
# The first gauges hardly feel the air. One whose noise is worth more than this counts for less.
_TIP_NOISE_K = 1.0
_SMOOTHING = 0.3


class DryerPidTuning(Settings):
    """The gains follow from a step test on the model, repeated for each new target."""

    closed_loop_ratio: float = Field(default=1.0, gt=0)
    """IMC's closed-loop time constant, over the process's lag plus dead time."""


class DryerPid(Controller[DryerParameters, DryerPidTuning]):
    """IMC-tuned PI, with the model's steady air temperature for the target as feedforward.

    Its error is the change of air that would make up for the solvent's, in K. That schedules the
    gain, both over the targets and over the gauges that the leading tip passes.
    """

    Tuning = DryerPidTuning

    def __init__(self, setup: Setup[DryerParameters, DryerPidTuning]) -> None:
        super().__init__(setup)
        require_timing(setup)
        self._model = model = WebModel(setup.model, _NODES)
        self._steady = SteadyStates(model)
        self._heater = setup.tags[layout.AIR_SETPOINT[0]]
        thickest_m = thickest_allowed(model, _THICKNESS_MARGIN)
        self._wettest = wettest_allowed(model, model.nominal, thickest_m)
        self.forget()
        # Tuning takes longer than a fast run's period, and as a backup it has none to spare.
        self._gains = self._tune(float(setup.tags[layout.TARGET].initial or 0))

    def start(self, sample: Sample) -> None:
        sensor, _ = self._sense(sample)
        if sample[layout.TARGET] != self._target:
            self._gains = self._tune(sample[layout.TARGET])
        is_filling = sensor.tip < layout.POINTS
        air = float(readings.air_setpoints(sample).mean()) if is_filling else self._feedforward
        self._recipe = Recipe(self._model, self._steady, self.setup.period_s, sample.time_s, air)
        self._error_k, self._exit_solvent = self._error(sample, sensor), self._target
        self._take_over(sample, sensor)

    def step(self, sample: Sample) -> Moves:
        sensor, is_due = self._sense(sample)
        self._recipe.catch_up(sample.time_s, is_due)
        if sample[layout.TARGET] != self._target:
            self._gains = self._tune(sample[layout.TARGET])
            self._pid.retune(self._gains)
        if is_due:
            self._error_k = self._error(sample, sensor)
            self._watch_reach(sample, sensor)
        if (sensor.heaters.follow != self._following).any():
            self._take_over(sample, sensor)
        self._recipe.move(sample.time_s, self._next_feedforward(sample, sensor))

        air, heater = readings.air_setpoints(sample), self._heater
        # A zone at its bound, or one that has failed, says nothing of where the others have got to.
        room = np.minimum(air - heater.low, heater.high - air)
        freest = np.argmax(np.where(self._following, room, -1))
        common = self._pid.step(
            0.0,
            -self._error_k,
            self.setup.period_s,
            actual=float(air[freest] - self._offsets[freest]),
            feedforward=self._recipe.air,
        )
        return sensor.heaters.moves(common + self._offsets, sample)

    def track(self, sample: Sample) -> None:
        self._sense(sample)
        self._reach = Reach(self._model)

    def forget(self) -> None:
        self._soft_sensor: SoftSensor | None = None
        self._reach = Reach(self._model)

    def estimates(self) -> Mapping[str, float]:
        return {} if self._soft_sensor is None else self._soft_sensor.estimates()

    def alarms(self) -> Collection[str]:
        return self._reach.alarms() + (self._soft_sensor.alarms() if self._soft_sensor else [])

    def _sense(self, sample: Sample) -> tuple[SoftSensor, bool]:
        if self._soft_sensor is None or not self._soft_sensor.log.reaches(sample.time_s):
            self._soft_sensor = SoftSensor(self._model, self.setup, sample)
            return self._soft_sensor, True
        return self._soft_sensor, self._soft_sensor.update(sample)

    def _tune(self, target: float) -> PidGains:
        self._target, aim = target, min(target, self._wettest)
        self._feedforward = self._steady.air_for(aim)
        web = self._steady.web(self._feedforward)
        self._planned = self._model.film.solvent(web)
        # Not 1 if the model cannot reach the aim. The plant may, so feedback still tries.
        self._shortfall = aim / self._planned[-1]
        lag_s, dead_time_s = (process := step_test(self._model, web, self._feedforward))[1:]
        # Holding each reading for a cycle delays it by half of one.
        dead_time_s += cycle_s(self._model, self.setup.period_s) / 2
        process = process._replace(gain=1.0, dead_time_s=dead_time_s)
        return process.imc_pi(self.setup.tuning.closed_loop_ratio * (lag_s + dead_time_s))

    def _take_over(self, sample: Sample, sensor: SoftSensor) -> None:
        """Keep the differences between the zones, so that taking over makes no bump."""
        air, heater = readings.air_setpoints(sample), self._heater
        self._following = sensor.heaters.follow
        working = air[self._following] if self._following.any() else air
        self._offsets = air - working.mean()
        self._pid = Pid(
            self._gains,
            low=heater.low - (working.max() - working.mean()),
            high=heater.high - (working.min() - working.mean()),
            max_rate=heater.max_rate,
        )
        self._pid.start(float(working.mean()), 0.0, -self._error_k, self._recipe.air)

    def _next_feedforward(self, sample: Sample, sensor: SoftSensor) -> float:
        air, period_s = self._recipe.air, self.setup.period_s
        wanted = self._feedforward
        if sensor.tip >= layout.POINTS:
            near_k = min(self._steady.air_for(self._wettest) + _APPROACH_K, air)
            step_k = _APPROACH_K * period_s / self.setup.model.residence_s
            wanted = max(wanted, near_k - step_k * (self._past_limit_k(sample) < 0))
        return self._heater.limit(wanted, air, period_s)

    def _error(self, sample: Sample, sensor: SoftSensor) -> float:
        """At the last gauge that the tip has passed. Positive for film that is too wet."""
        point = readings.points_with_film(sensor.tip) - 1
        if point >= layout.POINTS - 1:
            error_k = self._worth_k(-1, sensor.exit_gauge.solvent, self._shortfall)
            return max(error_k, self._past_limit_k(sample))
        if point < 0 or not sample.is_good(name := layout.SOLVENT[point]):
            return 0.0
        noise_k = self._worth_k(point, self._recipe.solvent(point) + self.setup.tags[name].noise)
        weight = (_TIP_NOISE_K / max(noise_k, _TIP_NOISE_K)) ** 2
        return weight * self._worth_k(point, reading(sample, name))

    def _past_limit_k(self, sample: Sample) -> float:
        """How much too cold the air was for the film in mid-dryer to leave thin enough.

        This leans on the model, so it counts only until the exit gauge has caught up with a move.
        """
        names = {point: layout.SOLVENT[point] for point in _LOOKOUTS}
        if not self._recipe.is_settling(sample.time_s) or not all(
            map(sample.is_good, names.values())
        ):
            return -math.inf
        air = np.median([self._steady.air_for(sample[name], at) for at, name in names.items()])
        return self._steady.air_for(self._wettest) - float(air)

    def _worth_k(self, point: int, solvent: float, scale: float = 1.0) -> float:
        expected = self._recipe.solvent(point)
        # Between two targets the steeper one sets the gain, which keeps it on the safe side.
        sensitivity = max(
            self._steady.sensitivity(point, each) for each in (expected, self._planned[point])
        )
        error = np.log(np.maximum(solvent / (scale * expected), 1e-3)) / sensitivity
        return float(np.clip(error, -_LARGEST_ERROR_K, _LARGEST_ERROR_K))

    def _watch_reach(self, sample: Sample, sensor: SoftSensor) -> None:
        if math.isfinite(solvent := sensor.exit_gauge.solvent):
            self._exit_solvent += _SMOOTHING * (solvent - self._exit_solvent)
        # Film that an earlier target has left in the dryer says nothing of this one.
        foreseen = self._exit_solvent * self._planned[-1] / self._recipe.solvent(-1)
        side = self._reach.side(foreseen, self._target) if sensor.tip >= layout.POINTS else 0
        is_blocked = self._reach.side(self._wettest, self._target) < 0 or bool(
            side and sensor.heaters.have_no_more(readings.air_setpoints(sample), side)
        )
        self._reach.update(cycle_s(self._model, self.setup.period_s), is_blocked=is_blocked)
