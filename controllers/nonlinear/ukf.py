"""filterpy's unscented Kalman filter, for models that take every sigma point at once."""

from collections.abc import Callable

import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter
from numpy.typing import NDArray

from controllers.controller import SolveError

Array = NDArray[np.float64]
Batched = Callable[[Array], Array]
"""Maps states, one a column, to results, one a column."""

# With a hundred states, the usual spread of sqrt(n) deviations would leave the model's range.
_SPREAD_DEVIATIONS = 1.0


# filterpy loops over sigma points in Python. These do the same sums as matrix products.
class _Points(MerweScaledSigmaPoints):
    _last: tuple[Array, Array, Array] | None = None

    def sigma_points(self, mean: Array, covariance: Array) -> Array:
        # A prediction, a test of the readings and an update ask for the same ones in turn.
        if self._last and self._last[0] is mean and self._last[1] is covariance:
            return self._last[2].copy()
        offsets = self.sqrt(self.alpha**2 * (self.n + self.kappa) * covariance)
        points = np.concatenate([np.zeros((1, self.n)), offsets, -offsets])
        points += mean
        self._last = mean, covariance, points
        return points.copy()  # A model may write in its argument.


def _transform(
    points: Array, mean_weights: Array, weights: Array, noise: Array, *_: object
) -> tuple[Array, Array]:
    mean = mean_weights @ points
    # All but the first weigh the same, and a matrix times its own transpose is half the work.
    first, others = points[0] - mean, points[1:] - mean
    return mean, weights[1] * (others.T @ others) + weights[0] * np.outer(first, first) + noise


class _Filter(UnscentedKalmanFilter):
    def cross_variance(self, mean: Array, expected: Array, states: Array, readings: Array) -> Array:
        return np.asarray((((readings - expected).T * self.Wc) @ (states - mean)).T)

    def compute_process_sigmas(self, dt: float, fx: Batched) -> None:
        self.sigmas_f = fx(self.points_fn.sigma_points(self.x, self.P).T).T


class Ukf:
    """A state's mean and covariance. Raises `SolveError` if they stop making sense."""

    def __init__(self, mean: Array, covariance: Array) -> None:
        size = len(mean)
        alpha = _SPREAD_DEVIATIONS / np.sqrt(size)
        self._points = _Points(size, alpha=alpha, beta=2.0, kappa=0.0)
        self._filter = _Filter(size, 1, dt=1.0, hx=None, fx=None, points=self._points)
        self._filter.x, self._filter.P = mean.copy(), covariance.copy()

    @property
    def mean(self) -> Array:
        return np.array(self._filter.x)

    @property
    def covariance(self) -> Array:
        return np.array(self._filter.P)

    @property
    def gain(self) -> Array:
        """Of the last update, with a column for each reading that it used."""
        return np.array(self._filter.K)

    def predict(self, transition: Batched, process_noise: Array) -> None:
        """Move on by one step of the model, then add the covariance ``process_noise``."""
        self._filter.Q = process_noise
        self._run(lambda: self._filter.predict(UT=_transform, fx=transition))

    def expect(self, sensors: Batched, deviations: Array) -> tuple[Array, Array]:
        """The mean and the covariance of the next readings, so that they can be tested first."""
        ukf, found = self._filter, []

        def transform() -> None:
            readings = sensors(self._points.sigma_points(ukf.x, ukf.P).T).T
            found.append(_transform(readings, ukf.Wm, ukf.Wc, np.diag(deviations**2)))

        self._run(transform)
        return found[0]

    def update(self, sensors: Batched, readings: Array, deviations: Array) -> float:
        """Correct with the readings that are not NaN, and say how surprising they were.

        The surprise is the normalised innovation squared, in its own standard deviations
        above its mean: about 0 +/- 1 while the model and the noise levels are right.
        """
        good = np.isfinite(readings)
        count = int(good.sum())
        if not count:
            return 0.0
        ukf = self._filter

        def correct() -> None:
            ukf.sigmas_f = self._points.sigma_points(ukf.x, ukf.P)
            # filterpy asks for each sigma point's readings in turn.
            expected = iter(sensors(ukf.sigmas_f.T)[good].T)
            noise = np.diag(deviations[good] ** 2)
            ukf.update(readings[good], R=noise, UT=_transform, hx=lambda _: next(expected))
            ukf.P = (ukf.P + ukf.P.T) / 2

        self._run(correct)
        return float((ukf.y @ ukf.SI @ ukf.y - count) / np.sqrt(2 * count))

    def _run(self, operation: Callable[[], None]) -> None:
        try:
            with np.errstate(over="raise", invalid="raise", divide="raise"):
                operation()
        except (FloatingPointError, ValueError) as error:
            raise SolveError(f"the estimator diverged: {error}") from error
