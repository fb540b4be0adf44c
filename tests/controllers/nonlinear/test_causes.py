import numpy as np
import pytest

from controllers.nonlinear.causes import Causes, explain
from controllers.nonlinear.ukf import Ukf

# A fault of each of four sensors, and an upset that moves them all.
SIGNATURES = 10 * np.column_stack([np.eye(4), np.ones(4)])
COSTS = np.full(5, 10.0)


@pytest.mark.parametrize(
    ("innovation", "causes"),
    [([1, -2, 1, 0], []), ([0, -8, 1, 0], [1]), ([6, 7, 5, 6], [4]), ([9, 9, 18, 9], [4, 2])],
)
def test_tells_noise_from_a_fault_and_from_an_upset(innovation, causes):
    found = explain(np.array(innovation), np.eye(4), Causes(SIGNATURES), COSTS, most=4)
    assert found.causes == causes
    assert found.surprise < 1


def test_what_no_cause_explains_stays_surprising():
    only_the_upset = Causes(SIGNATURES[:, 4:])
    assert explain(np.array([6, -6, 6, -6]), np.eye(4), only_the_upset, COSTS[4:], 4).surprise > 40


def test_earlier_readings_count_as_if_they_were_read_now():
    weak, upset = np.full(4, 1.7), SIGNATURES[:, 4:]
    assert explain(weak, np.eye(4), Causes(upset), COSTS[4:], 1).causes == []
    with_earlier = Causes(upset, weak @ upset, (upset**2).sum(axis=0))
    assert explain(weak, np.eye(4), with_earlier, COSTS[4:], 1).causes == [0]


def test_the_filter_foresees_its_readings_and_gives_its_gain():
    sensors, covariance = np.array([[1.0, 0.0], [1.0, 2.0]]), np.diag([1.0, 4.0])
    ukf, noise = Ukf(np.array([1.0, -1.0]), covariance), np.array([0.3, 0.5])
    expected, spread = ukf.expect(lambda states: sensors @ states, noise)
    assert expected == pytest.approx([1, -1])
    assert spread == pytest.approx(sensors @ covariance @ sensors.T + np.diag(noise**2))
    ukf.update(lambda states: sensors @ states, np.zeros(2), noise)
    assert ukf.gain == pytest.approx(covariance @ sensors.T @ np.linalg.inv(spread))
