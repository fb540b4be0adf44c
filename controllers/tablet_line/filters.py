"""Small filters on plain numbers. NaN stands for no news."""

import math
from collections import deque

Span = tuple[float, float]


def clip(value: float, span: Span) -> float:
    low, high = span
    return high if value > high else low if value < low else value


class Lag:
    """A first-order lag, which starts at the first value unless it is given another."""

    def __init__(self, lag_s: float, value: float = math.nan) -> None:
        self._per_s, self.value = 1 / lag_s if lag_s else math.inf, value

    def update(self, value: float, dt: float) -> float:
        if not math.isnan(change := value - self.value):
            self.value -= math.expm1(-dt * self._per_s) * change
        elif not math.isnan(value):
            self.value = value
        return self.value


class Average(Lag):
    """A lag for noise: at first the plain mean, and never one of fewer than four samples."""

    _count = 1

    def update(self, value: float, dt: float) -> float:
        if not math.isnan(change := value - self.value):
            self._count += 1
            share = -math.expm1(-dt * self._per_s)
            self.value += change / clip(1 / share, (min(self._count, 4), self._count))
        elif not math.isnan(value):
            self.value = value
        return self.value


class Drive:
    """Where a command has brought an actuator, and what a lagging sensor shows of that."""

    def __init__(self, lag_s: float, sensor_lag_s: float) -> None:
        self._position, self._sensed = Lag(lag_s), Lag(sensor_lag_s)
        self.position = self.sensed = math.nan
        self.moved = 0.0
        """The share by which `sensed` changed in the last update."""

    def update(self, command: float, dt: float) -> None:
        steps, before = math.ceil(dt), self.sensed
        for _ in range(steps):
            self.position = self._position.update(command, dt / steps)
            self.sensed = self._sensed.update(self.position, dt / steps)
        self.moved = abs(self.sensed - before) / max(self.sensed, before) if before > 0 else 0.0


class Passage:
    """Carries a property of the powder through a hopper, first in and first out."""

    def __init__(self, value: float) -> None:
        self.leaving = value
        """It has this value until the first layer is poured."""
        self._layers: deque[tuple[float, float]] = deque()
        self._poured_kg = 0.0

    def update(self, value: float, poured_kg: float, held_kg: float) -> float:
        if not math.isnan(value + poured_kg + held_kg):
            if not self._poured_kg:
                self.leaving = value
            if poured_kg > 0:
                self._poured_kg += poured_kg
                self._layers.append((self._poured_kg, value))
            while self._layers and self._layers[0][0] <= self._poured_kg - held_kg:
                self.leaving = self._layers.popleft()[1]
        return self.leaving
