"""The strip film against published figures, conservation and limits with known answers."""

import json
import math
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plant_sim.drying import WATER
from plant_sim.strip_film import StripFilm, StripFilmParameters, tags
from plant_sim.strip_film.channel import surroundings
from plant_sim.strip_film.formulation import FreeVolume, formulation

DEFAULT = StripFilmParameters()


def air(temperature=313.15, velocity=1.0):
    return {tags.AIR_TEMPERATURE: temperature, tags.AIR_VELOCITY: velocity}


def one_film(**changes):
    return StripFilm(DEFAULT.changed(**StripFilm.for_fitting, **changes))


def test_the_reference_curve_matches_an_independent_solution():
    plant = one_film()
    curve = [plant.step(air(), dt) for dt in (400, 400, 1000)]
    assert [at[tags.MOISTURE] for at in curve] == pytest.approx([1.30, 0.089, 0.057], rel=0.015)
    assert curve[-1][tags.THICKNESS] == pytest.approx(44e-6, abs=0.5e-6)
    thin = one_film(wet_thickness=158e-6).step(air(), 1800)
    assert thin[tags.THICKNESS] == pytest.approx(27e-6, abs=0.5e-6)


def test_a_constant_rate_period_gives_way_to_a_falling_one():
    plant = one_film()
    curve = [plant.step(air(), 10) for _ in range(180)]
    moisture, flux = (np.array([at[name] for at in curve]) for name in (tags.MOISTURE, tags.FLUX))
    open_water = 0.009 * (7375 * 18.015 / (8314 * 313.15) - 0.009)
    assert flux[0] == pytest.approx(open_water, rel=0.02)
    assert flux[moisture > 2] == pytest.approx(flux[0], rel=0.02)
    assert (np.diff(flux[moisture < 2]) < 0).all()
    assert flux[-1] < 0.01 * flux[0]


def test_diffusivity_peaks_and_the_film_vitrifies_where_the_paper_says():
    water = np.linspace(0.01, 0.8, 200)
    model = FreeVolume(DEFAULT)
    diffusivities = model(list(formulation(DEFAULT).ratio(water)), 313.15)
    assert water[np.argmax(diffusivities)] == pytest.approx(0.44, abs=0.02)
    assert model.glass_transition(0.05 / 0.95) < 313.15
    assert 328.15 < model.glass_transition(0.0) < 343.15


def test_faster_air_always_transfers_more():
    transfer = [surroundings(DEFAULT, 313.15, v).mass_transfer for v in np.linspace(0.2, 1, 81)]
    assert all(slower < faster for slower, faster in pairwise(transfer))
    # Equation B.1 worked with tabulated air: Re 1412, Sc 0.62.
    assert transfer[0] == pytest.approx(0.0040, rel=0.03)
    assert transfer[-1] == pytest.approx(0.009, rel=0.02)


def test_the_weight_lost_is_the_flux_integrated():
    plant = one_film()
    curve = [plant.step(air(328.15, 0.6), 2) for _ in range(400)]
    lost = np.trapezoid([at[tags.FLUX] for at in curve], dx=2) * DEFAULT.area
    assert curve[0][tags.WEIGHT] - curve[-1][tags.WEIGHT] == pytest.approx(lost, rel=1e-3)


def test_a_film_ends_in_equilibrium_with_the_air():
    end = one_film(wet_thickness=50e-6).step(air(), 3000)
    solids = 1 / (1 + 1.29 * end[tags.MOISTURE])
    activity = (1 - solids) * math.exp(solids + 0.5 * solids**2)
    assert activity == pytest.approx(0.009 * 8314 * 313.15 / 18.015 / WATER(313.15)[0], rel=1e-3)


def test_off_the_plate_the_air_alone_pays_for_evaporation():
    wet = one_film(plate_contact=0, wet_thickness=500e-6).step(air(), 900)
    # Equation B.3 worked with tabulated air (Re 5880, k 0.0272), and steam tables at 20 C.
    heating = 9.3 * (313.15 - wet[tags.TEMPERATURE])
    assert heating == pytest.approx(wet[tags.FLUX] * 2.454e6, rel=0.02)


