"""The range of an axis, its ticks, and where a value lies on it."""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from runtime.loop.records import Array
from runtime.results.report.panel import Axis

_MARGIN = 0.05
# A range narrower than this share of its values is rounding error.
_FLAT = 1e-9
# Spans and margins of values up to this cannot overflow.
_LARGEST = 1e300


class Scale:
    """Holds all of ``series``, unless the axis has ends of its own."""

    def __init__(self, axis: Axis, series: Iterable[Array]) -> None:
        self._names = axis.names
        values = np.concatenate([[], *(each.ravel() for each in series)])
        values = values[np.abs(values) < _LARGEST]
        self._is_logarithmic = axis.is_logarithmic and bool((values > 0).any())
        values = self._straightened(values[values > 0] if self._is_logarithmic else values)
        least, most = (values.min(), values.max()) if len(values) else (0.0, 0.0)
        low = least if axis.low is None else self._straightened(np.array(axis.low))
        high = most if axis.high is None else self._straightened(np.array(axis.high))
        # A logarithm near 0 is no more precise than one near 1.
        size = max(abs(low), abs(high), float(self._is_logarithmic))
        if high - low > max(_FLAT * size, 1 / _LARGEST):
            margin = _MARGIN * (high - low)
            low, high = low - margin * (axis.low is None), high + margin * (axis.high is None)
        else:
            margin = _MARGIN * (size if size > 1 / _LARGEST else 1.0)
            low, high = low - margin * (axis.low is None), low + margin
        self._low, self._high = float(low), float(high)

    def share(self, values: Array) -> Array:
        """0 at the low end, and 1 at the high."""
        with np.errstate(over="ignore"):
            return (self._straightened(values) - self._low) / (self._high - self._low)

    def ticks(self, most: int) -> tuple[Array, Sequence[str]]:
        """The values to mark, and their labels."""
        if self._names:
            return np.arange(len(self._names), dtype=np.float64), self._names
        if not self._is_logarithmic:
            values = _round_numbers(self._low, self._high, most)
        elif len(values := _decades(self._low, self._high, most)) < 2:
            values = _round_numbers(10**self._low, 10**self._high, most)
        return values, [_label(value) for value in values.tolist()]

    def _straightened(self, values: Array) -> Array:
        if not self._is_logarithmic:
            return values
        with np.errstate(divide="ignore"):
            return np.log10(np.maximum(values, 0))


def _round_numbers(low: float, high: float, most: int) -> Array:
    least_step = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least_step))
    step = next(power * each for each in (1, 2, 2.5, 5, 10, 20) if power * each >= least_step)
    return step * np.arange(math.ceil(low / step - 1e-6), math.floor(high / step + 1e-6) + 1.0)


def _decades(low: float, high: float, most: int) -> Array:
    """Between two exponents. Where there is room, 2 and 5 times each are marked too."""
    exponents = np.arange(math.floor(low), high, math.ceil((high - low) / most))
    if 3 * (high - low) <= most:
        exponents = np.add.outer(exponents, np.log10([1, 2, 5])).ravel()
    return np.asarray(10.0 ** exponents[(low <= exponents) & (exponents <= high)])


def _label(value: float) -> str:
    if abs(value) < 1e7:
        return f"{value:.12g}".replace("e-0", "e-")
    digits, exponent = f"{value:.11e}".split("e")
    return f"{float(digits):.12g}e{int(exponent)}"
