import numpy as np
import pytest

from controllers import SolveError
from controllers.nonlinear.ukf import Ukf

TRANSITION = np.array([[1.0, 0.5], [0.0, 0.9]])
SENSORS = np.array([[1.0, 0.0], [1.0, 2.0]])
DRIFT = np.diag([0.01, 0.04])
NOISE = np.array([0.3, 0.5])


def test_equals_the_kalman_filter_on_a_linear_model_with_missing_readings():
    mean, covariance = np.array([1.0, -1.0]), np.eye(2)
    ukf = Ukf(mean, covariance)
    for readings in np.array([[0.4, -1], [np.nan, 0.2], [np.nan, np.nan], [1.5, np.nan]]):
        ukf.predict(lambda states: TRANSITION @ states, DRIFT)
        ukf.update(lambda states: SENSORS @ states, readings, NOISE)

        good = ~np.isnan(readings)
        seen = SENSORS[good]
        mean, covariance = TRANSITION @ mean, TRANSITION @ covariance @ TRANSITION.T + DRIFT
        spread = seen @ covariance @ seen.T + np.diag(NOISE[good] ** 2)
        gain = covariance @ seen.T @ np.linalg.inv(spread)
        mean = mean + gain @ (readings[good] - seen @ mean)
        covariance = covariance - gain @ seen @ covariance
        assert ukf.mean == pytest.approx(mean)
        assert ukf.covariance == pytest.approx(covariance)


def test_all_sigma_points_go_through_the_model_in_one_call():
    shapes = []

    def square(states):
        shapes.append(states.shape)
        return states**2

    ukf = Ukf(np.array([3.0]), np.array([[0.25]]))
    ukf.predict(square, np.zeros((1, 1)))
    assert shapes == [(1, 3)]
    assert ukf.mean == pytest.approx([9.25])


def test_surprise_is_the_normalised_innovation():
    ukf = Ukf(np.zeros(1), np.array([[3.0]]))
    surprise = ukf.update(lambda states: states, np.array([10.0]), np.ones(1))
    assert surprise == pytest.approx((10**2 / 4 - 1) / 2**0.5)


def test_divergence_is_a_solve_error():
    with pytest.raises(SolveError, match="diverged"):
        Ukf(np.zeros(1), np.eye(1)).predict(np.log, np.eye(1))
