"""Both schemes away from the nominal point: other targets, feeds, periods and tunings."""

import tomllib
from pathlib import Path

import pytest

from plant_sim.purification import Purification, PurificationParameters, tags
from plant_sim.purification.tags import API_FRACTION, GAS, HOLDUP, SATURATION
from runtime.errors import InputError
from tests.controllers.purification.closed_loop import (
    SCHEMES,
    has_cleared,
    named,
    run,
    targets,
    upset,
    worst_error,
)

STEPS = targets({SATURATION: 63, GAS: 520, API_FRACTION: 0.17, HOLDUP: 6.5})
both = pytest.mark.parametrize("controller", SCHEMES)


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("seed", "values"),
    [
        (1, {API_FRACTION: 0.28}),
        (2, {API_FRACTION: 0.3, SATURATION: 100, HOLDUP: 5}),
        (3, {API_FRACTION: 0.11, SATURATION: 45, HOLDUP: 8, GAS: 560}),
    ],
)
def test_far_targets_settle_with_no_alarm(controller, seed, values):
    history = run(controller, [targets(values)], 1400, seed)
    assert worst_error(history, 1100) < 0.01
    assert not named(history)


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("values", "lost"),
    [
        ({API_FRACTION: 0.08}, HOLDUP),
        ({API_FRACTION: 0.08, SATURATION: 50, HOLDUP: 8}, API_FRACTION),
    ],
)
def test_a_target_out_of_reach_is_named_and_the_others_are_kept(controller, values, lost):
    history = run(controller, [targets(values)], 1000)
    assert named(history) == {tags.TARGETS[lost]}
    assert worst_error(history, 800, [lost]) > 0.05
    assert worst_error(history, 800, tags.TARGETS.keys() - {lost}) < 0.01


def test_the_alarm_clears_once_the_target_can_be_reached():
    events = [targets({API_FRACTION: 0.08}), targets({HOLDUP: 7.5}, at_s=500)]
    history = run("pid", events, 900)
    assert has_cleared(history)
    assert worst_error(history, 800) < 0.01


@pytest.mark.slow
@both
@pytest.mark.parametrize(("seed", "concentration"), [(1, 115), (2, 150)])
def test_a_change_of_feed_never_reaches_the_blend(controller, seed, concentration):
    history = run(controller, [upset(feed_concentration=concentration)], 900, seed)
    assert history.summary["kpis"]["off_spec_fraction"] == 0
    assert not named(history)


@pytest.mark.slow
@both
def test_upsets_that_no_sensor_measures_are_soon_rejected_with_no_alarm(controller):
    changes = upset(feed_temperature=330, gas_flow=0.026, feeder_factor=0.9, mixer_rpm=250)
    history = run(controller, [changes], 800, seed=4)
    assert worst_error(history, 550) < 0.01
    assert not named(history)


@pytest.mark.slow
@both
@pytest.mark.parametrize("period_s", [0.25, 2.5, 10])
def test_other_periods_settle(controller, period_s):
    history = run(controller, [STEPS], 700, period_s=period_s, scan_s=min(period_s, 0.5))
    assert worst_error(history, 500) < 0.01
    assert not named(history)


@both
@pytest.mark.parametrize("period_s", [0.05, 12])
def test_periods_beyond_those_are_refused_by_name(controller, period_s):
    with pytest.raises(InputError, match=rf"period_s from 0.1 to 10 s, not {period_s}"):
        run(controller, [], 60, period_s=period_s, scan_s=0.05)


@pytest.mark.slow
@both
def test_the_first_releases_tunings_still_control_the_train(controller):
    site = tomllib.loads((Path(__file__).parents[2] / "released/format_1/site.toml").read_text())
    history = run(controller, [STEPS], 1200, tuning=site["units"]["Purification"]["tuning"])
    assert worst_error(history, 800) < 0.02
    assert not named(history)


@pytest.mark.parametrize(
    ("changes", "coolant", "words"),
    [
        ({}, 300, ""),
        ({"feed_flow": 5e-5}, 278.15, "too cold"),
        ({"feed_concentration": 90}, 325, "dissolve"),
    ],
)
def test_the_plant_says_when_its_equations_no_longer_hold(changes, coolant, words):
    plant = Purification(PurificationParameters(**changes))
    actuators = {tag.name: tag.initial for tag in plant.tags()} | {tags.COOLANT: coolant}
    plant.advance(actuators, 600)
    assert words in plant.outside_model()
    assert bool(words) == bool(plant.outside_model())
