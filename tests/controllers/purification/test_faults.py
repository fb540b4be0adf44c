"""Sensors that lie or fail, and actuators that do not follow."""

import numpy as np
import pytest

from controllers.linear import Observer
from controllers.purification import PurificationMpcPid
from controllers.purification.step_tests import identify_train
from plant_sim.purification import PurificationParameters, tags
from plant_sim.purification.tags import API_FRACTION, GAS, HOLDUP, SATURATION, TEMPERATURE
from tests.controllers.purification.closed_loop import (
    SCHEMES,
    fault,
    has_cleared,
    named,
    run,
    targets,
    worst_error,
)

ERRORS = {
    SATURATION: 5.0,
    TEMPERATURE: 1.5,
    API_FRACTION: 0.015,
    HOLDUP: 0.5,
    tags.API_INFLOW: 0.0015,
    tags.INFLOW: 0.005,
    tags.OUTFLOW: 0.005,
}
both = pytest.mark.parametrize("controller", SCHEMES)


def overshoot(history, name):
    """Past the last target, as a share of the step."""
    values, target = history.true[name], history.true[tags.TARGETS[name]]
    return np.max((values - target[-1]) / (target[-1] - target[0]))


@pytest.mark.slow
@both
@pytest.mark.parametrize("sensors", [[TEMPERATURE], [SATURATION], [TEMPERATURE, SATURATION]])
def test_the_cascade_does_not_wind_up_behind_a_bad_sensor(controller, sensors):
    faults = [fault(name, "bad", for_s=450) for name in sensors]
    history = run(controller, [*faults, targets({SATURATION: 62}, at_s=100)], 900, len(sensors))
    assert overshoot(history, SATURATION) < 0.15
    # Either sensor can stand in for the other.
    assert worst_error(history, 400 if len(sensors) == 1 else 800) < 0.01


@pytest.mark.slow
@both
@pytest.mark.parametrize(
    ("actuator", "name", "target"),
    [
        (tags.COOLANT, SATURATION, 62),
        (tags.STEAM, GAS, 525),
        (tags.EXCIPIENT, API_FRACTION, 0.18),
        (tags.WEIR, HOLDUP, 5.2),
    ],
)
def test_a_stuck_actuator_is_named_and_nothing_winds_up(controller, actuator, name, target):
    events = [fault(actuator, "stuck", for_s=450), targets({name: target})]
    history = run(controller, events, 1100, seed=3)
    assert named(history) == {actuator}
    assert has_cleared(history)
    assert overshoot(history, name) < 0.4
    assert worst_error(history, 1000) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize(("seed", "sensor"), list(enumerate(ERRORS)))
@pytest.mark.parametrize(("kind", "scale"), [("bias", -1), ("drift", 1 / 250)])
def test_a_sensor_that_lies_is_named_and_left_out(seed, sensor, kind, scale):
    lie = fault(sensor, kind, at_s=100, size=scale * ERRORS[sensor], for_s=350)
    history = run(SCHEMES[seed % 2], [lie], 900, seed)
    assert named(history) == {sensor}
    assert has_cleared(history)
    assert worst_error(history, 0) < 0.02


def test_with_the_checks_off_a_biased_sensor_is_believed():
    lie = fault(SATURATION, "bias", size=5)
    history = run("pid", [lie], 400, tuning={"pid": {"check_sensors": False}})
    assert not named(history)
    assert history.true[SATURATION][-1] == pytest.approx(68.5 - 5, abs=0.3)


def test_shifting_an_input_changes_no_prediction():
    tuning = PurificationMpcPid.Tuning()
    model = identify_train(PurificationParameters(), tuning.slave, 1.0, 1.0).model
    outputs = []
    for by in (0.0, 0.01):
        observer = Observer(model, dict.fromkeys(model.outputs, 0.1), input_drift=tuning.drift)
        observer.start(model.u0, model.y0)
        observer.update(model.u0 * 1.01, model.y0, periods=20)
        observer.shift_input("api", by)
        observer.update(model.u0 * 1.01 + [0, 0, by, 0], np.full(4, np.nan), periods=200)
        outputs.append(observer.outputs)
    assert outputs[1] == pytest.approx(outputs[0])
