"""A controller of your own: a PI, tuned from what it believes about the vessel."""

import math

from pydantic import Field
from vessel import VesselParameters

from controllers import Controller, Moves, Sample
from controllers.pid import FirstOrderDeadTime, Pid
from plant_sim import Settings


class ThermostatTuning(Settings):
    closed_loop_s: float = Field(default=60.0, gt=0)


class Thermostat(Controller[VesselParameters, ThermostatTuning]):
    Tuning = ThermostatTuning

    def start(self, sample: Sample) -> None:
        model, heater = self.setup.model, self.setup.tags["Heater"]
        process = FirstOrderDeadTime(
            gain=1 / model.flow_w_k,
            lag_s=model.heat_capacity_j_k / model.flow_w_k,
            dead_time_s=self.setup.period_s / 2,
        )
        gains = process.imc_pi(self.setup.tuning.closed_loop_s)
        self._pid = Pid(gains, low=heater.low, high=heater.high, max_rate=heater.max_rate)
        # Starting from the heater's present value is what makes a takeover bumpless.
        self._pid.start(sample["Heater"], sample["Target"], _temperature(sample))

    def step(self, sample: Sample) -> Moves:
        power = self._pid.step(sample["Target"], _temperature(sample), self.setup.period_s)
        return {"Heater": power}


def _temperature(sample: Sample) -> float:
    """NaN makes the PID hold its output."""
    return sample["Temperature"] if sample.is_good("Temperature") else math.nan
