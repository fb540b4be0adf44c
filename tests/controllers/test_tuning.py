"""The tuning rule and the search, on problems with known answers."""

import math

import numpy as np
import pytest

from controllers.tuning import reaction_curve, search, ziegler_nichols


def test_the_rule_on_a_known_process():
    since_s = np.maximum(np.arange(1, 6000) * 0.1 - 10, 0)
    process = reaction_curve(-2 * (1 - np.exp(-since_s / 50)), 0.1)
    assert process == pytest.approx((-2, 50, 10), rel=0.02)
    gains = ziegler_nichols(process)
    assert (gains.gain, gains.integral_s, gains.derivative_s) == pytest.approx(
        (-3, 20, 5), rel=0.03
    )


def test_each_group_finds_its_minimum_and_survives_a_failed_trial():
    def costs(v):
        first = math.log(v["a"] / 7) ** 2 + math.log(v["b"] / -0.02) ** 2
        return {"first": first, "second": abs(v["c"] - 2) if v["c"] > 0.5 else math.nan}

    found = search(costs, {"first": {"a": 1, "b": -1}, "second": {"c": 1}}, resolution=0.01)
    assert found == pytest.approx({"a": 7, "b": -0.02, "c": 2}, rel=0.01)
