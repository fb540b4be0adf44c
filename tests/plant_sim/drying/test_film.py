"""The drying core against conservation laws and limits with known answers."""

import math

import casadi
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from plant_sim.drying import ETHANOL, GAS_CONSTANT, WATER, Film, Material, Parcel, Surroundings

DIFFUSIVITY = 1e-10
LATENT_HEAT = 2.4e6
MATERIAL = Material(
    polymer_density=1200.0,
    solvent_density=1000.0,
    molar_mass=18.0,
    heat_capacity=2500.0,
    flory_huggins=0.4,
    # Constant in the dry-polymer coordinate, which makes the diffusion linear.
    diffusivity=lambda ratios, _: [DIFFUSIVITY * (1 + ratio) ** 2 for ratio in ratios],
    saturation=WATER,
    latent_heat=lambda _: LATENT_HEAT,
)
AIR = Surroundings(330.0, 1500.0, 0.01, 80.0)

properties = settings(derandomize=True, deadline=None, max_examples=150)
parcels = st.builds(
    Parcel,
    st.lists(st.floats(1e-3, 10), min_size=5, max_size=5),
    st.floats(280, 350),
    st.floats(2e-5, 1e-3),
)
airs = st.builds(
    Surroundings, st.floats(290, 350), st.floats(1, 4000), st.floats(0, 0.1), st.floats(1, 1e4)
)


def dry(film, parcel, air, duration_s, steps):
    for _ in range(steps):
        parcel = film.step(parcel, air, duration_s / steps)
    return parcel


def surface_flux(parcel, air):
    at_surface = MATERIAL.partial_pressure(parcel.ratios[-1], parcel.temperature)
    difference = at_surface / parcel.temperature - air.vapour_pressure / air.temperature
    return air.mass_transfer * MATERIAL.molar_mass / GAS_CONSTANT * difference


@pytest.mark.parametrize(("liquid", "boiling_k"), [(WATER, 373.15), (ETHANOL, 351.44)])
def test_liquids_boil_at_one_atmosphere(liquid, boiling_k):
    pressure, slope = liquid(boiling_k)
    assert pressure == pytest.approx(101325, rel=2e-3)
    assert slope == pytest.approx((liquid(boiling_k + 0.01)[0] - pressure) / 0.01, rel=1e-3)


@pytest.mark.parametrize("ratio", [0.01, 0.5, 5.0])
def test_elasticity_is_the_slope_of_the_activity(ratio):
    activity, elasticity = MATERIAL.activity(ratio)
    slope = math.log(MATERIAL.activity(ratio * 1.00001)[0] / activity) / math.log(1.00001)
    assert elasticity == pytest.approx(slope, rel=1e-4)


def test_sealed_film_evens_out_as_fourier_says():
    film = Film(MATERIAL, 41)
    depths = 1 - np.linspace(1, 0, 41) ** 2
    parcel = Parcel(list(1 + 0.5 * np.cos(np.pi * depths)), 330.0, 2e-4)
    later = dry(film, parcel, AIR._replace(mass_transfer=0.0), 40.0, 20)
    decay = math.exp(-(math.pi**2) * DIFFUSIVITY * 40.0 / 2e-4**2)
    assert later.ratios == pytest.approx(1 + 0.5 * decay * np.cos(np.pi * depths), abs=1e-3)


def test_sealed_film_warms_exponentially():
    film = Film(MATERIAL, 4)
    parcel = film.cast(0.5, 290.0, 1e-3)
    lag_s = film.mass(parcel) * MATERIAL.heat_capacity / AIR.heat_transfer
    later = dry(film, parcel, AIR._replace(mass_transfer=0.0), lag_s, 20)
    assert later.temperature == pytest.approx(330 - 40 / math.e, abs=0.01)


