import math

import control
import numpy as np
import pytest

from controllers.linear import DesignError, InputLimits, LinearModel, Lqi, LqiTuning, Observer
from tests.controllers.linear.test_mpc import MODEL, observer

TUNING = LqiTuning(
    output_weights={"y": 1.0, "z": 0.5},
    integral_weights={"y": 0.1, "z": 0.05},
    input_weights={"u": 0.8, "v": 1.5},
)


def close_loop(setpoints, plant=MODEL, limits=None, upset=0.0, tuning=TUNING):
    estimate = observer()
    lqi, inputs, readings = Lqi(estimate, tuning, limits), [MODEL.u0], MODEL.y0
    lqi.start(MODEL.u0)
    for setpoint in setpoints:
        inputs.append(lqi.solve(setpoint, readings, inputs[-1]))
        readings = plant.simulate(inputs[1:])[-1] + upset
        estimate.update(inputs[-1], readings)
    return np.array(inputs), plant.simulate(inputs[1:]) + upset


@pytest.mark.parametrize("dead_times", [{}, {"v": 6.0}])
def test_the_gain_is_python_controls(dead_times):
    model = MODEL.delayed(dead_times)
    lqi, plain = Lqi(observer(model), TUNING), model.without_taps()
    q = np.diag([0.0] * len(plain.a) + [0.1**2, 0.05**2])
    q[:-2, :-2] = plain.c.T @ np.diag([1, 0.25]) @ plain.c
    expected, _, _ = control.dlqr(
        plain.a, plain.b, q, np.diag([0.64, 2.25]), integral_action=model.period_s * plain.c
    )
    np.testing.assert_allclose(np.hstack([lqi.state_gain, lqi.integral_gain]), expected, atol=1e-9)


def test_there_is_no_offset_with_a_wrong_gain_and_an_upset():
    plant = LinearModel(**vars(MODEL) | {"b": 1.3 * MODEL.b})
    _, outputs = close_loop([[11, 19]] * 150, plant, upset=0.4)
    assert outputs[-1] == pytest.approx([11, 19], abs=1e-5)


def test_feedforward_reaches_a_new_set_point_sooner_and_ends_on_the_same_inputs():
    setpoints = [MODEL.y0] * 2 + [[11, 19]] * 150
    (plain_inputs, plain), (inputs, outputs) = (
        close_loop(setpoints, tuning=TUNING.changed(feedforward=is_on)) for is_on in (False, True)
    )
    assert np.abs(outputs - setpoints).sum() < 0.7 * np.abs(plain - setpoints).sum()
    assert inputs[-1] == pytest.approx(plain_inputs[-1], abs=1e-5)


def test_time_spent_at_a_limit_does_not_delay_the_recovery():
    limits = {"u": InputLimits(0, 1.2, 0.05)}
    runs = [close_loop([[20, 20]] * held + [[10, 20]] * 20, limits=limits) for held in (100, 200)]
    (short, _), (long, _) = runs
    assert long[:, 0].max() == 1.2
    assert np.abs(np.diff(long[:, 0])).max() <= 0.1 + 1e-12
    assert long[-17, 0] < 1.2
    np.testing.assert_allclose(short[-20:], long[-20:], atol=1e-3)


def test_it_takes_over_without_a_bump_and_does_not_integrate_a_bad_reading():
    estimate, held = observer(), [1.4, 0.5]
    estimate.start(held, [3, 33])
    lqi = Lqi(estimate, TUNING)
    lqi.start(held)
    for _ in range(5):
        assert lqi.solve([99, 33], [math.nan, 33], held) == pytest.approx(held)


def test_an_uncontrollable_design_names_its_signals():
    twins = LinearModel(**vars(MODEL) | {"b": [[0.2, 0.4], [0.1, 0.2]]})
    with pytest.raises(DesignError, match=r"u, v cannot settle .*integral of y, the integral of z"):
        Lqi(observer(twins), TUNING)


def test_an_undetectable_design_names_its_signals():
    def tanks(c):
        a, names = np.diag([0.5, 1.0]), {"states": ("flow", "level")}
        return LinearModel(a, np.eye(2), c, 1.0, ("u", "v"), ("y", "z"), [0, 0], [0, 0], **names)

    noise = {"y": 1.0, "z": 1.0}
    with pytest.raises(DesignError, match=r"undetectable: y, z do not reveal level$"):
        Observer(tanks([[1, 0], [2, 0]]), noise)
    seen = Observer(tanks(np.eye(2)), noise, state_noise=1.0)
    with pytest.raises(DesignError, match=r"undetectable: no weighted output shows level$"):
        Lqi(seen, LqiTuning(output_weights={"y": 1}, input_weights={"u": 1, "v": 1}))
