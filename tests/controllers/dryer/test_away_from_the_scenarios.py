"""Closed loops with other faults, targets, periods and line speeds than the scenarios have."""

import numpy as np
import pytest

from plant_sim.dryer import layout
from runtime import simulate
from runtime.scenarios.loading import resolve

pytestmark = pytest.mark.slow
BOTH = pytest.mark.parametrize(("controller", "seed"), [("nmpc-fast", 21), ("pid", 22)])


@pytest.fixture
def run(tmp_path):
    def simulated(controller, seed, duration_s, *events, **keys):
        table = {"controller": controller, "scan_s": 50, "events": list(events), **keys}
        document = {"format": 1, "seed": seed, "duration_s": duration_s, "units": {"Dryer": table}}
        result = simulate(resolve("test", document, tmp_path))["Dryer"]
        assert result.summary["fallbacks"] == result.summary["limited_moves"] == 0
        return result

    return simulated


def fault(at_s, tag, kind, **keys):
    return {"at_s": at_s, "faults": [{"tag": tag, "kind": kind, **keys}]}


def target(at_s, value):
    return {"at_s": at_s, "setpoints": {layout.TARGET: value}}


def solvent(result, from_s, to_s=np.inf):
    return result.true[layout.EXIT_SOLVENT][(result.time_s >= from_s) & (result.time_s <= to_s)]


def alarms(result):
    return [event.message for event in result.events if event.kind in ("alarm", "cleared")]


@pytest.mark.parametrize(
    ("controller", "seed", "at_s", "gauge"),
    [
        ("nmpc-fast", 1, 4000, "Point12.Solvent"),
        ("nmpc-fast", 2, 0, "Point08.Solvent"),
        ("pid", 3, 0, "Point18.Solvent"),
    ],
)
def test_one_biased_gauge_spoils_no_film(run, controller, seed, at_s, gauge):
    result = run(controller, seed, at_s / 2 + 5000, fault(at_s, gauge, "bias", size=0.02))
    assert solvent(result, 3600) == pytest.approx(0.01, abs=0.001)
    assert alarms(result) == [f"the controller distrusts: {gauge}"]


@BOTH
def test_the_other_zones_make_up_for_a_stuck_heater_with_no_bump_after(run, controller, seed):
    heater = layout.AIR_SETPOINT[0]
    stuck = fault(2000, heater, "stuck", for_s=7000)
    result = run(controller, seed, 12000, stuck, target(2000, 0.014))
    assert solvent(result, 8000) == pytest.approx(0.014, abs=0.0012)
    assert alarms(result) == [
        f"not following the controller: {heater}",
        "every actuator follows again",
    ]


@BOTH
def test_the_thickness_limit_comes_before_a_wet_target(run, controller, seed):
    result = run(controller, seed, 11000, target(2600, 0.3))
    assert np.nanmax(result.true[layout.EXIT_THICKNESS]) <= 425e-6
    assert solvent(result, 9500).min() > 0.1
    assert alarms(result) == [f"cannot be reached: {layout.TARGET}"]


@BOTH
def test_a_target_too_dry_for_the_air_is_named_until_it_is_withdrawn(run, controller, seed):
    result = run(controller, seed, 7000, target(0, 0.004), target(5400, 0.01))
    assert solvent(result, 5000, 5400) == pytest.approx(0.008, abs=1e-4)
    assert alarms(result) == [f"cannot be reached: {layout.TARGET}", "every target can be reached"]


@pytest.mark.parametrize(
    ("controller", "period_s", "residence_s"),
    [("nmpc-fast", 200, 3000), ("nmpc-fast", 900, 4000), ("pid", 50, 3000), ("pid", 700, 5000)],
)
def test_the_period_need_not_fit_the_line_speed(run, controller, period_s, residence_s):
    line = {"residence_s": residence_s}
    keys = {"period_s": period_s, "parameters": line, "model": line}
    result = run(controller, period_s, 2 * residence_s, target(0, 0.015), **keys)
    leaving = solvent(result, 1.3 * residence_s)
    assert leaving.mean() == pytest.approx(0.015, abs=0.0005)
    # With few readings, the PI passes on more of the exit gauge's noise of 0.001.
    is_sparse = controller == "pid" and period_s > 200
    assert leaving == pytest.approx(0.015, abs=0.002 if is_sparse else 0.001)
    assert alarms(result) == []


def test_pi_corrects_the_leading_tip_before_it_reaches_the_exit(run):
    weak = {"heat_transfer": 85.0, "mass_transfer": [0.01615, 0.00255, 0.0017]}
    recipe, closed = (
        run("pid", 4, 3600, *faults, parameters=weak)
        for faults in ([fault(0, "Point*.Solvent", "bad")], [])
    )
    assert solvent(recipe, 3600) > 0.011
    assert solvent(closed, 3600) == pytest.approx(0.01, abs=6e-4)
