"""The optimizer against the paper, collocation and the plant."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.controllers.lyo_collocation import collocate
from controllers.lyo import LimitError, Limits, best_constant_shelf, optimize
from plant_sim.lyo import Lyo, LyoParameters, tags

PROBLEM_2 = Limits(240, 228, 260, 2.8e-7)


def test_problem_1():
    schedule = optimize()
    assert schedule.policies == (1, 2)
    assert schedule.switch_times_s[0] / 3600 == pytest.approx(2.363, abs=0.002)
    assert schedule.drying_time_s / 3600 == pytest.approx(6.232, abs=0.002)


def test_problem_2():
    schedule = optimize(limits=PROBLEM_2)
    assert schedule.policies == (1, 3, 1, 2)
    hours = np.array([*schedule.switch_times_s, schedule.drying_time_s]) / 3600
    assert hours == pytest.approx([0, 1.964, 3.924, 8.899], abs=0.002)
    assert schedule.front_speed[schedule.time_s > 120].max() == pytest.approx(2.8e-7, rel=2e-4)


@pytest.mark.parametrize("limits", [Limits(), PROBLEM_2])
def test_collocation_finds_the_same_time(limits):
    coarse = LyoParameters(nodes=5)
    drying_s, *_ = collocate(coarse, limits, intervals=30)
    assert optimize(coarse, limits).drying_time_s == pytest.approx(drying_s, rel=1e-3)


@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.floats(238, 250), st.floats(255, 300), st.floats(2.8e-7, 8e-7), st.floats(0.9, 1.5))
def test_the_plant_follows_any_schedule_within_its_limits(product_k, high, speed, factor):
    parameters = LyoParameters(resistance_factor=factor, reload=False, nodes=8)
    schedule = optimize(parameters, Limits(product_k, 228, high, speed))
    assert 228 <= schedule.shelf_k.min() <= schedule.shelf_k.max() <= high + 1e-6
    plant = Lyo(parameters)
    edges_s = np.union1d(schedule.time_s, schedule.drying_time_s + 60)
    for begin, end in pairwise(edges_s):
        shelf = np.interp((begin + end) / 2, schedule.time_s, schedule.shelf_k)
        values = plant.step({tags.SHELF_SETPOINT: shelf}, end - begin)
        assert not values[tags.WARMEST] > product_k + 0.05
        assert end < 300 or values[tags.SPEED] < 1.005 * speed
    assert values[tags.DRYING_TIME] * 3600 == pytest.approx(schedule.drying_time_s, rel=1e-3)


@pytest.mark.parametrize("solve", [optimize, best_constant_shelf])
@pytest.mark.parametrize(
    ("changes", "limits", "message"),
    [
        ({}, Limits(shelf_low_k=270), "temperature limit of 243 K cannot be held.* 270 K"),
        ({}, Limits(shelf_low_k=255, front_speed=1e-7), "speed limit of 1e-07 m/s cannot be held"),
        ({}, Limits(product_k=225), "starts at 228 K, above the product temperature limit"),
        ({"chamber_pressure": 50}, Limits(), "does not sublime into 50 Pa"),
        ({"chamber_pressure": 30}, Limits(243, 220, 225), "keeps the load from drying"),
    ],
)
def test_limits_that_cannot_be_met_are_named(solve, changes, limits, message):
    with pytest.raises(LimitError, match=message):
        solve(LyoParameters(nodes=5, **changes), limits)


def test_crossed_shelf_limits_are_refused():
    with pytest.raises(LimitError, match="lower limit, 280 K, is above"):
        Limits(shelf_low_k=280)


def test_the_best_constant_shelf_just_reaches_the_limit():
    shelf = best_constant_shelf(LyoParameters(), Limits())
    plant = Lyo(LyoParameters(reload=False))
    ice = [plant.step({tags.SHELF_SETPOINT: shelf}, 30)[tags.WARMEST] for _ in range(1100)]
    assert np.nanmax(ice) == pytest.approx(243, abs=0.02)
