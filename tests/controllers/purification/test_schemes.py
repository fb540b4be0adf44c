"""Both schemes in closed loop, on a seed that the tuning never saw."""

import subprocess
import sys
from dataclasses import replace
from functools import cache

import pytest

from controllers.purification import PurificationMpcPid, PurificationPid
from controllers.purification.step_tests import identify_train
from plant_sim import Quality
from plant_sim.purification import PurificationParameters, tags
from runtime import load_scenario, simulate
from runtime.loop.simulation import Simulation
from tests.controllers.purification.closed_loop import SCHEMES, worst_error


@cache
def run(scenario, controller, *overrides):
    loaded = load_scenario(
        f"purification-{scenario}", seed=5, controller=controller, overrides=overrides
    )
    return simulate(loaded)["Purification"]


@pytest.mark.parametrize("scenario", ["tracking", "disturbance"])
def test_the_mpc_settles_within_the_control_limits(scenario):
    history = run(scenario, "mpc-pid")
    assert worst_error(history, 600) < 0.02
    assert (history.summary["fallbacks"], history.summary["limited_moves"]) == (0, 0)


@pytest.mark.parametrize(
    ("scenario", "name"),
    [
        ("tracking", tags.SATURATION),
        ("tracking", tags.GAS),
        ("disturbance", tags.GAS),
    ],
)
def test_the_papers_ranking_holds(scenario, name):
    mpc, pid = (run(scenario, each).summary["kpis"]["itae"][name] for each in SCHEMES)
    assert mpc < pid


def test_under_the_same_ratio_control_both_follow_the_blend_alike():
    mpc, pid = (run("tracking", s).summary["kpis"]["itae"][tags.API_FRACTION] for s in SCHEMES)
    assert mpc == pytest.approx(pid, rel=0.1)


@pytest.mark.parametrize("controller", SCHEMES)
def test_the_false_saturation_reading_is_left_out(controller):
    history = run("disturbance", controller)
    assert any(f"distrusts: {tags.SATURATION}" in event.message for event in history.events)
    saturation = history.true[tags.SATURATION][history.time_s >= 600]
    assert saturation == pytest.approx(tags.NOMINAL[tags.SATURATION], rel=1e-4)


@pytest.mark.parametrize("controller", SCHEMES)
def test_a_plant_unlike_the_model_leaves_no_offset(controller):
    changes = "feed_concentration=135, feeder_factor=0.95, gas_flow=0.033, jacket_conductance=1700"
    history = run("tracking", controller, f"events.0.parameters={{{changes}}}", "duration_s=3500")
    assert worst_error(history, 3000) < 0.005


@pytest.mark.parametrize("controller", SCHEMES)
def test_takeover_is_bumpless_and_bad_sensors_move_nothing(controller):
    scenario = load_scenario(
        "purification-tracking", controller=controller, overrides=["noise_scale=0"]
    )
    unit = scenario.units["Purification"]
    scheme, sample = unit.build_controller(), Simulation(unit, 0, None, print).sample()
    held = {tag.name: sample[tag.name] for tag in tags.ACTUATORS}
    scheme.start(sample)
    assert scheme.step(sample) == pytest.approx(held)
    bad = dict.fromkeys([*tags.TARGETS, tags.TEMPERATURE], Quality.BAD)
    blind = replace(sample, values=sample.values | dict.fromkeys(bad, 0.0), qualities=bad)
    for second in range(1, 20):
        assert scheme.step(replace(blind, time_s=second)) == pytest.approx(held)


def test_the_step_tests_find_the_long_path_from_cooling_to_the_mixer():
    fits = identify_train(PurificationParameters(), PurificationMpcPid.Tuning().slave, 1.0).channels
    for fit in fits:
        # The slave overshoots, which two real lags cannot quite show.
        assert fit.r_squared > (0.98 if fit.output == "saturation" else 0.99)
    (cooling,) = (fit for fit in fits if (fit.input, fit.output) == ("saturation", "holdup"))
    assert cooling.gain < 0
    assert cooling.dead_time_s > 30


def test_changing_one_gain_keeps_the_others():
    changed = PurificationPid.Tuning.model_validate({"gas": {"gain": 2}})
    assert changed.gas == PurificationPid.Tuning().gas.changed(gain=2)


def test_importing_the_controllers_loads_no_solver():
    check = "import sys, controllers.purification; assert not {'casadi', 'scipy'} & {*sys.modules}"
    subprocess.run([sys.executable, "-c", check], check=True)
