import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from controllers import SolveError
from controllers.linear import DesignError, InputLimits, LinearModel, LinearMpc, MpcTuning, Observer
from controllers.linear.qp import WarmQp

MODEL = LinearModel(
    a=[[0.9, 0.05], [0.0, 0.7]],
    b=[[0.2, 0.05], [-0.1, 0.6]],
    c=[[1.0, 0.0], [0.3, 1.0]],
    period_s=2.0,
    inputs=("u", "v"),
    outputs=("y", "z"),
    u0=[1.0, 2.0],
    y0=[10.0, 20.0],
)
TUNING = MpcTuning(
    prediction_horizon=12,
    control_horizon=3,
    output_weights={"y": 1.0, "z": 0.5},
    rate_weights={"u": 0.4, "v": 0.7},
)


def observer(model=MODEL):
    both = dict.fromkeys(model.outputs, 0.01)
    made = Observer(model, both, output_drift=both)
    made.start(model.u0, model.y0)
    return made


def close_loop(tuning, setpoints, plant=MODEL, model=MODEL, upset=0.0, periods=80, **limits):
    estimate = observer(model)
    mpc = LinearMpc(estimate, tuning, **limits)
    inputs = [model.u0]
    for _ in range(periods):
        inputs.append(mpc.solve(setpoints, inputs[-1]))
        estimate.update(inputs[-1], plant.simulate(inputs[1:])[-1] + upset)
    return np.array(inputs), plant.simulate(inputs[1:]) + upset


@pytest.mark.parametrize("spacing", [1.0, 2.0])
def test_with_no_active_limit_it_is_the_closed_form_law(spacing):
    model = MODEL.delayed({"v": 4.0})
    tuning = TUNING.changed(move_spacing=spacing, input_weights={"u": 0.2})
    wide = {"u": InputLimits(-50, 50, 20)}
    mpc = LinearMpc(observer(model), tuning, wide, {"y": (0, 100)})
    mpc.solve([11, 19], model.u0)

    # Dynamic matrix control: least squares over step responses.
    stages = {1.0: (0, 1, 2), 2.0: (0, 1, 3)}[spacing]
    steps = [np.outer(np.arange(12) >= stage, unit) for stage in stages for unit in np.eye(2)]
    dynamic = [((model.simulate(model.u0 + s) - model.y0) * [1, 0.5]).ravel() for s in steps]
    economy = [0.2 * step[:, 0] for step in steps]
    rows = np.vstack([np.transpose(dynamic), np.transpose(economy), np.diag([0.4, 0.7] * 3)])
    moves = np.linalg.lstsq(rows, np.r_[np.tile([1, -0.5], 12), np.zeros(18)])[0]
    np.testing.assert_allclose(mpc.plan, model.u0 + np.tensordot(moves, steps, 1), atol=1e-10)


@pytest.mark.parametrize("dead_times", [{}, {"u": 2.0, "v": 4.0}])
def test_a_terminal_weight_makes_a_short_horizon_an_infinite_one(dead_times):
    model = MODEL.delayed(dead_times)
    short = TUNING.changed(prediction_horizon=3, terminal_weight=True)
    long = TUNING.changed(prediction_horizon=150, control_horizon=150)
    runs = [close_loop(t, [11, 19], model, model, 0.3, periods=8)[0] for t in (short, long)]
    np.testing.assert_allclose(*runs, atol=1e-8)


def test_there_is_no_offset_with_a_wrong_gain_a_wrong_delay_and_an_upset():
    plant = LinearModel(**vars(MODEL) | {"b": 1.25 * MODEL.b}).delayed({"u": 8.0})
    model, calm = MODEL.delayed({"u": 6.0}), TUNING.changed(rate_weights={"u": 2.0, "v": 2.0})
    _, outputs = close_loop(calm, [11, 19], plant, model, upset=0.7, periods=150)
    assert outputs[-1] == pytest.approx([11, 19], abs=1e-5)


