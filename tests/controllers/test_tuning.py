"""The search, on a problem with a known answer."""

import math

import pytest

from controllers.tuning import search


def test_each_group_finds_its_minimum_and_survives_a_failed_trial():
    def costs(v):
        first = math.log(v["a"] / 7) ** 2 + math.log(v["b"] / -0.02) ** 2
        return {"first": first, "second": abs(v["c"] - 2) if v["c"] > 0.5 else math.nan}

    found = search(costs, {"first": {"a": 1, "b": -1}, "second": {"c": 1}}, resolution=0.01)
    assert found == pytest.approx({"a": 7, "b": -0.02, "c": 2}, rel=0.01)
