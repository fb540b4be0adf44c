import pickle

import numpy as np
import pytest
from scipy import signal

from controllers.linear import Channel, DesignError, identify, identify_log, linearize
from controllers.linear.channel import RingingChannel, realize
from controllers.linear.pid_design import imc_pid
from controllers.pid import Pid


def process_of(numerator, denominator, delay, noise=0.0):
    """From u to y. A second input, v, does nothing."""
    b, a, _ = signal.cont2discrete((numerator, denominator), 1.0)
    random = np.random.default_rng(0)

    def new_process():
        inputs = [0.0] * delay

        def step(held):
            inputs.append(held[0] - 5)
            response = signal.lfilter(b[0], a, [*inputs, 0])[len(inputs) - delay]
            return [100 + response + noise * random.normal()]

        return step

    return new_process


def identified(process):
    return identify(process, {"u": 5, "v": 0}, {"u": 0.5, "v": 1}, ["y"], 1.0, 300)


@pytest.mark.parametrize(("lead_s", "delay"), [(0, 0), (0, 17), (-12, 5), (90, 3)])
def test_a_step_test_recovers_the_transfer_function(lead_s, delay):
    process = process_of(np.trim_zeros([-3.0 * lead_s, -3.0], "f"), [40 * 8, 48, 1], delay)
    result = identified(process)
    (channel,) = result.channels
    assert channel[:2] == ("u", "y")
    assert channel[2:] == pytest.approx((-3, 40, 8, lead_s, delay, 1), rel=1e-3, abs=1e-3)
    assert "u -> y" in result.report()
    inputs, step = 5 + np.random.default_rng(1).normal(size=(60, 2)), process()
    expected = [step(row) for row in inputs]
    np.testing.assert_allclose(result.model.simulate(inputs), expected, atol=1e-4)
    np.testing.assert_allclose(result.model.without_taps().simulate(inputs), expected, atol=1e-4)


def test_a_poor_fit_shows_in_its_quality():
    two_tones = np.polymul([400, 2, 1], [3000, 6, 1])
    assert identified(process_of([3000, 6, 2], two_tones, 0)).channels[0].r_squared < 0.99
    noisy = identified(process_of([2.0], [30, 1], 4, noise=0.02)).channels[0]
    assert 0.9 < noisy.r_squared < 0.999
    assert noisy.gain == pytest.approx(2, rel=0.02)


@pytest.mark.parametrize("damping", [0.05, 0.3, 0.6, 0.7, 0.8, 0.9])
@pytest.mark.parametrize(("natural_s", "lead_s"), [(20, 0), (55, 0), (20, -10)])
def test_a_ringing_response_gives_its_damping_and_its_true_gain(damping, natural_s, lead_s):
    above = np.trim_zeros([0.25 * lead_s, 0.25], "f")
    process = process_of(above, [natural_s**2, 2 * damping * natural_s, 1], 3)
    model = (result := identified(process)).model
    (channel,) = pickle.loads(pickle.dumps(result.channels))
    assert (*channel[2:], channel.damping) == pytest.approx(
        (0.25, natural_s, natural_s, lead_s, 3, 1, damping), rel=1e-3, abs=1e-2
    )
    inputs, step = 5 + np.random.default_rng(1).normal(size=(60, 2)), process()
    np.testing.assert_allclose(model.simulate(inputs), [step(row) for row in inputs], atol=1e-4)


def test_real_lags_alone_still_give_the_gain_that_the_data_show():
    process = process_of([0.25], [55**2, 2 * 0.8 * 55, 1], 0)
    found = identify(process, {"u": 5}, {"u": 0.5}, ["y"], 1.0, 400, may_ring=False)
    assert found.channels[0].gain == pytest.approx(0.25, rel=0.05)


@pytest.mark.parametrize("below", [[1000, 1], [50, 1, 0]])
def test_a_gain_that_the_test_never_reached_is_doubted(below):
    result = identified(process_of([1.0], below, 0))
    assert "is extrapolated" in result.warnings[0]
    assert result.warnings[0] in result.report()


