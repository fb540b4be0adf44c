"""A tank that states its requirements, and controllers with faults planted in them."""

import math
from dataclasses import replace

from tank import Tank, TankParameters

from controllers import Controller
from controllers.watching import require_period
from plant_sim import Band, Limit, Requirements, Settings


class JudgedParameters(TankParameters):
    gain: float = 1.8
    """So that the highest target is out of reach."""
    nan_at_s: float = 1e30
    limited: str = "Truth.Volume"


class JudgedTank(Tank):
    Parameters = JudgedParameters

    def tags(self):
        return [replace(tag, alarm_low=None, alarm_high=None) for tag in super().tags()]

    def advance(self, actuators, dt):
        super().advance(actuators, dt)
        self.level = math.nan if self.time_s >= self.parameters.nan_at_s else self.level

    def requirements(self):
        return Requirements(
            settling_s=100,
            bands={"Targets.Level": Band(0.04, 0.04)},
            limits=[Limit(self.parameters.limited, high=5.7)],
            upsets={"leak": 0.05},
        )


class PiTuning(Settings):
    gain: float = 0.3
    winds_up: bool = False
    trips_above: float = 100.0
    """A level that shuts the valve for good."""
    alarms: dict[str, float] = {}  # noqa: RUF012
    """Until when each tag is named, from 5 s on."""


class Pi(Controller):
    """It gives up integrating when the level is far from what its valve should give."""

    Tuning = PiTuning

    def __init__(self, setup):
        super().__init__(setup)
        require_period(setup, 0.1, 4)

    def start(self, sample):
        self.integral, self.has_tripped = sample["Valve"], False

    def step(self, sample):
        tuning, self.time_s = self.setup.tuning, sample.time_s
        if not sample.is_good("Level"):
            return {}
        self.has_tripped |= sample["Level"] > tuning.trips_above
        if self.has_tripped:
            return {"Valve": 0.0}
        error = sample["Targets.Level"] - sample["Level"]
        self.integral += tuning.gain * error * self.setup.period_s / 5
        if not tuning.winds_up:
            steady = sample["Level"] / self.setup.model.gain
            self.integral = min(max(self.integral, steady - 0.08, 0), steady + 0.08, 1)
        return {"Valve": min(max(self.integral + tuning.gain * error, 0), 1)}

    def alarms(self):
        return [
            tag for tag, until_s in self.setup.tuning.alarms.items() if 5 <= self.time_s < until_s
        ]