@given(st.floats(-30, 60), st.floats(-30, 60))
def test_input_and_rate_limits_hold_whatever_is_asked(y, z):
    limits = {"u": InputLimits(0, 1.5, 0.1), "v": InputLimits(1, 4)}
    inputs, _ = close_loop(
        TUNING, [y, z], periods=10, input_limits=limits, output_limits={"z": (19, 21)}
    )
    assert ((inputs >= [0, 1]) & (inputs <= [1.5, 4])).all()
    assert np.abs(np.diff(inputs[:, 0])).max() <= 0.2 + 1e-12


def test_an_output_limit_beats_a_set_point_and_gives_way_when_it_must():
    _, outputs = close_loop(TUNING, [13, 20], output_limits={"y": (9, 11)})
    assert outputs[:, 0].max() == pytest.approx(11, abs=1e-3)
    pinned = {"u": InputLimits(0.9, 1.1), "v": InputLimits(1.9, 2.1)}
    inputs, _ = close_loop(TUNING, [10, 20], input_limits=pinned, output_limits={"y": (15, 16)})
    assert inputs[-1] == pytest.approx([1.1, 2.1])


def test_a_bad_sensor_is_left_out_and_taken_back():
    estimate = observer()
    for _ in range(200):
        estimate.update(MODEL.u0, [math.nan, 21])
    assert estimate.outputs == pytest.approx([10, 21])
    estimate.update(MODEL.u0, [12, 21])
    assert estimate.outputs == pytest.approx([12, 21], abs=0.02)


def test_it_takes_over_anywhere_without_a_bump():
    estimate = observer(MODEL.delayed({"u": 6.0}))
    estimate.start([1.4, 0.5], [3, 33])
    assert LinearMpc(estimate, TUNING).solve([3, 33], [1.4, 0.5]) == pytest.approx([1.4, 0.5])


def test_a_faulty_design_names_its_signals():
    with pytest.raises(DesignError, match="rate_weights names 'w', which is not among u, v"):
        LinearMpc(observer(), TUNING.changed(rate_weights={"w": 1.0}))
    with pytest.raises(DesignError, match="no move reaches y, z within the prediction horizon"):
        LinearMpc(observer(MODEL.delayed({"u": 30, "v": 30})), TUNING)
    with pytest.raises(DesignError, match=r"undetectable: .*the drift of u"):
        Observer(MODEL, {"y": 1, "z": 1}, output_drift={"y": 1, "z": 1}, input_drift={"u": 1})
    with pytest.raises(ValueError, match="beyond a prediction_horizon of 2"):
        TUNING.changed(prediction_horizon=2)
    with pytest.raises(SolveError, match="not finite"):
        LinearMpc(observer(), TUNING).solve([math.nan, 1], MODEL.u0)


@pytest.mark.parametrize("seed", range(8))
def test_warm_solves_are_the_true_optimum(seed):
    random = np.random.default_rng(seed)
    root, rows = random.normal(size=(5, 5)), random.normal(size=(8, 5))
    hessian, gradient, ones = root.T @ root + np.eye(5), 10 * random.normal(size=5), np.ones(8)
    qp = WarmQp(hessian, rows)
    for _ in range(12):
        gradient = gradient + 0.3 * random.normal(size=5)
        expected = minimize(
            lambda x, gradient=gradient: x @ hessian @ x / 2 + gradient @ x,
            np.zeros(5),
            constraints={"type": "ineq", "fun": lambda x: np.r_[1 - rows @ x, 1 + rows @ x]},
            tol=1e-12,
        )
        np.testing.assert_allclose(qp.solve(gradient, -ones, ones), expected.x, atol=1e-5)
    cold_solves = qp.cold_solves
    np.testing.assert_allclose(qp.solve(gradient, -ones, ones), expected.x, atol=1e-5)
    assert qp.cold_solves == cold_solves >= 1
