"""Weighted least squares, with confidence intervals and a check of what the data can tell."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import optimize, stats

from runtime.errors import InputError, RunError, describe
from runtime.loop.records import Array
from runtime.studies.fitting.model import FitModel

CONFIDENCE = 0.95
_DERIVATIVE_STEP = 1e-4
_MAX_TRIALS = 60
_INSEPARABLE_CORRELATION = 0.99
_POOR_FIT_CHI_SQUARED = 4.0


@dataclass(frozen=True)
class Estimate:
    """One parameter. ``margin`` is half its confidence interval, and may be infinite."""

    name: str
    start: float
    value: float
    margin: float


@dataclass(frozen=True)
class Fit:
    """``curves`` and ``r_squared`` are by experiment, then by series."""

    estimates: list[Estimate]
    reduced_chi_squared: float
    points: int
    curves: list[list[Array]]
    r_squared: list[list[float]]
    warnings: list[str]


def estimate(model: FitModel, on_progress: Callable[[int, float], None]) -> Fit:
    """``on_progress`` gets the count of simulations so far, and the least reduced chi-squared."""
    series = [each for experiment in model.experiments for each in experiment.series]
    measured = np.concatenate([each.values for each in series])
    target = np.concatenate([each.target for each in series])
    sigma = np.concatenate([np.full(len(each.values), each.sigma) for each in series])
    try:
        first = _joined(model.curves(model.start))
    except Exception as error:
        raise RunError(f"the plant fails at the starting values: {describe(error)}") from error
    used = np.isfinite(measured) & np.isfinite(first)
    freedom = int(used.sum()) - len(model.names)
    if freedom < 1:
        raise InputError(f"{used.sum()} usable values cannot settle {len(model.names)} parameters")
    scale = np.where(model.start == 0, 1.0, np.abs(model.start))
    residuals = _Residuals(
        lambda x: ((_joined(model.curves(x * scale)) - target) / sigma)[used],
        int(used.sum()),
        lambda count, least: on_progress(count, least / freedom),
    )
    solution = optimize.least_squares(
        residuals,
        model.start / scale,
        residuals.jacobian,
        ftol=1e-6,
        xtol=1e-7,
        max_nfev=_MAX_TRIALS,
    )
    values = solution.x * scale
    curves = model.curves(values)
    # Judged against the raw data: smoothing hides noise but adds no knowledge.
    chi_squared = float(np.sum(((_joined(curves) - measured) / sigma)[used] ** 2)) / freedom
    deviations, correlation = _uncertainty(solution.jac / scale)
    margins = stats.t.ppf((1 + CONFIDENCE) / 2, freedom) * deviations
    margins[np.isfinite(margins)] *= np.sqrt(chi_squared)
    rows = zip(model.names, model.start.tolist(), values.tolist(), margins.tolist(), strict=True)
    estimates = [Estimate(*row) for row in rows]

    warnings = _identifiability(estimates, correlation)
    if absent := int((np.isfinite(measured) & ~used).sum()):
        warnings.append(f"{absent} values were left out, as the plant has none at their times")
    if not solution.success:
        warnings.append(f"the search had not settled after {_MAX_TRIALS} steps; try other starts")
    if chi_squared > _POOR_FIT_CHI_SQUARED:
        warnings.append("the misfit is well above the noise, so the intervals are too hopeful")
    r_squared = [
        [_r_squared(each.values, curve) for each, curve in zip(e.series, own, strict=True)]
        for e, own in zip(model.experiments, curves, strict=True)
    ]
    return Fit(estimates, chi_squared, int(used.sum()), curves, r_squared, warnings)


class _Residuals:
    """NaN where the parameters are invalid or the plant fails, which makes the search back off."""

    def __init__(
        self, compute: Callable[[Array], Array], size: int, report: Callable[[int, float], None]
    ) -> None:
        self._compute, self._size, self._report = compute, size, report
        self._count, self._least = 0, np.inf
        self._last: tuple[bytes, Array] | None = None

    def __call__(self, point: Array) -> Array:
        if self._last is None or self._last[0] != point.tobytes():
            try:
                with np.errstate(all="ignore"):
                    residuals = self._compute(point)
            except Exception:
                residuals = np.full(self._size, np.nan)
            self._last = (point.tobytes(), residuals)
            self._count += 1
            self._least = float(np.fmin(self._least, residuals @ residuals))
            self._report(self._count, self._least)
        return self._last[1]

    def jacobian(self, point: Array) -> Array:
        """Forward differences, or backward ones at the edge of what is valid."""
        here, columns = self(point), []
        for index, size in enumerate(_DERIVATIVE_STEP * np.maximum(np.abs(point), 0.01)):
            for step in (size, -size):
                slope = (self(point + step * np.eye(len(point))[index]) - here) / step
                if np.isfinite(slope).all():
                    break
            columns.append(np.nan_to_num(slope))
        return np.column_stack(columns)


def _joined(curves: Sequence[Sequence[Array]]) -> Array:
    return np.concatenate([curve for own in curves for curve in own])


def _uncertainty(jacobian: Array) -> tuple[Array, Array]:
    """Standard deviations, infinite for a parameter with no effect, and correlations."""
    effects = np.linalg.norm(jacobian, axis=0)
    _, strengths, directions = np.linalg.svd(jacobian / np.where(effects, effects, 1), False)
    # A pseudo-inverse would call a direction that the data cannot see perfectly known.
    covariance = (directions.T / np.maximum(strengths, 1e-8) ** 2) @ directions
    spreads = np.sqrt(np.diag(covariance))
    deviations = np.divide(spreads, effects, out=np.full(len(effects), np.inf), where=effects > 0)
    return deviations, covariance / np.outer(spreads, spreads)


def _identifiability(estimates: Sequence[Estimate], correlation: Array) -> list[str]:
    warnings = []
    for (i, first), (j, second) in combinations(enumerate(estimates), 2):
        if abs(correlation[i, j]) > _INSEPARABLE_CORRELATION:
            warnings.append(
                f"the data cannot tell {first.name} from {second.name} (correlation "
                f"{correlation[i, j]:.3f}); fix one, or add an experiment at other conditions"
            )
    for each in estimates:
        if np.isinf(each.margin):
            warnings.append(f"{each.name} has no effect on these data")
        elif each.margin > abs(each.value):
            warnings.append(f"{each.name} is poorly determined: its interval includes zero")
    return warnings


def _r_squared(measured: Array, simulated: Array) -> float:
    both = np.isfinite(measured) & np.isfinite(simulated)
    spread = np.var(measured[both]) if both.any() else 0.0
    return float(1 - np.mean((measured - simulated)[both] ** 2) / spread) if spread else np.nan