def logged(above, below, delay_s, inputs, noise, seed=0):
    time_s = np.arange(len(inputs)) * 2.0
    late = np.r_[np.zeros(delay_s // 2), inputs - inputs[0]][: len(inputs)]
    clean = signal.lsim((above, below), late, time_s, interp=False)[1]
    return time_s, clean + np.random.default_rng(seed).normal(0, noise, len(inputs))


@pytest.mark.parametrize(
    ("above", "below", "delay_s"),
    [
        ([-2], [60, 1], 20),
        ([-2], [1200, 80, 1], 0),
        ([-2], [900, 18, 1], 10),
        ([50, -2], [900, 60, 1], 0),
    ],
)
def test_a_logged_test_of_several_steps_gives_the_process(above, below, delay_s):
    moves = np.repeat([40.0, 50, 35, 45], [30, 250, 150, 170])
    time_s, response = logged(above, below, delay_s, moves, 0.05)
    response[100:120] = np.nan
    result = identify_log({"u": (time_s, moves)}, {"y": (time_s, 80 + response)}, 2.0)
    assert not result.warnings
    assert (result.channels[0].gain, *result.model.y0) == pytest.approx((-2, 80), rel=0.01)
    clean = 80 + logged(above, below, delay_s, moves, 0)[1]
    assert np.abs(result.model.simulate(moves[:, None])[:-1, 0] - clean[1:]).max() < 0.6


def test_two_logged_inputs_are_told_apart_unless_they_move_together():
    one, two = np.repeat([0.0, 1, 0], [20, 380, 200]), np.repeat([3.0, 5], [200, 400])
    time_s, first = logged([4], [50, 1], 6, one, 0.01)
    outputs = {"y": (time_s, first + logged([-1], [90, 1], 0, two, 0)[1])}
    found = identify_log({"a": (time_s, one), "b": (time_s, two)}, outputs, 2.0).channels
    assert [each.gain for each in found] == pytest.approx([4, -1], rel=0.02)
    with pytest.raises(DesignError, match="a and b move together"):
        identify_log({"a": (time_s, one), "b": (time_s, 2 * one)}, outputs, 2.0)


@pytest.mark.parametrize("derivative", [False, True])
@pytest.mark.parametrize(
    "channel",
    [
        Channel("u", "y", 2, 60, 0, 0, 30, 1),
        Channel("u", "y", -0.5, 200, 20, 0, 0, 1),
        Channel("u", "y", 1, 30, 20, -25, 0, 1),
        Channel("u", "y", 1, 30, 10, 80, 4, 1),
        RingingChannel("u", "y", 3, 20, 20, 0, 4, 1).damped(0.3),
    ],
)
def test_the_pid_gains_settle_their_process(channel, derivative):
    model = realize([channel], {"u": 0.0}, {"y": 0.0}, 2.0).without_taps()
    pid, state, outputs = (
        Pid(imc_pid(channel, 2.0, derivative=derivative).gains),
        0 * model.c[0],
        [],
    )
    pid.start(0, 0, 0)
    for _ in range(1000):
        outputs.append((model.c @ state).item())
        state = model.a @ state + model.b[:, 0] * pid.step(1, outputs[-1], 2.0)
    assert max(outputs) < 1.25
    assert outputs[-200:] == pytest.approx([1] * 200, abs=0.01)


def test_an_output_that_nothing_moves_is_named():
    with pytest.raises(DesignError, match="no input moves y"):
        identified(lambda: lambda held: [1.0])


def test_linearizing_gives_the_derivatives():
    def update(x, u):
        return [x[0] + 0.1 * (u[0] - np.sqrt(x[0]))]

    model = linearize(update, lambda x: [x[0] ** 2], [4.0], {"inflow": 2.0}, ["square"], 0.1)
    assert (model.a.item(), (model.c @ model.b).item()) == pytest.approx((0.975, 0.8))
    assert model.y0.item() == 16


def lagged_step(time_s, lag_s, step_s):
    return 10.0 * (time_s >= step_s), 20 * (1 - np.exp(-np.maximum(time_s - step_s, 0) / lag_s))


@pytest.mark.parametrize(("clock_s", "input_noise"), [(500_000, 0), (0, 0.7)])
def test_a_late_clock_or_a_noisy_input_does_not_spoil_a_logged_test(clock_s, input_noise):
    time_s, random = clock_s + np.arange(600.0), np.random.default_rng(1)
    moved, answer = lagged_step(time_s, 40, clock_s + 50)
    moved, answer = random.normal(moved, input_noise), random.normal(answer, 0.05)
    found = identify_log({"u": (time_s, moved)}, {"y": (time_s, answer)}, 1.0)
    assert not found.warnings
    assert found.channels[0][2:4] == pytest.approx((2, 40), rel=0.05)


def test_a_response_that_is_lost_in_a_long_log_is_doubted():
    time_s = np.arange(40_000.0)
    moved, answer = lagged_step(time_s, 5, 100)
    found = identify_log({"u": (time_s, moved)}, {"y": (time_s, answer)}, 1.0)
    assert "the log is too long" in found.warnings[0]


def test_a_changed_copy_of_a_ringing_channel_still_rings():
    changed = RingingChannel("u", "y", 3, 20, 20, 0, 4, 1).damped(0.3)._replace(dead_time_s=9)
    assert (changed.dead_time_s, changed.damping) == (9, 0.3)
