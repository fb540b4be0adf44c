"""A plant of your own: a stirred vessel whose jacket heats a stream that flows through it."""

import math
from collections.abc import Mapping
from typing import Any

from pydantic import Field

from plant_sim import Kpi, Plant, Role, Settings, Tag


class VesselParameters(Settings):
    """A scenario can set each of these."""

    heat_capacity_j_k: float = Field(default=40_000.0, gt=0)
    flow_w_k: float = Field(default=100.0, gt=0)
    """The stream's mass flow times its specific heat."""
    feed_k: float = 293.15


class Vessel(Plant[VesselParameters]):
    Parameters = VesselParameters
    scan_s = 5.0
    period_s = 10.0
    disturbances = ("feed_k",)

    def __init__(self, parameters: VesselParameters | None = None, *, seed: int = 0) -> None:
        super().__init__(parameters, seed=seed)
        self.kelvin = self.parameters.feed_k

    def tags(self) -> list[Tag]:
        kelvins = ("K", 273.15, 373.15)
        return [
            Tag("Temperature", Role.SENSOR, *kelvins, "Contents", noise=0.05, alarm_high=343.15),
            Tag("Heater", Role.ACTUATOR, "W", 0, 8000, "Jacket", initial=0, max_rate=100, safe=0),
            Tag("Target", Role.SETPOINT, *kelvins, "Aim", initial=323.15, refers_to="Temperature"),
        ]

    def read(self) -> dict[str, float]:
        return {"Temperature": self.kelvin}

    def advance(self, actuators: Mapping[str, float], dt: float) -> None:
        vessel = self.parameters
        steady = vessel.feed_k + actuators["Heater"] / vessel.flow_w_k
        decay = math.exp(-dt * vessel.flow_w_k / vessel.heat_capacity_j_k)
        self.kelvin = steady + (self.kelvin - steady) * decay

    def save(self) -> dict[str, Any]:
        return {"kelvin": self.kelvin}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.kelvin = state["kelvin"]

    def kpis(self) -> list[Kpi]:
        return [Kpi("final_k", "last", lambda values: values["Temperature"], "At the end")]
