"""The hopper's geometry and delay, and the feeder's feed factor."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plant_sim.powder import Feeder, FeederParameters, Hopper, HopperParameters, Parcel

SHAPE = HopperParameters()
PLAIN, MARKED = Parcel(0.005, 0, 0, 1e-5), Parcel(0.005, 0.005, 0, 1e-5)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0, SHAPE.height))
def test_volume_is_the_integral_of_the_area_and_level_its_inverse(level):
    heights = np.linspace(0, level, 2001)
    radii = np.interp(heights, [0, SHAPE.cone_height], [SHAPE.outlet_radius, SHAPE.radius])
    assert SHAPE.volume(level) == pytest.approx(np.trapezoid(math.pi * radii**2, heights), 1e-5)
    assert SHAPE.level(SHAPE.volume(level)) == pytest.approx(level, abs=1e-12)


def test_a_change_comes_out_after_the_content_over_the_flow():
    hopper, shares = Hopper(SHAPE, PLAIN, 0.2), []
    for _ in range(400):
        hopper.pour(MARKED)
        drawn = hopper.draw(MARKED.bulk_m3)
        shares.append(drawn.api_kg / drawn.kg)
    delay = SHAPE.volume(0.2) / MARKED.bulk_m3
    assert shares == pytest.approx(np.clip(np.arange(1, 401) - delay, 0, 1), abs=1e-9)


def test_a_full_hopper_spills_and_an_empty_one_gives_nothing():
    hopper = Hopper(SHAPE, PLAIN, 0.2)
    before = hopper.content.kg
    spilled = hopper.pour(PLAIN.times(2000))
    assert hopper.level == pytest.approx(SHAPE.height)
    assert hopper.draw(1.0).kg + spilled.kg == pytest.approx(before + 10)
    assert (hopper.draw(1.0).kg, hopper.level) == (0, pytest.approx(0))


def test_a_feeder_delivers_less_as_it_empties_and_is_then_refilled():
    design = FeederParameters(full_g_per_rev=2, capacity_kg=1, ripple_kg=0.1, ripple=0)
    feeder, flows, weights = Feeder(1.0), [], []
    for _ in range(500):
        feeder.advance(design, 60, 1.0, 1.0)
        flows.append(feeder.outflow)
        weights.append(feeder.held_kg)
    assert flows[0] == pytest.approx(0.002, rel=1e-3)
    assert min(flows) == pytest.approx(0.002 * (1 - 0.2 * math.exp(-0.25 / 0.15)), rel=1e-3)
    assert max(weights[300:]) == 1


def test_a_feeder_that_is_never_refilled_gives_exactly_what_it_held():
    design = FeederParameters(full_g_per_rev=2, capacity_kg=1, ripple_kg=0.1, refill_share=0)
    feeder, fed_kg = Feeder(1.0), 0.0
    for _ in range(300):
        feeder.advance(design, 240, 1.0, 1.0)
        fed_kg += feeder.outflow
    assert (fed_kg, feeder.outflow) == (pytest.approx(1), 0)
