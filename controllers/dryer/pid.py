"""The paper's baseline: one PI from the exit solvent to the air of all three zones."""

import math
from collections.abc import Mapping

import numpy as np
from pydantic import Field

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.dryer import readings
from controllers.dryer.model import WebModel
from controllers.dryer.soft_sensor import SoftSensor
from controllers.dryer.step_test import steady_air_temperature, step_test
from controllers.pid import Pid, PidGains
from plant_sim import Settings
from plant_sim.dryer import DryerParameters, layout

_NODES = 8


class DryerPidTuning(Settings):
    """The gains follow from a step test on the model, repeated for each new target."""

    closed_loop_ratio: float = Field(default=1.0, gt=0)
    """IMC's closed-loop time constant, over the process's lag plus dead time."""


class DryerPid(Controller[DryerParameters, DryerPidTuning]):
    """IMC-tuned PI, with the model's steady air temperature for the target as feedforward."""

    Tuning = DryerPidTuning

    def __init__(self, setup: Setup[DryerParameters, DryerPidTuning]) -> None:
        super().__init__(setup)
        self._model = WebModel(setup.model, _NODES)
        self._heaters = [setup.tags[name] for name in layout.AIR_SETPOINT]
        self._soft_sensor: SoftSensor | None = None
        # Tuning takes longer than a fast run's period, and as a backup it has none to spare.
        self._gains = self._tune(float(setup.tags[layout.TARGET].initial or 0))

    def start(self, sample: Sample) -> None:
        if sample[layout.TARGET] != self._target:
            self._gains = self._tune(sample[layout.TARGET])
        self._filling = readings.points_reached(sample) < layout.POINTS
        self._take_over(sample)

    def step(self, sample: Sample) -> Moves:
        self.track(sample)
        if sample[layout.TARGET] != self._target:
            self._gains = self._tune(sample[layout.TARGET])
            self._pid.retune(self._gains)
        if self._filling and readings.points_reached(sample) == layout.POINTS:
            self._filling = False
            self._take_over(sample)
        # Until film reaches the exit there is nothing to feed back.
        common = self._feedforward if self._filling else self._feed_back(sample)
        wanted = common + (np.zeros(layout.ZONES) if self._filling else self._offsets)
        return {
            heater.name: heater.limit(value, sample[heater.name], self.setup.period_s)
            for heater, value in zip(self._heaters, wanted.tolist(), strict=True)
        }

    def track(self, sample: Sample) -> None:
        if self._soft_sensor is None:
            self._soft_sensor = SoftSensor(self._model, sample)
        self._soft_sensor.update(sample)

    def forget(self) -> None:
        self._soft_sensor = None

    def estimates(self) -> Mapping[str, float]:
        return {} if self._soft_sensor is None else self._soft_sensor.estimates()

    def _tune(self, target: float) -> PidGains:
        self._target = target
        self._feedforward = steady_air_temperature(self._model, target)
        process = step_test(self._model, self._feedforward)
        # Holding each move for a period delays it by half of one.
        process = process._replace(dead_time_s=process.dead_time_s + self.setup.period_s / 2)
        self._response_s = process.lag_s + process.dead_time_s
        return process.imc_pi(self.setup.tuning.closed_loop_ratio * self._response_s)

    def _take_over(self, sample: Sample) -> None:
        """Keep the differences between the zones, so that taking over makes no bump."""
        air, heater = readings.air_setpoints(sample), self._heaters[0]
        self._offsets = air - air.mean()
        self._expected = self._target
        self._pid = Pid(
            self._gains,
            low=heater.low - self._offsets.max(),
            high=heater.high - self._offsets.min(),
            max_rate=heater.max_rate,
        )
        self._pid.start(float(air.mean()), self._target, _exit_solvent(sample), self._feedforward)

    def _feed_back(self, sample: Sample) -> float:
        period_s, heater = self.setup.period_s, self._heaters[0]
        air = readings.air_setpoints(sample)
        # A zone at its bound says nothing of where the common temperature has got to.
        freest = np.argmax(np.minimum(air - heater.low, heater.high - air))
        common = self._pid.step(
            self._expected,
            _exit_solvent(sample),
            period_s,
            actual=float(air[freest] - self._offsets[freest]),
            feedforward=self._feedforward,
        )
        # Feedback follows the answer expected of the feedforward, or both would make the move.
        self._expected += (self._expected - self._target) * math.expm1(-period_s / self._response_s)
        return common


def _exit_solvent(sample: Sample) -> float:
    return float(readings.good_values(sample, layout.SOLVENT[-1:])[0])