def test_solvent_and_heat_are_accounted_for():
    film = Film(MATERIAL, 8)
    history = [film.cast(0.7, 295.0, 1e-3)]
    for _ in range(1200):
        history.append(film.step(history[-1], AIR, 0.5))
    mass = np.array([film.mass(parcel) for parcel in history])
    temperature = np.array([parcel.temperature for parcel in history])
    evaporated = np.trapezoid([surface_flux(parcel, AIR) for parcel in history], dx=0.5)
    supplied = np.trapezoid(AIR.heat_transfer * (AIR.temperature - temperature), dx=0.5)
    stored = np.trapezoid(mass * MATERIAL.heat_capacity, temperature)

    assert evaporated > 0.2 * mass[0]
    assert mass[0] - mass[-1] == pytest.approx(evaporated, rel=1e-4)
    assert supplied == pytest.approx(stored + LATENT_HEAT * evaporated, rel=1e-4)
    shrinkage = film.thickness(history[0]) - film.thickness(history[-1])
    assert shrinkage == pytest.approx(evaporated / MATERIAL.solvent_density, rel=1e-4)


@pytest.mark.parametrize("solvent", [0.001, 0.6])
def test_film_ends_in_equilibrium_with_the_air(solvent):
    film = Film(MATERIAL, 6)
    parcel = dry(film, film.cast(solvent, 300.0, 3e-4), AIR, 2e4, 200)
    balanced = brentq(lambda ratio: MATERIAL.partial_pressure(ratio, 330.0) - 1500.0, 1e-6, 10)
    assert parcel.ratios == pytest.approx([balanced] * 6, rel=1e-6)
    assert parcel.temperature == pytest.approx(330.0)


def test_step_is_far_more_accurate_than_the_rough_step_for_the_same_work():
    film = Film(MATERIAL, 6)
    fresh = rough = film.cast(0.6, 300.0, 5e-4)
    for _ in range(240):
        rough = film.rough_step(rough, AIR, 300 / 240)
    good, exact = (film.solvent(dry(film, fresh, AIR, 300, steps)) for steps in (80, 2000))
    assert abs(good - exact) < abs(film.solvent(rough) - exact) / 5


@properties
@given(parcels, airs, st.floats(1e-3, 1e3))
def test_sealed_film_keeps_its_solvent_exactly(parcel, air, dt):
    film = Film(MATERIAL, 5)
    later = film.step(parcel, air._replace(mass_transfer=0.0), dt)
    assert film.mean_ratio(later) == pytest.approx(film.mean_ratio(parcel), rel=1e-11)


@properties
@given(parcels, airs, st.floats(1e-3, 1e3))
def test_solvent_stays_positive_for_any_step(parcel, air, dt):
    later = Film(MATERIAL, 5).step(parcel, air, dt)
    assert all(0 < value < math.inf for value in later.flat())


@properties
@given(parcels)
def test_resampling_keeps_the_solvent(parcel):
    source, coarse = Film(MATERIAL, 5), Film(MATERIAL, 3)
    assert coarse.solvent(coarse.resample(parcel, source)) == pytest.approx(source.solvent(parcel))
    assert source.resample(parcel, source).ratios == pytest.approx(parcel.ratios)


def test_numbers_arrays_and_symbols_agree():
    film = Film(MATERIAL, 3)
    states = np.array([[2.0, 1.5, 0.7, 310.0, 2e-4], [0.05, 0.04, 0.01, 340.0, 3e-4]])

    def step(values):
        return film.step(Parcel.from_flat(values), AIR, 20.0).flat()

    symbols = casadi.SX.sym("state", 5)
    compiled = casadi.Function("step", [symbols], [casadi.vcat(step(casadi.vertsplit(symbols)))])
    for state, from_arrays in zip(states, np.transpose(step(list(states.T))), strict=True):
        assert step(state.tolist()) == pytest.approx(from_arrays, rel=1e-10)
        assert compiled(state).full().ravel() == pytest.approx(from_arrays, rel=1e-10)
