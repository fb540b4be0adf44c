import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from controllers.pid import FirstOrderDeadTime, Pid, PidGains

PI = PidGains(gain=2.0, integral_s=10.0)


def started(gains=PI, **limits):
    pid = Pid(gains, **limits)
    pid.start(0.0, 0.0, 0.0)
    return pid


def test_proportional_integral_and_feedforward_add_up():
    pid = started()
    outputs = [pid.step(1.0, 0.0, 1.0, feedforward=5.0) for _ in range(10)]
    assert outputs == pytest.approx([5 + 2 + 0.2 * n for n in range(1, 11)])


def test_imc_tuning_gives_the_time_constant_asked_for():
    pid, level = started(FirstOrderDeadTime(-3.0, 20.0, 0.0).imc_pi(5.0)), 0.0
    for _ in range(500):
        level += 0.01 * (-3.0 * pid.step(1.0, level, 0.01) - level) / 20.0
    assert level == pytest.approx(1 - 1 / math.e, abs=2e-3)


def test_derivative_is_filtered_and_ignores_the_set_point():
    gains = PidGains(gain=2.0, derivative_s=5.0, setpoint_weight=0.0)
    assert started(gains).step(9.0, 0.0, 0.01) == 0
    assert started(gains).step(0.0, 1.0, 1e-6) == pytest.approx(-2 * (1 + 10), rel=1e-4)
    pid = started(gains)
    ramp = [pid.step(0.0, time_s, 0.1) for time_s in np.linspace(0.1, 10, 100)]
    assert ramp[-1] == pytest.approx(-2 * (10 + 5))


def test_start_and_retune_make_no_bump():
    pid = Pid(PidGains(gain=2.0))
    pid.start(7.0, 3.0, 1.0, feedforward=4.0)
    assert pid.step(3.0, 1.0, 1.0, feedforward=4.0) == pytest.approx(7.0)
    pid.retune(PidGains(gain=50.0))
    assert pid.step(3.0, 1.0, 1.0, feedforward=4.0) == pytest.approx(7.0)
    assert pid.step(3.0, 1.1, 1.0, feedforward=4.0) == pytest.approx(2.0)


@pytest.mark.parametrize("limits", [{"high": 3.0}, {"max_rate": 0.01}])
def test_turns_back_at_once_after_a_long_time_at_a_limit(limits):
    pid = started(**limits)
    limited = [pid.step(1.0, 0.0, 1.0) for _ in range(300)][-1]
    assert limited == pytest.approx(3.0)
    assert pid.step(1.0, 1.1, 1.0) < limited


def test_does_not_wind_up_against_a_stuck_actuator():
    pid = started()
    outputs = [pid.step(1.0, 0.0, 1.0, actual=0.0) for _ in range(1000)]
    assert max(outputs) < 2.5


def test_cascade_recovers_from_a_saturated_inner_loop():
    outer, inner = started(PidGains(gain=2.0, integral_s=30.0)), started(high=1.0)
    flow = level = 0.0
    for target in [5.0] * 3000 + [0.5] * 300:
        wanted_flow = outer.step(target, level, 0.5, actual=flow)
        flow += 0.5 * (inner.step(wanted_flow, flow, 0.5) - flow) / 3
        level += 0.5 * (flow - level) / 30
    assert level == pytest.approx(0.5, abs=0.02)


def test_holds_on_a_bad_measurement_and_resumes_without_a_bump():
    pid = started()
    before = pid.step(1.0, 0.0, 1.0)
    assert [pid.step(1.0, math.nan, 1.0) for _ in range(50)] == [before] * 50
    assert pid.step(1.0, 0.5, 1.0) == pytest.approx(before + 0.1)


def test_refuses_misuse():
    with pytest.raises(RuntimeError, match="started"):
        Pid(PI).step(0.0, 0.0, 1.0)
    with pytest.raises(ValueError, match="dt"):
        started().step(0.0, 0.0, 0.0)
    with pytest.raises(ValueError, match="below"):
        Pid(PI, low=1.0, high=0.0)


readings = st.floats(-1e6, 1e6) | st.sampled_from([math.nan, math.inf])


@settings(derandomize=True, deadline=None)
@given(st.lists(st.tuples(readings, readings, st.floats(0.01, 100)), max_size=30))
def test_output_keeps_its_range_and_rate(samples):
    gains = PidGains(gain=-3.0, integral_s=2.0, derivative_s=1.0)
    pid, previous = started(gains, low=-1.0, high=2.0, max_rate=0.1), 0.0
    for setpoint, measurement, dt in samples:
        output = pid.step(setpoint, measurement, dt)
        assert -1 <= output <= 2
        assert abs(output - previous) <= 0.1 * dt + 1e-12
        previous = output
