"""A measured column in the plant's terms: its unit, its basis, its noise and its smoothing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from plant_sim import Tag
from runtime.errors import InputError
from runtime.files.sheets import Row
from runtime.files.table import Column
from runtime.files.units import conversion
from runtime.loop.records import Array
from runtime.studies.fitting.options import DataOptions

_MEDIAN_DEVIATION_OF_A_NORMAL = 0.6745
# Even a computed curve is not trusted beyond this share of its size.
_LEAST_NOISE = 1e-5


@dataclass(frozen=True)
class Series:
    """Values at an experiment's times, NaN where there is none."""

    tag: Tag
    values: Array
    target: Array
    """What is fitted: the values, smoothed if that was asked for."""
    sigma: float
    basis: str | None

    def as_measured(self, simulated: Array) -> Array:
        """The plant's values on the data's basis, where the noise is even."""
        if self.basis == self.tag.basis:
            return simulated
        return simulated / (1 + simulated if self.basis == "wet" else 1 - simulated)


def measured_series(
    tag: Tag,
    column: Column,
    time_s: Array,
    values: Array,
    rows: list[Row],
    tags: Sequence[Tag],
    options: DataOptions,
) -> Series:
    is_weight = tag.unit in ("kg", "g") and tag.name.endswith("Weight")
    if is_weight and options.tare is not None:
        values = values - options.tare
    if is_weight and options.dry_mass is not None:
        tag = _moisture_tag(tags)
        values, basis = values / options.dry_mass - 1, "dry"
        _check_plausible(tag, values, rows, "; check --tare and --dry-mass")
    else:
        basis = _basis(tag, column, options)
        values = in_tag_units(tag, column, values, rows, basis, "; check --tare" * is_weight)
    known = np.isfinite(values)
    sigma = options.sigma.get(tag.name) or _noise(tag, time_s[known], values[known])
    target = values.copy()
    if options.smooth is not None:
        target[known] = _smoothed(time_s[known], values[known], options.smooth)
    return Series(tag, values, target, sigma, basis or None)


def in_tag_units(
    tag: Tag, column: Column, values: Array, rows: list[Row], basis: str = "", hint: str = ""
) -> Array:
    """A column with no unit is taken to be in the tag's, if its values make sense so."""
    remedy = f'give its unit, as in --column "{tag.name}={column.index + 1}[UNIT]"'
    try:
        factor, offset = conversion(column.unit or tag.unit, tag.unit)
    except ValueError as error:
        raise InputError(f"{column}: {error}; {remedy}") from None
    converted = values * factor + offset
    if basis == "wet" and np.nanmax(converted) >= 1:
        raise InputError(f"{column} reaches {np.nanmax(converted):g} on a wet basis; {remedy}")
    if basis in ("", tag.basis):
        _check_plausible(tag, converted, rows, hint + ("" if column.unit else f"; {remedy}"))
    return converted


def _check_plausible(tag: Tag, values: Array, rows: list[Row], hint: str) -> None:
    """Noise may stray past the range, but a wrong unit or a -9999 strays far."""
    margin = 0.1 * (tag.high - tag.low)
    for place in np.flatnonzero((values < tag.low - margin) | (values > tag.high + margin))[:1]:
        reason = tag.describe_refusal(values[place])
        raise InputError(f"line {rows[place].line}: for {tag.name}, {reason}{hint}")


def _basis(tag: Tag, column: Column, options: DataOptions) -> str:
    if tag.basis is None:
        return ""
    is_our_own = column.name.endswith(tag.name)
    if basis := options.basis or column.basis or tag.basis * is_our_own:
        return basis
    raise InputError(f"{column} may be on a wet or a dry basis; give --basis wet or dry")


def _moisture_tag(tags: Sequence[Tag]) -> Tag:
    for tag in tags:
        if tag.basis is not None and tag.name.startswith("Truth."):
            return tag
    raise InputError("--dry-mass: this plant has no moisture content to compare with")


def _noise(tag: Tag, time_s: Array, values: Array) -> float:
    """From each point's distance to the line through its neighbours (Gasser et al., 1986)."""
    if len(values) < 4:
        raise InputError(f"too few values to judge the noise of {tag.name}; give --sigma")
    spans = time_s[2:] - time_s[:-2]
    share = np.divide(np.diff(time_s)[1:], spans, out=np.full(len(spans), 0.5), where=spans > 0)
    misses = share * values[:-2] + (1 - share) * values[2:] - values[1:-1]
    scaled = np.abs(misses) / np.sqrt(share**2 + (1 - share) ** 2 + 1)
    # The median ignores a curve's corners, but is zero for coarsely rounded readings.
    noise = np.median(scaled) / _MEDIAN_DEVIATION_OF_A_NORMAL or np.sqrt(np.mean(scaled**2))
    return float(max(noise, _LEAST_NOISE * (np.abs(values).max() or tag.high - tag.low)))


def _smoothed(time_s: Array, values: Array, window: int) -> Array:
    """Savitzky and Golay's quadratic, on an even grid since logs seldom are one."""
    from scipy.signal import savgol_filter

    if not (5 <= window <= len(values) and window % 2):
        raise InputError(f"--smooth {window}: give an odd number of points, 5 to {len(values)}")
    even = np.linspace(time_s[0], time_s[-1], len(values))
    smooth = savgol_filter(np.interp(even, time_s, values), window, 2)
    return np.asarray(np.interp(time_s, even, smooth))
