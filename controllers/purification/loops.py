"""The pairing of variables, and the slave loop, which both schemes share."""

import math
from collections.abc import Mapping
from copy import copy

from controllers.pid import Pid, PidGains
from plant_sim import Tag
from plant_sim.purification import tags

LOOPS = {
    "saturation": (tags.SATURATION, tags.COOLANT),
    "gas": (tags.GAS, tags.STEAM),
    "api": (tags.API_FRACTION, tags.EXCIPIENT),
    "holdup": (tags.HOLDUP, tags.WEIR),
}
"""Each loop's controlled tag, and the actuator that it ends in."""

_TUNED_AT_S = 1.0
# What each PID sees as dead time at that period, small lags included.
_DEAD_TIMES_S = {"slave": 8.0, "saturation": 20.0, "gas": 15.0, "api": 50.0, "holdup": 4.0}


def eased(gains: PidGains, loop: str, period_s: float) -> PidGains:
    """Sampling adds half a period of dead time, and the loop is slowed in proportion."""
    stretch = 1 + max(period_s - _TUNED_AT_S, 0.0) / 2 / _DEAD_TIMES_S[loop]
    integral_s = gains.integral_s and gains.integral_s * math.sqrt(stretch)
    return gains.changed(gain=gains.gain / stretch, integral_s=integral_s)


class Slave:
    """Holds the crystallizer's temperature with the coolant. A NaN temperature holds that."""

    def __init__(self, gains: PidGains, known: Mapping[str, Tag], period_s: float) -> None:
        self._coolant, self._range = known[tags.COOLANT], known[tags.TEMPERATURE_SETPOINT]
        self._gains = eased(gains, "slave", period_s)
        self._pid = Pid(self._gains)
        self.setpoint = self.achieved = (self._range.low + self._range.high) / 2
        """What was asked for, and the set point that would have kept the coolant within limits."""

    def start(self, temperature: float, coolant: float) -> None:
        """The set point takes the temperature's value, as in a DCS while a cascade is open."""
        if not math.isnan(temperature):
            self.setpoint = min(max(temperature, self._range.low), self._range.high)
        self.achieved = self.setpoint
        self._pid.start(coolant, self.setpoint, temperature)

    def step(self, setpoint: float, temperature: float, coolant: float, dt: float) -> float:
        """The PID follows `achieved`, so that to its master the loop stays linear at a limit."""
        tag, gains = self._coolant, self._gains
        wanted = copy(self._pid).step(setpoint, temperature, dt, actual=coolant)
        allowed = tag.limit(wanted, coolant, dt)
        pull = gains.gain * (gains.setpoint_weight + dt / (gains.integral_s or math.inf))
        self.setpoint = setpoint
        self.achieved = setpoint + (allowed - wanted) / (pull or math.inf)
        self._pid.step(self.achieved, temperature, dt, actual=coolant)
        return allowed
