"""The closed loop, also when samples and sensors fail."""

import math

import numpy as np
import pytest

from controllers import Sample, Setup
from controllers.lyo import Limits, LyoPolicy, optimize
from plant_sim import Role
from plant_sim.lyo import Lyo, LyoParameters, tags
from runtime import load_scenario, simulate

VISIBLE = {tag.name: tag for tag in tags.TAGS if tag.role is not Role.TRUTH}

pytestmark = pytest.mark.slow


def drive(parameters, minutes, seen):
    """The truth each minute. ``seen`` gives what the controller gets of a sample, or None."""
    plant, random = Lyo(parameters), np.random.default_rng(1)
    controller = LyoPolicy(Setup(VISIBLE, LyoParameters(), LyoPolicy.Tuning(replan_s=1e5), 60))
    held = {name: tag.initial for name, tag in VISIBLE.items() if tag.writable}
    held[tags.SHELF_SETPOINT] = 255
    rows = [plant.read()]
    for minute in range(minutes):
        sensors = rows[-1].keys() & VISIBLE.keys()
        noisy = {n: random.normal(rows[-1][n], VISIBLE[n].noise) for n in sorted(sensors)}
        if (values := seen(minute, noisy | held)) is not None:
            held |= controller.step(Sample(60.0 * minute, values))
        rows.append(plant.step(held, 60))
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def test_the_flux_scenario_with_an_open_cake():
    overrides = ["parameters.resistance_factor=0.85", "duration_s=31000", "scan_s=60"]
    run = simulate(load_scenario("lyo-flux", seed=4, overrides=overrides))["Lyo"]
    best = optimize(LyoParameters(resistance_factor=0.85), Limits(240, 228, 260, 2.8e-7))
    assert run.summary["kpis"]["drying_time_h"] * 3600 < 1.03 * best.drying_time_s
    assert run.summary["kpis"]["max_product_temperature_k"] < 240.2
    assert run.true[tags.SPEED][run.true[tags.ELAPSED] > 300].max() < 1.01 * 2.8e-7
    assert run.estimates[tags.RESISTANCE_ESTIMATE][300] == pytest.approx(0.85, rel=0.05)
    assert set(run.estimates[tags.POLICY]) >= {1, 2, 3}
    assert run.summary["fallbacks"] == 0


def test_joining_late_missing_samples_and_losing_sensors_over_two_loads():
    def seen(minute, values):
        if minute < 200 or minute % 7 == 0 or 700 < minute < 720:
            return None
        lost = [tags.BOTTOM] * (620 < minute < 680) + [tags.VAPOUR] * (650 < minute < 800)
        return values | dict.fromkeys(lost, math.nan)

    parameters = LyoParameters(resistance_factor=1.15, shelf_heat_transfer=27)
    true = drive(parameters, 920, seen)
    assert true[tags.LOAD][-1] == 3
    assert np.nanmax(true[tags.WARMEST]) < 243.2
    assert true[tags.DRYING_TIME][-1] * 3600 < 1.03 * optimize(parameters).drying_time_s


def test_joining_with_no_vapour_reading_does_not_overheat():
    def seen(minute, values):
        return values | {tags.VAPOUR: math.nan} if minute >= 330 else None

    true = drive(LyoParameters(resistance_factor=1.15, shelf_heat_transfer=27), 380, seen)
    assert true[tags.SHELF][331] == 255
    assert 242.5 < np.nanmax(true[tags.WARMEST]) < 243.2


def test_a_limit_that_cannot_be_met_cools_the_shelf_and_says_why():
    overrides = ['setpoints={"Limits.ShelfLow" = 270}', "duration_s=180"]
    run = simulate(load_scenario("lyo-temperature", overrides=overrides))["Lyo"]
    assert set(run.moves[tags.SHELF_SETPOINT]) == {270}
    assert "temperature limit of 243 K cannot be held" in str(run.events)


def test_fixed_keeps_the_limit_and_is_slower():
    run = simulate(load_scenario("lyo-temperature", controller="fixed"))["Lyo"]
    assert len(set(run.moves[tags.SHELF_SETPOINT])) == 1
    assert run.summary["kpis"]["max_product_temperature_k"] == pytest.approx(243, abs=0.02)
    assert run.summary["kpis"]["drying_time_h"] > 1.05 * optimize().drying_time_s / 3600
