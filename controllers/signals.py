"""Between tags and the blocks that work on plain numbers."""

import math
from collections.abc import Collection

from controllers.controller import Sample
from controllers.pid import Pid, PidGains
from plant_sim import Quality, Tag


def reading(sample: Sample, name: str) -> float:
    """NaN unless the value is good."""
    return sample[name] if sample.is_good(name) else math.nan


def doubting(sample: Sample, names: Collection[str]) -> Sample:
    """The sample with these sensors Uncertain, so that nothing feeds on them."""
    if not names:
        return sample
    qualities = {**sample.qualities, **dict.fromkeys(names, Quality.UNCERTAIN)}
    return Sample(sample.time_s, sample.values, qualities)


def pid_on(tag: Tag, gains: PidGains) -> Pid:
    """A PID that keeps to the range and rate of ``tag``."""
    return Pid(gains, low=tag.low, high=tag.high, max_rate=tag.max_rate)
