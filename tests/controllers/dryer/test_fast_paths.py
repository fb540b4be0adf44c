"""Each of the dryer's fast paths against the plain way to the same numbers."""

import numpy as np
import pytest

from benchmarks.controllers.dryer_baselines import ParcelOde, PointByPointUkf
from controllers import Sample
from controllers.dryer.forecast import Forecast
from controllers.dryer.heaters import HeaterResponse
from controllers.dryer.model import Belief, Conditions, WebModel
from controllers.dryer.problem import DryerProblem, Known
from controllers.dryer.reach import Aim
from controllers.dryer.tuning import DryerNmpcTuning
from plant_sim.dryer import Dryer, DryerParameters, layout
from runtime import load_scenario, simulate
from tests.controllers.dryer.rig import new_estimator

TAGS = {tag.name: tag for tag in Dryer().tags()}
SETPOINTS = np.array([338.0, 329.0, 336.0])
AIR = dict(zip(layout.AIR_SETPOINT, SETPOINTS.tolist(), strict=True))


def test_estimates_are_those_of_stock_filterpy(monkeypatch):
    dryer = Dryer(DryerParameters(heat_transfer=90.0))
    dryer.step(AIR, 2000.0)  # Half full, so some readings are missing.
    samples = [Sample(200.0 * at, dryer.step(AIR, 200.0) | AIR) for at in range(3)]

    def estimates():
        estimator = new_estimator(WebModel(DryerParameters(), 3))
        for sample in samples:
            estimator.update(sample)
        return estimator.estimates()

    ours = estimates()
    monkeypatch.setattr("controllers.dryer.estimator.Ukf", PointByPointUkf)
    assert ours == pytest.approx(estimates(), rel=1e-7, nan_ok=True)


def test_forecast_scales_the_rough_model_to_the_estimators():
    model, air = WebModel(DryerParameters(), 6), np.full(3, 333.0)
    problem = DryerProblem(model, DryerNmpcTuning(moves=2), [TAGS[name] for name in AIR])
    conditions, plan = (
        Conditions(0.9, 1.1, 0.8, 1500.0, 0.78, 1.05, 0.7, 1.2),
        np.array([air + 4, SETPOINTS]),
    )
    web = model.steady(air, model.nominal)
    belief = Belief(air, conditions, web)
    forecast = Forecast(model, problem)
    rows, foreseen = forecast.knowns(
        belief, np.array(problem.state(belief)), HeaterResponse(), Aim(0.01, 4e-4), 18, plan
    )
    knowns = rows.tolist()

    accurate = [model.film.mean_ratio(web)[-1]]
    for setpoints in [*plan, *[plan[-1]] * layout.POINTS]:
        web, air = model.advance(web, air, setpoints, conditions), model.air_after(air, setpoints)
        accurate.append(model.film.mean_ratio(web)[-1])
    *stages, last = (Known.from_flat(row).correction for row in knowns)
    corrections = [*(stage[-1] for stage in stages), *last[::-1]]
    rough = problem.rough_exit_ratios(problem.state(belief), plan.tolist(), knowns)
    assert np.multiply(rough, corrections) == pytest.approx(accurate, rel=1e-9)
    assert foreseen == pytest.approx(model.film.solvent(web)[-1])


def test_plant_agrees_with_bdf():
    dryer = Dryer()
    dryer.step(dict.fromkeys(AIR, 333.15), 3600.0)
    before = dryer.save()
    dryer.step(AIR, 200.0)
    ode = ParcelOde(dryer.parameters, np.array(before["air"]), SETPOINTS)
    webs = np.transpose(before["web"]), np.transpose(dryer.save()["web"])
    for at in (0, 70, 135, 210, 340):  # Two of them cross into the next zone.
        assert webs[1][at + 20] == pytest.approx(
            ode.travel(webs[0][at], 10.0 * at, 200.0, 1e-6), rel=3e-3
        )


@pytest.mark.parametrize(
    "name", ["film-startup", "film-energy", "film-thickness", "film-continuous"]
)
def test_scenarios_tune_both_nmpcs_alike(name):
    choices = load_scenario(name).units["Dryer"].choices
    assert list(choices) == ["nmpc", "pid", "nmpc-fast"]
    tuning = choices["nmpc"].tuning.model_dump()
    assert choices["nmpc-fast"].tuning.model_dump() == tuning | {"deadline_s": None}


@pytest.mark.slow
def test_both_nmpcs_move_the_air_alike():
    name = "film-energy"  # Its price has no curvature, which is the harder case for Gauss-Newton.
    slow, fast = (
        simulate(load_scenario(name, seed=3, controller=kind, overrides=["duration_s=1600"]))[
            "Dryer"
        ]
        for kind in ("nmpc", "nmpc-fast")
    )
    assert fast.summary["fallbacks"] == fast.summary["limited_moves"] == 0
    for zone in layout.AIR_SETPOINT:
        assert fast.true[zone] == pytest.approx(slow.true[zone], abs=0.25)
