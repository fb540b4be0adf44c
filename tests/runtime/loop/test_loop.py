import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

from plant_sim import Role, Tag
from runtime import load_scenario, simulate
from runtime.loop.actuators import Actuators
from runtime.loop.statistics import Durations
from runtime.scenarios.loading import builtin_scenarios
from tests.support.processes import TANK


def run_tank(*overrides, **options):
    return simulate(load_scenario(TANK, overrides=overrides, **options))["Tank"]


def test_itae_and_nise_of_a_constant_error_ignore_the_noise():
    run = run_tank("tuning.tank:Integral.gain=0", "events=[]", "noise_scale=20")
    kpis = run.summary["kpis"]
    assert kpis["itae"]["Level"] == pytest.approx(0.5 * 40**2 / 2, rel=0.02)
    assert kpis["nise"]["Level"] == pytest.approx((0.5 / 1.5) ** 2)
    assert kpis["final_level"] == 1


def test_scoring_can_leave_out_the_start():
    run = run_tank("tuning.tank:Integral.gain=0", "events=[]", "score_from_s=20")
    assert run.summary["kpis"]["itae"]["Level"] == pytest.approx(0.5 * (1600 - 400) / 2, rel=0.02)


def test_an_estimate_is_judged_against_the_truth_of_its_own_sample():
    assert run_tank("noise_scale=0").summary["kpis"]["volume_rmse"] == 0
    assert run_tank(duration_s=900).summary["kpis"]["volume_rmse"] == pytest.approx(0.03, rel=0.1)


def test_an_event_acts_from_its_time_on():
    run = run_tank("tuning.tank:Integral.gain=0")
    at = list(run.time_s).index(20)
    assert list(run.true["Targets.Level"][at - 1 : at + 1]) == [1.5, 1.2]
    assert run.true["Level"][at] == 1
    assert run.true["Level"][-1] == pytest.approx(0.9 + 0.1 * math.exp(-4))


def test_the_seed_alone_decides_the_noise():
    first, again, other = (run_tank(seed=seed).measured["Level"] for seed in (1, 1, 2))
    assert list(first) == list(again) != list(other)


def test_fallbacks_are_counted_and_explained():
    run = run_tank("tuning.tank:Integral.fails_from_s=37")
    assert run.summary["fallbacks"] == 3
    assert run.events[-1].message == "no solution; held the actuators"


@pytest.mark.parametrize("name", builtin_scenarios())
def test_every_plant_carries_on_exactly_from_a_saved_state(name):
    for unit in load_scenario(name).units.values():
        held = {tag.name: tag.initial for tag in unit.tags if tag.role is Role.ACTUATOR}
        plant, twin = unit.build_plant(3), unit.build_plant(3)
        for _ in range(30):
            plant.step(held, unit.scan_s)
        twin.restore(json.loads(json.dumps(plant.save())))
        for _ in range(30):
            np.testing.assert_equal(twin.step(held, unit.scan_s), plant.step(held, unit.scan_s))


@given(st.lists(st.lists(st.floats(0, 10), max_size=4), max_size=20))
def test_no_sequence_of_writes_beats_the_rate_limit(periods):
    actuators = Actuators([Tag("U", Role.ACTUATOR, "", 0, 10, "", initial=5, max_rate=0.5)], 2.0)
    for writes in periods:
        actuators.mark_sample()
        at_sample = actuators.applied["U"]
        for value in writes:
            actuators.demand({"U": value})
            applied = actuators.apply()["U"]
            assert applied == pytest.approx(np.clip(value, at_sample - 1, at_sample + 1))


@given(st.lists(st.floats(0.01, 1e5), min_size=1, max_size=300))
def test_percentiles_are_right_to_one_percent(values):
    durations = Durations()
    for value in values:
        durations.add(value)
    expected = np.quantile(values, [0.5, 0.99, 1], method="inverted_cdf")
    assert list(durations.summary().values()) == pytest.approx(expected, rel=0.0101, abs=1e-4)


def test_a_set_point_can_ramp():
    run = run_tank("events.0.ramp_s=10")
    expected = np.interp(run.time_s, [20, 30], [1.5, 1.2])
    np.testing.assert_allclose(run.true["Targets.Level"], expected)


def test_a_limit_alarm_is_raised_once_and_cleared_inside_its_limit():
    run = run_tank("controller=tank:WideOpen", "events.0.parameters.leak=0.5")
    raised, cleared = (event for event in run.events if "Truth.Volume" in event.message)
    assert (raised.message, cleared.message) == ("Truth.Volume is high", "Truth.Volume is normal")
    volume = run.true["Truth.Volume"]
    assert raised.time_s == run.time_s[np.argmax(volume >= 5.5)]
    assert cleared.time_s == run.time_s[np.argmax((run.time_s > 20) & (volume < 5.5 - 0.24))]


def test_simulate_uses_one_blas_thread_and_then_gives_the_others_back(monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info()}

    scenario, seen = load_scenario(TANK, duration_s=2), []
    kind = scenario.units["Tank"].plant_kind
    monkeypatch.setattr(kind, "advance", lambda *_: seen.append(threads()))
    with threadpool_limits(2):
        before = threads()
        simulate(scenario)
        assert (seen[-1], threads()) == ({1}, before)


def test_a_ramp_with_no_set_point_is_warned_of():
    run = run_tank("events=[{at_s=5, ramp_s=10, parameters={leak=0.01}}]")
    assert [event.time_s for event in run.events if "ramp_s has no effect" in event.message] == [5]