def test_porosity_thickens_the_dry_film_and_nothing_else():
    solid, porous = one_film(), one_film(porosity=0.2)
    assert porous.read() == pytest.approx(solid.read(), nan_ok=True)
    solid, porous = (plant.step(air(343.15), 900) for plant in (solid, porous))
    assert porous[tags.WEIGHT] == solid[tags.WEIGHT]
    assert porous[tags.THICKNESS] / solid[tags.THICKNESS] == pytest.approx(1.25, rel=0.01)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(
    temperature=st.floats(313.15, 343.15),
    velocity=st.floats(0.2, 1.0),
    wet_thickness=st.floats(100e-6, 400e-6),
    jump_ratio=st.floats(0.4, 0.8),
    steps=st.lists(st.floats(0.001, 200), min_size=1, max_size=8),
)
def test_solids_are_conserved_however_time_is_cut(temperature, velocity, steps, **changes):
    plant, recipe = one_film(**changes), air(temperature, velocity)
    curve = [plant.read(), *(plant.step(recipe, dt) for dt in steps)]
    solids = [at[tags.WEIGHT] / (1 + at[tags.MOISTURE]) for at in curve]
    assert solids == pytest.approx([solids[0]] * len(solids), rel=1e-9)
    assert all(a[tags.MOISTURE] > b[tags.MOISTURE] - 1e-9 > 0 for a, b in pairwise(curve))
    at_once = one_film(**changes).step(recipe, sum(steps))
    assert curve[-1][tags.MOISTURE] == pytest.approx(at_once[tags.MOISTURE], abs=0.005)


def test_one_batch_follows_another_even_within_one_step():
    plant, recipe = StripFilm(), air(343.15)
    while (values := plant.step(recipe, 5))[tags.BATCHES] == 0:
        pass
    assert math.isnan(values[tags.WEIGHT])
    assert -120 <= values[tags.CLOCK] < -115
    drying_s = values[tags.DRYING_TIME]
    assert one_film().step(recipe, drying_s)[tags.MOISTURE] == pytest.approx(0.06, rel=0.01)
    later = StripFilm().step(recipe, 3 * (drying_s + 120) + 50)
    assert (later[tags.BATCHES], later[tags.CLOCK]) == (3, pytest.approx(50, abs=2))


def test_a_film_that_cannot_reach_the_target_is_taken_out_wet():
    values = StripFilm(DEFAULT.changed(air_humidity=0.03, max_batch_s=1500)).step(air(), 1510)
    assert values[tags.DRYING_TIME] == pytest.approx(1500)
    assert values[tags.FINAL_MOISTURE] > 0.1


@pytest.mark.parametrize("saved_at_s", [50, 280])
def test_a_restored_plant_carries_on_exactly(saved_at_s):
    first, second = (StripFilm(DEFAULT.changed(thickness_spread=0.05), seed=4) for _ in range(2))
    first.step(air(343.15), saved_at_s)
    second.restore(json.loads(json.dumps(first.save())))
    np.testing.assert_equal(second.read(), first.read())
    np.testing.assert_equal(second.step(air(343.15), 500), first.step(air(343.15), 500))


@pytest.mark.parametrize("recipe", [(313.15, 1.0), (328.15, 0.6), (343.15, 0.2), (343.15, 1.0)])
def test_the_porosity_of_the_thick_films_predicts_the_thin_ones(recipe):
    for wet_thickness, (low, high) in {260e-6: (50, 55), 158e-6: (30, 35)}.items():
        dried = one_film(wet_thickness=wet_thickness, porosity=0.188).step(air(*recipe), 1800)
        assert low < dried[tags.THICKNESS] * 1e6 < high


@given(age_s=st.floats(0.001, 3))
def test_a_new_film_never_gets_warmer_than_its_plate(age_s):
    assert one_film().step(air(333.15), age_s)[tags.TEMPERATURE] < 333.15
