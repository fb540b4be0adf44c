"""The pairing of variables, and the slave loop, which both schemes share."""

from collections.abc import Mapping

from controllers.controller import Sample
from controllers.pid import PidGains
from controllers.signals import pid_on, reading
from plant_sim import Tag
from plant_sim.purification import tags

LOOPS = {
    "saturation": (tags.SATURATION, tags.TEMPERATURE_SETPOINT),
    "gas": (tags.GAS, tags.STEAM),
    "api": (tags.API_FRACTION, tags.EXCIPIENT),
    "holdup": (tags.HOLDUP, tags.WEIR),
}
"""Each loop's controlled tag, and what it moves."""


class Slave:
    """Holds the crystallizer's temperature with the coolant."""

    def __init__(self, gains: PidGains, known: Mapping[str, Tag]) -> None:
        self._coolant, self._range = known[tags.COOLANT], known[tags.TEMPERATURE_SETPOINT]
        self._pid = pid_on(self._coolant, gains)
        self.setpoint = (self._range.low + self._range.high) / 2

    def follow(self, sample: Sample) -> None:
        """Let the set point track the temperature, as a DCS does while a cascade is open."""
        if sample.is_good(tags.TEMPERATURE):
            self.setpoint = min(max(sample[tags.TEMPERATURE], self._range.low), self._range.high)

    def start(self, sample: Sample) -> None:
        self.follow(sample)
        self._pid.start(sample[tags.COOLANT], self.setpoint, reading(sample, tags.TEMPERATURE))

    def achieved(self, sample: Sample) -> float:
        """The set point, or the temperature itself while the coolant can do no more."""
        temperature, coolant = reading(sample, tags.TEMPERATURE), sample[tags.COOLANT]
        too_warm = coolant <= self._coolant.low and temperature > self.setpoint
        too_cold = coolant >= self._coolant.high and temperature < self.setpoint
        return temperature if too_warm or too_cold else self.setpoint

    def step(self, sample: Sample, setpoint: float, dt: float) -> float:
        self.setpoint = setpoint
        temperature = reading(sample, tags.TEMPERATURE)
        return self._pid.step(setpoint, temperature, dt, actual=sample[tags.COOLANT])
