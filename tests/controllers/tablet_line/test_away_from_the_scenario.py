"""Other targets and periods, sensors that lie, and actuators that do not follow."""

from pathlib import Path

import numpy as np
import pytest

from plant_sim.tablet_line import tags
from runtime import load_scenario, simulate
from runtime.scenarios.loading import resolve

pytestmark = pytest.mark.slow
each_controller = pytest.mark.parametrize(
    ("seed", "controller"), [*enumerate(["lqi", "mpc", "pid"])]
)


def run(controller, seed, duration_s, event, **keys):
    unit = {"controller": controller, "events": [{"at_s": 100, **event}], **keys}
    document = {"format": 1, "seed": seed, "duration_s": duration_s, "units": {"TabletLine": unit}}
    history = simulate(resolve("test", document, Path()))["TabletLine"]
    assert history.summary["fallbacks"] == 0
    return history


def alarms(history):
    return " | ".join(event.message for event in history.events if event.kind == "alarm")


def since(history, name, from_s):
    return history.true[name][history.time_s >= from_s]


@each_controller
def test_a_wide_gap_is_held_without_a_cycle(controller, seed):
    history = run(controller, seed, 900, {"setpoints": {"Targets.Gap": 4.0}})
    assert np.abs(since(history, tags.GAP, 600) - 4).max() < 0.1
    assert history.summary["kpis"]["off_spec_fraction"] == 0


@each_controller
@pytest.mark.parametrize("period_s", [0.5, 5, 15])
def test_the_blend_settles_at_other_periods(controller, seed, period_s):
    step = {"setpoints": {"Targets.ApiFraction": 0.16}}
    history = run(controller, seed, 500 + 40 * period_s, step, period_s=period_s, scan_s=0.5)
    assert np.abs(since(history, tags.API_FRACTION, 400 + 20 * period_s) - 0.16).max() < 0.005


@each_controller
def test_a_period_beyond_its_range_is_refused_by_name(controller, seed):
    unit = load_scenario("tablet-line", controller=controller, overrides=["period_s=20"]).units[
        "TabletLine"
    ]
    with pytest.raises(Exception, match=r"period.* 15 s"):
        unit.build_controller()


@each_controller
def test_the_tablets_limits_come_before_a_target_that_cannot_be_reached(controller, seed):
    history = run(controller, seed, 900, {"setpoints": {"Targets.RibbonDensity": 1.2}})
    assert "cannot be reached: Targets.RibbonDensity" in alarms(history)
    assert history.summary["kpis"]["off_spec_fraction"] == 0


@pytest.mark.parametrize(
    ("sensor", "bias", "controlled", "band"),
    [
        (tags.API_FRACTION, 0.03, tags.API_FRACTION, 0.01),
        (tags.API_FLOW, -1.0, tags.API_FRACTION, 0.01),
        (tags.EXCIPIENT_FLOW, 3.0, tags.BLEND_FLOW, 1.0),
        (tags.MASS, 0.03, tags.MASS, 0.01),
        (tags.BLEND_LEVEL, 0.15, tags.BLEND_LEVEL, 0.05),
    ],
)
def test_a_sensor_that_the_others_contradict_is_named_and_left_out(sensor, bias, controlled, band):
    history = run("lqi", 3, 500, {"faults": [{"tag": sensor, "kind": "bias", "size": bias}]})
    assert alarms(history) == f"the controller distrusts: {sensor}"
    assert np.abs(history.true[controlled] - history.true[controlled][0]).max() < band


@each_controller
def test_a_stuck_feeder_is_named_and_comes_free_without_a_swing(controller, seed):
    stuck = {"tag": tags.EXCIPIENT_SPEED, "kind": "stuck", "for_s": 500}
    steps = {"Targets.Throughput": 19.65, "Targets.ApiFraction": 0.16}
    history = run(controller, seed, 900, {"faults": [stuck], "setpoints": steps})
    assert f"not following the controller: {tags.EXCIPIENT_SPEED}" in alarms(history)
    assert np.abs(since(history, tags.API_FRACTION, 300) - 0.16).max() < 0.01
    assert since(history, tags.BLEND_FLOW, 800).mean() == pytest.approx(19.65, abs=0.1)


def test_a_sensor_that_is_left_out_for_long_does_not_drag_its_stand_in_along():
    bias = {"faults": [{"tag": tags.MASS, "kind": "bias", "size": -0.03}]}
    history = run("lqi", 3, 4000, bias)
    assert alarms(history) == f"the controller distrusts: {tags.MASS}"
    assert np.abs(history.true[tags.MASS] / tags.NOMINAL[tags.MASS] - 1).max() < 0.01
