"""The vial against balances, known answers and published runs, and the change of load."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plant_sim.lyo import Lyo, LyoParameters, tags
from plant_sim.lyo.vial import Vial

NO_RADIATION = {"side_radiation_factor": 0, "top_radiation_factor": 0}


def single(**changes):
    return Lyo(LyoParameters(**Lyo.for_fitting, **changes))


def step(plant, shelf, dt):
    return plant.step({tags.SHELF_SETPOINT: shelf}, dt)


def test_the_first_hour_of_problem_1():
    values = step(Lyo(), 273, 3600)
    assert values[tags.FRONT_TEMPERATURE] == pytest.approx(237.505, abs=0.005)
    assert values[tags.BOTTOM] == pytest.approx(239.687, abs=0.005)
    assert values[tags.FRONT] == pytest.approx(1.5635e-3, rel=5e-4)


def test_the_authors_measured_run():
    walls = {"wall_temperature": 275, "top_temperature": 275, "shelf_heat_transfer": 16}
    plant = single(
        **walls, resistance_growth=3.4e7, resistance_saturation=1, initial_temperature=231.03
    )
    hours = [0, 0.82, 2.04, 3.26, 4.49, 5.72]
    measured = [236.12, 238.36, 240.05, 241.38, 242.66]
    bottom = [step(plant, 263, 3600 * dt)[tags.BOTTOM] for dt in np.diff(hours)]
    assert np.sqrt(np.mean(np.subtract(bottom, measured) ** 2)) < 1.5


def test_heat_and_mass_balance():
    plant = single(**NO_RADIATION)
    p, vial, dt = plant.parameters, Vial(plant.parameters), 5.0
    rows = [plant.read(), *(step(plant, 265, dt) for _ in range(1440))]
    series = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    vapour_kg = np.trapezoid(series[tags.VAPOUR], dx=dt) / 3.6e6
    front = series[tags.FRONT][-1]
    assert vapour_kg == pytest.approx(front * vial.area * vial.removed_density, rel=1e-3)

    supplied = p.shelf_heat_transfer * np.trapezoid(265 - series[tags.BOTTOM], dx=dt)
    profile = np.array(plant.save()["ice"][0]) - 228
    stored = np.trapezoid(profile, dx=(vial.height - front) / (p.nodes - 1))
    left_behind = np.trapezoid(series[tags.FRONT_TEMPERATURE] - 228, series[tags.FRONT])
    used = vapour_kg / vial.area * p.sublimation_heat + vial.capacity * (stored + left_behind)
    assert used == pytest.approx(supplied, rel=1e-3)


def test_ice_at_a_held_temperature_dries_in_the_time_of_the_closed_form():
    # With a very tight cake, the flux is too small to cool the ice.
    cake = {"resistance_initial": 1e6, "resistance_growth": 1e9, "resistance_saturation": 0}
    plant = single(**NO_RADIATION, **cake, shelf_heat_transfer=200, initial_temperature=250)
    height, drive = 7.212429e-3, math.exp(28.8912 - 6139.9 / 250) - 3
    expected_s = (936.79 - 215) * (1e6 * height + 1e9 * height**2 / 2) / drive
    assert step(plant, 250, 1e7)[tags.DRYING_TIME] * 3600 == pytest.approx(expected_s, rel=0.04)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.floats(235, 330), st.floats(0.2, 5), st.floats(100, 15_000), st.integers(2, 60))
def test_the_length_of_a_step_does_not_matter(shelf, factor, duration_s, parts):
    whole, split = single(resistance_factor=factor), single(resistance_factor=factor)
    expected = step(whole, shelf, duration_s)
    *_, values = (step(split, shelf, duration_s / parts) for _ in range(parts))
    assert values[tags.BOTTOM] == pytest.approx(expected[tags.BOTTOM], abs=0.1)
    assert values[tags.FRONT] == pytest.approx(expected[tags.FRONT], abs=3e-6)


@pytest.mark.parametrize(("name", "dt"), [(tags.BOTTOM, 5000), (tags.DRYING_TIME, 30_000)])
def test_finite_differences_agree_at_every_scale(name, dt):
    base = step(single(), 273, dt)[name]
    slopes = [
        (step(single(resistance_factor=1 + d), 273, dt)[name] - base) / d for d in (1e-7, 1e-3)
    ]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.02)


def test_ice_too_cold_to_sublime_comes_to_rest():
    values = step(single(**NO_RADIATION, chamber_pressure=50), 220, 1e12)
    assert (values[tags.FRONT], values[tags.BOTTOM]) == (0, pytest.approx(220))


def test_one_load_follows_another_unless_told_not_to():
    alone = step(single(), 273, 86_400)
    assert (alone[tags.LOAD], alone[tags.DRYING], alone[tags.VAPOUR]) == (1, 0, 0)
    assert alone[tags.BOTTOM] == pytest.approx(273)
    assert math.isnan(alone[tags.WARMEST])
    cycle_s = alone[tags.DRYING_TIME] * 3600 + 300
    values = step(Lyo(), 273, 86_400)
    assert (values[tags.LOAD], values[tags.DRYING]) == (5, 1)
    assert values[tags.ELAPSED] == pytest.approx(86_400 - 4 * cycle_s)


@pytest.mark.parametrize("saved_at_s", [5000, 20_000])
def test_a_saved_state_carries_on_exactly(saved_at_s):
    first, second = Lyo(), Lyo()
    step(first, 273, saved_at_s)
    second.restore(json.loads(json.dumps(first.save())))
    np.testing.assert_equal(step(second, 260, 900), step(first, 260, 900))


def test_ice_above_its_melting_point_is_outside_the_model():
    plant = Lyo(LyoParameters(resistance_factor=5, shelf_heat_transfer=200, resistance_initial=1e6))
    plant.step({tags.SHELF_SETPOINT: 270}, 600)
    assert plant.outside_model() == ""
    assert plant.step({tags.SHELF_SETPOINT: 330}, 600)[tags.WARMEST] > 273.15
    assert "melting point" in plant.outside_model()
