"""A zone's air follows its set point with a first-order lag."""

import math

from plant_sim.drying import Value


def air_after(air: Value, setpoint: Value, elapsed_s: float, lag_s: float) -> Value:
    """The air temperature once the set point has been held for ``elapsed_s``."""
    return setpoint + (air - setpoint) * math.exp(-elapsed_s / lag_s)


def mean_air(air: Value, setpoint: Value, start_s: float, dt: float, lag_s: float) -> Value:
    """The mean air temperature over ``dt`` seconds, from ``start_s`` after the set point moved."""
    remaining = -math.expm1(-dt / lag_s) * lag_s / dt * math.exp(-start_s / lag_s)
    return setpoint + (air - setpoint) * remaining
