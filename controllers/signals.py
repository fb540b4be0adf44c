"""Between tags and the blocks that work on plain numbers."""

import math

from controllers.controller import Sample
from controllers.pid import Pid, PidGains
from plant_sim import Tag


def reading(sample: Sample, name: str) -> float:
    """NaN unless the value is good."""
    return sample[name] if sample.is_good(name) else math.nan


def pid_on(tag: Tag, gains: PidGains) -> Pid:
    """A PID that keeps to the range and rate of ``tag``."""
    return Pid(gains, low=tag.low, high=tag.high, max_rate=tag.max_rate)
