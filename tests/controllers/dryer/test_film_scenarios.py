"""What each built-in scenario must show. A benchmark repeats them over more seeds."""

import numpy as np
import pytest

from plant_sim.dryer import layout
from runtime import load_scenario, simulate

pytestmark = pytest.mark.slow


def run_both(name, seed, nmpc="nmpc"):
    results = [
        simulate(load_scenario(name, seed=seed, controller=controller))["Dryer"]
        for controller in (nmpc, "pid")
    ]
    for result in results:
        assert result.summary["fallbacks"] == result.summary["limited_moves"] == 0
        assert not any("controller" in e.message for e in result.events if e.kind == "alarm")
        assert result.summary["kpis"]["max_liner_pressure_pa"] < 101325
    return results[0], *(result.summary["kpis"] for result in results)


def test_first_film_leaves_on_target():
    _, nmpc, pid = run_both("film-startup", seed=11)
    assert nmpc["exit_solvent"] == pytest.approx(0.01, abs=0.001)
    assert nmpc["exit_thickness_um"] <= 425
    assert nmpc["thickness_rmse_um"] <= pid["thickness_rmse_um"] / 2


def test_heating_is_saved_with_all_film_in_specification():
    result, nmpc, pid = run_both("film-energy", seed=12)
    assert np.nanmax(result.true[layout.EXIT_SOLVENT]) <= 0.05
    assert np.nanmax(result.true[layout.EXIT_THICKNESS]) <= 400e-6
    assert nmpc["heating_k"] <= 0.8 * pid["heating_k"]
    assert pid["heating_k"] == pytest.approx(93.5, abs=1.5), "the baseline wastes no heat"


def test_film_rides_the_thickness_limit_before_and_after_a_thicker_coat():
    result, nmpc, pid = run_both("film-thickness", seed=14, nmpc="nmpc-fast")
    thickness_um = result.true[layout.EXIT_THICKNESS] * 1e6
    assert np.nanmax(thickness_um[result.time_s <= 7200]) <= 400
    # The first of the thicker coat is partly dried before any reading can reveal it.
    assert np.nanmax(thickness_um) < 404
    assert nmpc["off_spec_fraction"] < 0.015
    for end_s in (7200, 14400):
        assert thickness_um[(result.time_s > end_s - 1800) & (result.time_s <= end_s)].min() > 393
    assert nmpc["max_exit_solvent"] < 0.08, "the solvent's own limit is not the active one"
    assert pid["exit_thickness_um"] > 400, "the PI cannot see the coat"


def test_continuous_run_has_no_offset_and_half_the_off_spec_film():
    result, nmpc, pid = run_both("film-continuous", seed=13)
    error = result.true[layout.EXIT_SOLVENT] - result.true[layout.TARGET]
    for end_s in (10800, 21600, 32400, 43200):
        last_hour = (result.time_s >= end_s - 3600) & (result.time_s < end_s)
        assert abs(error[last_hour].mean()) < 2e-4
    assert nmpc["off_spec_fraction"] <= pid["off_spec_fraction"] / 2
