"""A plant and controllers small enough to solve by hand, plugged in as a user's would be."""

import math
import os
import time

from controllers import Controller, SolveError
from plant_sim import Kpi, Plant, Role, Settings, Tag, Trend

LEAKED = []


class TankParameters(Settings):
    lag_s: float = 5.0
    gain: float = 2.0
    leak: float = 0.0
    fails_at_s: float = 1e30


class Tank(Plant[TankParameters]):
    """A first-order lag from the valve to the level. The probe is Bad for the first 2 s."""

    Parameters = TankParameters
    scan_s = 0.5
    period_s = 1.0
    disturbances = ("leak",)

    def __init__(self, parameters=None, *, seed=0):
        super().__init__(parameters, seed=seed)
        self.level = 1.0
        self.time_s = 0.0

    def tags(self):
        return [
            Tag("Level", Role.SENSOR, "m", 0, 4, "Level", noise=0.01),
            Tag("Outlet.Probe", Role.SENSOR, "K", 0, 400, "Outlet temperature"),
            Tag("Valve", Role.ACTUATOR, "", 0, 1, "Inlet", initial=0.5, max_rate=0.1, safe=0.2),
            Tag("Stirrer", Role.ACTUATOR, "rpm", 0, 100, "Stirrer", initial=10),
            Tag("Targets.Level", Role.SETPOINT, "m", 0, 2, "Aim", initial=1.5, refers_to="Level"),
            Tag("Truth.Volume", Role.TRUTH, "m3", 0, 12, "Volume", alarm_low=1, alarm_high=5.5),
            Tag("Estimate.Volume", Role.ESTIMATE, "m3", 0, 12, "Volume", refers_to="Truth.Volume"),
        ]

    def read(self):
        probe = 300.0 if self.time_s >= 2 else math.nan
        return {"Level": self.level, "Outlet.Probe": probe, "Truth.Volume": 3 * self.level}

    def advance(self, actuators, dt):
        if self.time_s >= self.parameters.fails_at_s:
            raise ArithmeticError("the tank burst")
        steady = self.parameters.gain * actuators["Valve"] - self.parameters.leak
        self.level = steady + (self.level - steady) * math.exp(-dt / self.parameters.lag_s)
        self.time_s += dt

    def save(self):
        return {"level": self.level, "time_s": self.time_s}

    def restore(self, state):
        self.level, self.time_s = state["level"], state["time_s"]

    def kpis(self):
        return [
            Kpi("final_level", "last", lambda values: values["Level"], "Level at the end"),
            Kpi(
                "volume_rmse",
                "rms",
                lambda values: values["Estimate.Volume"] - values["Truth.Volume"],
                "Error of the estimate",
                uses_estimates=True,
            ),
        ]

    def charts(self):
        return [Trend("Volume in the tank", ("Truth.Volume",), limits={"brim": 12})]


class IntegralTuning(Settings):
    gain: float = 0.05
    fails_from_s: float = 1e30
    slow_at_s: float = -1.0
    slow_for_s: float = 0.0
    leaks_bytes: int = 0
    exits_at_s: float = -1.0


class Integral(Controller[TankParameters, IntegralTuning]):
    Tuning = IntegralTuning

    def start(self, sample):
        self.valve = sample["Valve"]

    def step(self, sample):
        tuning = self.setup.tuning
        if sample.time_s >= tuning.fails_from_s:
            raise SolveError("no solution")
        if sample.time_s == tuning.slow_at_s:
            time.sleep(tuning.slow_for_s)
        if sample.time_s == tuning.exits_at_s:
            os._exit(7)
        if tuning.leaks_bytes:
            LEAKED.append(b"x" * tuning.leaks_bytes)
        self.volume = 3 * sample["Level"]
        wanted = self.valve + tuning.gain * (sample["Targets.Level"] - sample["Level"])
        self.valve = self.setup.tags["Valve"].limit(wanted, sample["Valve"], self.setup.period_s)
        return {"Valve": self.valve}

    def estimates(self):
        return {"Estimate.Volume": self.volume}


class WideOpen(Controller):
    def start(self, sample):
        pass

    def step(self, sample):
        return {"Valve": 1.0}
