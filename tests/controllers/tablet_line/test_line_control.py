"""The three controllers on the line, in one process."""

import subprocess
import sys

import numpy as np
import pytest

from controllers import Sample
from controllers.tablet_line.loops import MEASURED, MOVED
from controllers.tablet_line.model import linear_model
from plant_sim import Quality
from plant_sim.tablet_line import TabletLine, TabletLineParameters, tags
from runtime import load_scenario, simulate

each_controller = pytest.mark.parametrize("controller", ["lqi", "mpc", "pid"])


def run_line(controller, *overrides):
    scenario = load_scenario("tablet-line", seed=7, controller=controller, overrides=overrides)
    return simulate(scenario)["TabletLine"]


@each_controller
def test_the_scenario_stays_in_bounds_and_ends_without_offset(controller):
    run = run_line(controller)
    assert run.summary["fallbacks"] == run.summary["kpis"]["off_spec_fraction"] == 0
    for name, (low, high) in tags.BOUNDS.items():
        assert low < run.true[name].min() < run.true[name].max() < high
        if name in tags.TARGETS:
            wanted = run.true[tags.TARGETS[name]]
        else:
            wanted = run.estimates[tags.INNER_SETPOINTS[name]]
        assert run.true[name][-500:].mean() == pytest.approx(wanted[-500:].mean(), rel=2e-3), name


def test_a_throughput_beyond_the_turret_slows_the_blender():
    run = run_line(
        "lqi",
        "events=[]",
        "duration_s=4000",
        'setpoints={"Targets.Throughput"=21.5, "Targets.TabletMass"=0.442}',
        "parameters.hopper.height=0.12",
    )
    assert run.summary["kpis"]["highest_level"] < 0.8
    assert run.true[tags.BLEND_FLOW][-500:].mean() == pytest.approx(
        50 * 16 * 60 * 0.442e-3, abs=0.1
    )


def test_a_blocked_auger_raises_both_hoppers_alarms():
    run = run_line("pid", "events=[{at_s=0, parameters={auger_fill=0}}]", "duration_s=600")
    alarms = " ".join(event.message for event in run.events if event.kind == "alarm")
    assert tags.BLEND_LEVEL in alarms
    assert tags.GRANULE_LEVEL in alarms
    assert run.summary["kpis"]["spilled_kg"] > 0


@each_controller
def test_takeover_has_no_bump_and_bad_sensors_move_nothing(controller):
    unit = load_scenario("tablet-line", controller=controller).units["TabletLine"]
    values = TabletLine().read() | {tag.name: tag.initial for tag in unit.tags if tag.writable}
    held = {name: values[name] for name in MOVED.values()}
    control = unit.build_controller()
    control.start(Sample(50.0, values))
    assert control.step(Sample(50.0, values)) == pytest.approx(held, rel=1e-4)
    broken = dict.fromkeys((*MEASURED.values(), *tags.LEVELS), 0.0)
    for time_s in range(51, 80):
        moves = control.step(Sample(time_s, values | broken, dict.fromkeys(broken, Quality.BAD)))
    assert moves == pytest.approx(held, rel=1e-4)


def test_the_linear_model_predicts_small_steps_of_the_plant():
    still = {"ripple": 0, "empty_ratio": 1}
    calm = TabletLineParameters().changed(variability=0, excipient_feeder=still, api_feeder=still)
    model = linear_model(calm, {tag.name: tag for tag in TabletLine().tags()}, 1.0)
    for step in 1 + 0.002 * np.eye(8):
        inputs = model.u0 * step
        true = TabletLine(calm).step(dict(zip(MOVED.values(), inputs, strict=True)), 200)
        predicted = model.simulate(np.tile(inputs, (200, 1)))[-1] / model.y0 - 1
        changes = [true[name] for name in MEASURED.values()] / model.y0 - 1
        assert predicted == pytest.approx(changes, rel=0.03, abs=2e-5)


def test_importing_loads_no_heavy_library():
    code = (
        "import sys, controllers.tablet_line;"
        "assert not {'casadi', 'do_mpc', 'filterpy', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
