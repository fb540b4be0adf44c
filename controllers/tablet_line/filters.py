"""Small filters on plain numbers. NaN stands for no news."""

import math
from collections import deque

Span = tuple[float, float]


def clip(value: float, span: Span) -> float:
    return min(max(value, span[0]), span[1])


class Lag:
    """A first-order lag, which starts at the first value unless it is given another."""

    def __init__(self, lag_s: float, value: float = math.nan) -> None:
        self._lag_s, self.value = lag_s, value

    def update(self, value: float, dt: float) -> float:
        if math.isnan(self.value):
            self.value = value
        elif not math.isnan(value):
            self.value += self._share(dt) * (value - self.value)
        return self.value

    def _share(self, dt: float) -> float:
        return -math.expm1(-dt / self._lag_s) if self._lag_s else 1.0


class Average(Lag):
    """A lag for noise: at first the plain mean, and never one of fewer than four samples."""

    _count = 1

    def _share(self, dt: float) -> float:
        self._count += 1
        return max(min(-math.expm1(-dt / self._lag_s), 0.25), 1 / self._count)


class Drive:
    """Where a command has brought an actuator, and what a lagging sensor shows of that."""

    def __init__(self, lag_s: float, sensor_lag_s: float) -> None:
        self._position, self._sensed = Lag(lag_s), Lag(sensor_lag_s)
        self.position = self.sensed = math.nan

    def update(self, command: float, dt: float) -> None:
        steps = math.ceil(dt)
        for _ in range(steps):
            self.position = self._position.update(command, dt / steps)
            self.sensed = self._sensed.update(self.position, dt / steps)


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
