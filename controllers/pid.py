"""A PID block as a DCS has it, and the IMC rule to tune it."""

import math
from typing import NamedTuple

from pydantic import Field

from plant_sim import Settings

__all__ = ["FirstOrderDeadTime", "Pid", "PidGains"]


class PidGains(Settings):
    """The standard form: gain * (error + integral / integral_s + derivative_s * slope)."""

    gain: float
    """Negative if raising the output lowers the measurement."""
    integral_s: float | None = Field(default=None, gt=0)
    """With none, there is no integral action."""
    derivative_s: float = Field(default=0.0, ge=0)
    derivative_filter: float = Field(default=10.0, gt=0)
    """The derivative's filter has the time constant derivative_s over this."""
    setpoint_weight: float = Field(default=1.0, ge=0, le=1)
    """The share of a set-point change that the proportional term sees."""


class FirstOrderDeadTime(NamedTuple):
    """A process as a step test sees it."""

    gain: float
    lag_s: float
    dead_time_s: float

    def imc_pi(self, closed_loop_s: float) -> PidGains:
        """The internal-model-control PI that answers with this time constant."""
        integral_s = self.lag_s + self.dead_time_s / 2
        return PidGains(gain=integral_s / (self.gain * closed_loop_s), integral_s=integral_s)


class Pid:
    """One loop. In a cascade, its output is the next block's set point."""

    def __init__(
        self,
        gains: PidGains,
        *,
        low: float = -math.inf,
        high: float = math.inf,
        max_rate: float | None = None,
    ) -> None:
        """``max_rate`` is the fastest that the output may move, per second."""
        if not low < high:
            raise ValueError(f"low ({low}) must be below high ({high})")
        self._gains = gains
        self._low, self._high = low, high
        self._max_rate = math.inf if max_rate is None else max_rate
        self._output = math.nan
        self._integral = self._derivative = 0.0
        self._balanced = False
        self._setpoint = self._measurement = math.nan

    def start(
        self, output: float, setpoint: float, measurement: float, feedforward: float = 0.0
    ) -> None:
        """Take over from ``output`` without a bump, now or at the first good measurement."""
        self._output, self._derivative = output, 0.0
        self._setpoint, self._measurement = setpoint, measurement
        self._integral = output - feedforward - self._proportional()
        self._balanced = math.isfinite(self._integral)

    def retune(self, gains: PidGains) -> None:
        """Change the gains without a bump."""
        before = self._proportional()
        self._gains = gains
        self._integral += before - self._proportional()

    def step(
        self,
        setpoint: float,
        measurement: float,
        dt: float,
        *,
        actual: float | None = None,
        feedforward: float = 0.0,
    ) -> float:
        """The next output. Pass NaN for a bad measurement, and the output holds.

        ``actual`` is what came of the last output: the actuator's value, or in a cascade what
        the inner loop achieved. The integral does not wind up while it fails to follow.
        """
        if math.isnan(self._output):
            raise RuntimeError("a PID must be started before its first step")
        if not dt > 0:
            raise ValueError(f"dt must be positive, not {dt}")
        if actual is None or not math.isfinite(actual):
            actual = self._output
        if not all(map(math.isfinite, (setpoint, measurement, feedforward))):
            self._balanced = False
            self._output = min(max(actual, self._low), self._high)
            return self._output
        if not self._balanced:
            self.start(actual, setpoint, measurement, feedforward)

        gains = self._gains
        filter_s = gains.derivative_s / gains.derivative_filter
        kick = gains.gain * gains.derivative_s * (measurement - self._measurement)
        self._derivative = (filter_s * self._derivative - kick) / (filter_s + dt)
        self._setpoint, self._measurement = setpoint, measurement

        increment = 0.0
        if gains.integral_s is not None:
            share = dt / gains.integral_s
            self._integral += min(share, 1.0) * (actual - self._output)
            increment = share * gains.gain * (setpoint - measurement)
        wanted = self._proportional() + self._integral + self._derivative + feedforward
        reach = self._max_rate * dt
        ramped = min(max(wanted + increment, actual - reach), actual + reach)
        self._output = min(max(ramped, self._low), self._high)
        # Integrate only as far as the limits let the output follow.
        self._integral += min(max(self._output - wanted, min(increment, 0)), max(increment, 0))
        return self._output

    def _proportional(self) -> float:
        gains = self._gains
        return gains.gain * (gains.setpoint_weight * self._setpoint - self._measurement)
