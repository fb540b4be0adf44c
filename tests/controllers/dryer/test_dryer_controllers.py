"""The dryer's controllers, sample by sample against the simulator."""

import math
import subprocess
import sys

import numpy as np
import pytest

from controllers import Sample
from controllers.dryer import DryerNmpc, DryerNmpcFast, DryerPid
from controllers.dryer.step_test import SteadyStates, step_test
from plant_sim.dryer import DryerParameters, layout
from tests.controllers.dryer.rig import MODEL, Rig, build, new_estimator

# In cool air the film nears equilibrium, which tells humidity apart from slow diffusion.
HUMIDITY_BOUND = (339.0, 320.0, 320.0)


def test_importing_the_controllers_loads_no_solver():
    heavy = "{'do_mpc', 'casadi', 'filterpy', 'scipy'}"
    code = f"import sys, controllers.dryer; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def test_model_follows_the_simulator_through_a_move():
    rig, setpoints = Rig(), np.array([334.3, 344.3, 336.0])
    air = np.full(3, 339.3)
    web = MODEL.steady(air, MODEL.nominal)
    rig.air = dict(zip(layout.AIR_SETPOINT, setpoints, strict=True))
    for _ in range(6):
        web = MODEL.advance(web, air, setpoints, MODEL.nominal)
        air = MODEL.air_after(air, setpoints)
        rig.wait()
        solvent, thickness = (
            [rig.truth[n] for n in ns] for ns in (layout.SOLVENT, layout.THICKNESS)
        )
        assert MODEL.film.solvent(web) == pytest.approx(solvent, rel=0.025)
        assert MODEL.film.thickness(web) == pytest.approx(thickness, abs=1.5e-6)


def test_step_test_finds_the_simulators_gain():
    steady = SteadyStates(MODEL)
    temperature = steady.air_for(0.01)
    assert temperature == pytest.approx(339.3, abs=0.2)
    before, after = (Rig([temperature + step] * 3).truth[layout.EXIT_SOLVENT] for step in (0, 1))
    found = step_test(MODEL, steady.web(temperature), temperature)
    assert found.gain == pytest.approx(after - before, rel=0.03)
    assert steady.sensitivity(-1, 0.01) == pytest.approx(1 - after / before, rel=0.08)


def test_estimator_finds_the_models_errors_despite_gaps_and_bad_sensors():
    rig = Rig(HUMIDITY_BOUND, heat_transfer=115.0, air_vapour_pa=1600.0)
    estimator = new_estimator()
    found = rig.observe(estimator, 12, every=2, bad=layout.SOLVENT[2::3] + layout.TEMPERATURE[::3])
    assert found[layout.ESTIMATED_HEAT_TRANSFER] == pytest.approx(1.15, abs=0.02)
    assert found[layout.ESTIMATED_AIR_VAPOUR] == pytest.approx(1600, rel=0.05)
    truth = rig.truth[layout.EXIT_SOLVENT]
    assert found[layout.ESTIMATED_EXIT_SOLVENT] == pytest.approx(truth, abs=3e-4)


def test_estimator_absorbs_its_grid_error_in_the_continuous_scenario():
    # Film that is still drying at the exit is where the grid matters most.
    rig = Rig((340.5, 342.5, 345.0), heat_transfer=85.0, mass_transfer=(0.01615, 0.00255, 0.0017))
    estimator = new_estimator()
    for period in range(60):
        estimator.update(Sample(200.0 * period, rig.truth | rig.air))
    found = estimator.estimates()[layout.ESTIMATED_EXIT_SOLVENT]
    assert found == pytest.approx(rig.truth[layout.EXIT_SOLVENT], rel=0.003)


def test_estimator_follows_a_jump_in_humidity_within_three_samples():
    rig, estimator = Rig(HUMIDITY_BOUND), new_estimator()
    rig.observe(estimator, 10)
    rig.plant.parameters = rig.plant.parameters.changed(air_vapour_pa=1900.0)
    assert rig.observe(estimator, 3)[layout.ESTIMATED_AIR_VAPOUR] == pytest.approx(1900, rel=0.1)
    estimator.forget()
    assert estimator.estimates() == {}


def test_pi_removes_the_offset_of_a_wrong_model():
    rig = Rig(air_vapour_pa=1800.0)
    assert rig.truth[layout.EXIT_SOLVENT] > 0.0115
    rig.control(build(DryerPid), 40)
    assert rig.truth[layout.EXIT_SOLVENT] == pytest.approx(0.01, abs=7e-4)


def test_pi_takes_over_uneven_zones_without_a_bump_and_holds_on_bad_sensors():
    rig, pid = Rig((336.0, 303.15, 305.3), target=0.05), build(DryerPid)
    before = rig.air
    rig.control(pid, 3, bad=layout.SOLVENT[-3:])
    assert rig.air == pytest.approx(before)
    assert math.isfinite(pid.estimates()[layout.ESTIMATED_EXIT_THICKNESS])
    rig.control(pid, 1)
    assert rig.air == pytest.approx(before, abs=0.2)


@pytest.mark.parametrize("kind", [DryerNmpc, DryerNmpcFast])
@pytest.mark.slow
def test_nmpc_joins_mid_run_and_gives_up_its_target_to_prevent_bubbles(kind):
    rig = Rig()
    # Far below any real dryer's pressure, since at one atmosphere this film cannot boil.
    limit_pa = 0.9 * rig.truth[layout.PEAK_LINER_PRESSURE]
    nmpc = build(kind, DryerParameters(pressure_pa=limit_pa))
    rig.control(nmpc, 8)
    assert 0.8 * limit_pa < max(rig.truth[name] for name in layout.LINER_PRESSURE) < limit_pa
    assert len(nmpc.plan()) == 3
    assert isinstance(nmpc.backup(), DryerPid)


@pytest.mark.parametrize("kind", [DryerNmpc, DryerNmpcFast])
@pytest.mark.slow
def test_nmpc_heats_more_to_meet_a_thickness_limit(kind):
    rig = Rig((336.0, 303.15, 305.3), target=0.05)
    assert rig.truth[layout.EXIT_THICKNESS] > 383e-6
    model = DryerParameters(specification={"max_thickness_um": 378.0})
    rig.control(build(kind, model, objective="energy"), 12)
    assert 370e-6 < rig.truth[layout.EXIT_THICKNESS] < 378e-6


@pytest.mark.parametrize("kind", [DryerNmpc, DryerNmpcFast, DryerPid])
def test_a_period_too_long_for_the_line_speed_is_refused(kind):
    with pytest.raises(
        ValueError, match=r"residence_s is 450 s.* period_s from 1 to 150 s, not 200"
    ):
        build(kind, DryerParameters(residence_s=450))


def test_fast_nmpc_past_its_deadline_still_moves_toward_the_target():
    rig = Rig((325.0,) * 3)
    hurried, patient = (build(DryerNmpcFast, deadline_s=limit) for limit in (1e-9, None))
    sample = rig.sample()
    for controller in (hurried, patient):
        assert 325 < controller.step(sample)[layout.AIR_SETPOINT[-1]] <= 330
    assert hurried.plan() != patient.plan()
