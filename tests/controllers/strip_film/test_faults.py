"""The strip film's controllers away from their scenario."""

import numpy as np
import pytest

from plant_sim.strip_film import tags
from runtime import InputError, load_scenario, simulate


def run(*overrides, controller="nmpc", duration_s=900):
    scenario = load_scenario(
        "strip-film", controller=controller, duration_s=duration_s, overrides=overrides
    )
    return simulate(scenario)["StripFilm"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tag", "fault", "alarm"),
    [
        (tags.AIR_TEMPERATURE, 'kind="slow", size=150', "not following the controller"),
        (tags.TEMPERATURE, 'kind="bias", size=-4', "the controller distrusts"),
    ],
)
def test_the_heater_and_its_thermometer_are_told_apart(tag, fault, alarm):
    history = run(f'events=[{{at_s=200, faults=[{{tag="{tag}", {fault}}}]}}]')
    assert {e.message for e in history.events if e.kind == "alarm"} == {f"{alarm}: {tag}"}
    assert history.summary["kpis"]["peak_flux_ratio"] < 1.02
    assert history.summary["kpis"]["batches"] == 1


@pytest.mark.slow
def test_a_jump_in_transfer_is_followed_within_five_samples():
    history = run("events=[{at_s=100, parameters={transfer_factor=1.4}}]", duration_s=300)
    assert np.nanmax(history.true[tags.FLUX][history.time_s > 200]) < 1.02 * 5e-4


@pytest.mark.slow
@pytest.mark.parametrize("at_s", [60, 300])
def test_a_balance_that_freezes_does_not_turn_the_air_up(at_s):
    history = run(f'events=[{{at_s={at_s}, faults=[{{tag="{tags.WEIGHT}", kind="frozen"}}]}}]')
    assert history.summary["kpis"]["peak_flux_ratio"] < 1.02


@pytest.mark.parametrize("max_flux", [3e-4, 5e-4, 1.2e-3])
def test_the_best_constant_recipe_dries_at_the_limit(max_flux):
    limit = (f"{table}.max_flux={max_flux}" for table in ("parameters", "model"))
    history = run(*limit, controller="best-fixed", duration_s=2400)
    later_films = history.true[tags.BATCHES] >= 1
    assert np.nanmax(history.true[tags.FLUX][later_films]) / max_flux == pytest.approx(
        0.99, abs=0.01
    )


def test_the_best_constant_recipe_beats_the_papers():
    best, papers = (
        run(controller=c, duration_s=1700).summary["kpis"] for c in ("best-fixed", "fixed")
    )
    assert best["drying_time_s"] < 0.45 * papers["drying_time_s"]
    assert best["peak_flux_ratio"] <= 1


def test_a_period_longer_than_the_changeover_is_refused():
    with pytest.raises(InputError, match="period_s from 1 to 120 s, not 200 s"):
        run("period_s=200")
