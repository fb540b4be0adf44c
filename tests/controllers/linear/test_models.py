import numpy as np
import pytest
from scipy import signal

from controllers.linear import DesignError, identify, linearize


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
    ringing = identified(process_of([1.0], [400, 2, 1], 0)).channels[0]
    assert ringing.r_squared < 0.5
    noisy = identified(process_of([2.0], [30, 1], 4, noise=0.02)).channels[0]
    assert 0.9 < noisy.r_squared < 0.999
    assert noisy.gain == pytest.approx(2, rel=0.02)


def test_an_output_that_nothing_moves_is_named():
    with pytest.raises(DesignError, match="no input moves y"):
        identified(lambda: lambda held: [1.0])


def test_linearizing_gives_the_derivatives():
    def update(x, u):
        return [x[0] + 0.1 * (u[0] - np.sqrt(x[0]))]

    model = linearize(update, lambda x: [x[0] ** 2], [4.0], {"inflow": 2.0}, ["square"], 0.1)
    assert (model.a.item(), (model.c @ model.b).item()) == pytest.approx((0.975, 0.8))
    assert model.y0.item() == 16
