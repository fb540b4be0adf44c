"""The line against the paper's tables, its mass balance and independent calculations."""

import itertools
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from plant_sim import Role
from plant_sim.tablet_line import TabletLine, TabletLineParameters, compactor, press, tags
from plant_sim.tablet_line.steady import steady_inputs

CALM = TabletLineParameters().changed(
    variability=0,
    excipient_feeder={"ripple": 0, "empty_ratio": 1},
    api_feeder={"ripple": 0, "empty_ratio": 1},
)
INPUTS = [tag.name for tag in tags.ACTUATORS]
TABLE_2 = dict(zip(INPUTS, (207.6, 37.4, 1, 2.017, 5, 45, 4, 0.96), strict=True))
TABLE_3 = dict(zip(tags.BOUNDS, (20, 0.15, 1.057, 1.6, 20, 20, 5.433, 0.4566), strict=True))
STEADY = steady_inputs(CALM, TABLE_3)


def outputs(values):
    return {name: values[name] for name in TABLE_3}


def test_the_published_inputs_give_the_published_outputs():
    assert outputs(TabletLine(CALM).step(TABLE_2, 900)) == pytest.approx(TABLE_3, rel=0.02)


def test_it_starts_at_the_published_point_and_stays_there():
    plant = TabletLine(CALM)
    held = {tag.name: tag.initial for tag in plant.tags() if tag.role is Role.ACTUATOR}
    assert held == pytest.approx(TABLE_2, rel=0.02)
    first = plant.read()
    later = plant.step(held, 600)
    assert outputs(first) == pytest.approx(TABLE_3)
    for name in first.keys() - {tags.EXCIPIENT_WEIGHT, tags.API_WEIGHT}:
        assert later[name] == pytest.approx(first[name], rel=1e-6), name


def test_the_steady_inverse_holds_away_from_the_nominal_point():
    wanted = dict(zip(TABLE_3, (21, 0.18, 1.1, 2, 21, 21, 4.8, 0.465), strict=True))
    values = TabletLine(CALM).step(steady_inputs(CALM, wanted), 1500)
    assert outputs(values) == pytest.approx(wanted, rel=1e-4)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.fixed_dictionaries({tag.name: st.floats(tag.low, tag.high) for tag in tags.ACTUATORS}),
    st.floats(0.3, 1),
)
def test_powder_and_api_are_conserved(inputs, dt):
    plant = TabletLine(seed=1)
    total, api = plant.accounted_kg()
    for _ in range(500):
        values = plant.step(inputs, dt)
        made = values[tags.TABLET_FLOW]
        total += (values[tags.EXCIPIENT_FLOW] + values[tags.API_FLOW] - made) * dt / 3600
        api += (values[tags.API_FLOW] - (made and made * values[tags.TABLET_API])) * dt / 3600
    assert plant.accounted_kg() == pytest.approx((total, api), abs=1e-9)


def test_every_corner_of_the_inputs_keeps_every_tag_in_range():
    plant = TabletLine()
    known = {tag.name: tag for tag in plant.tags()}
    for corner in itertools.product(*((tag.low, tag.high) for tag in tags.ACTUATORS)):
        for name, value in plant.step(dict(zip(INPUTS, corner, strict=True)), 40).items():
            no_powder = name in (tags.TABLET_API, tags.RSD) and math.isnan(value)
            assert no_powder or known[name].low - 1e-9 <= value <= known[name].high + 1e-9, name


def test_without_feed_the_line_runs_empty():
    # Long enough for the last of the powder to underflow.
    values = TabletLine(CALM).step(STEADY | {tags.EXCIPIENT_SPEED: 0, tags.API_SPEED: 0}, 15000)
    for name in (*tags.LEVELS, tags.GAP, tags.TABLET_FLOW, tags.HARDNESS, tags.MAIN_FORCE):
        assert values[name] == pytest.approx(0, abs=1e-6)
    assert values[tags.OFF_SPEC] > 0.5


def test_bad_blend_is_counted_before_it_reaches_the_press():
    plant = TabletLine(CALM)
    values = plant.step(STEADY | {tags.API_SPEED: 80}, 200)
    assert values[tags.TABLET_API] == pytest.approx(0.15)
    assert 0.1 < values[tags.OFF_SPEC] < 0.3


def test_a_restored_line_carries_on_exactly():
    first, second = TabletLine(seed=1), TabletLine(seed=2)
    first.step(TABLE_2, 300)
    second.restore(json.loads(json.dumps(first.save())))
    assert second.read() == first.read()
    assert second.step(TABLE_2, 300) == first.step(TABLE_2, 300)


@pytest.mark.parametrize("gap", [0.0005, 0.0016, 0.006])
def test_the_roll_force_matches_adaptive_quadrature(gap):
    ratio = gap / 0.125
    integral = quad(
        lambda t: (ratio / ((1 + ratio - math.cos(t)) * math.cos(t))) ** 4.97 * math.cos(t),
        0,
        0.173,
    )[0]
    expected = 0.05 / 0.01 * 3.59e-8 * 0.125 / (1 + math.sin(0.707)) * integral
    assert compactor.pressure_factor(CALM.compactor, gap) == pytest.approx(expected, rel=1e-4)


def test_the_force_satisfies_kawakitas_equation():
    area = press.die_area(CALM.press)
    mpa = press.force_kn(CALM, 4.5e-4, 1e-6, 0.004) / area / 1e3
    porosity = 1 - 450 / 1500
    assert 1 - area * 0.004 / 1e-6 == pytest.approx(porosity * 0.06 * mpa / (1 + 0.06 * mpa))
