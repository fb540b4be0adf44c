"""Filters for samples that may come at any interval."""

import math


class Lag:
    """First order. It starts at its first value, and starts afresh after a NaN."""

    def __init__(self, lag_s: float) -> None:
        self.lag_s = lag_s
        self.value = self._input = math.nan

    def update(self, value: float, dt: float, *, was_held: bool = False) -> float:
        """The input went to ``value`` in a straight line, unless it ``was_held`` there."""
        if math.isnan(self.value) or not self.lag_s:
            self.value = value
        else:
            before = value if was_held else self._input
            behind = self.lag_s * (value - before) / dt
            decay = math.exp(-dt / self.lag_s)
            self.value = value - behind + (self.value - before + behind) * decay
        self._input = value
        return self.value


class Mean:
    """Of about the last ``span_s``. Unlike a lag, it soon forgets the noise of its first value."""

    def __init__(self, span_s: float) -> None:
        self._span_s, self._age_s = span_s, 0.0
        self.value = math.nan

    def update(self, value: float, dt: float) -> float:
        """A NaN is left out."""
        if not math.isnan(value):
            before = self.value if self._age_s else value
            self._age_s = min(self._age_s, self._span_s) + dt
            self.value = before + (value - before) * dt / self._age_s
        return self.value


def first_known(*values: float) -> float:
    """The first that is not NaN, if there is one."""
    for value in values:
        if not math.isnan(value):
            return value
    return math.nan
