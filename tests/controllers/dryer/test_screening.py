"""Faulty sensors against real upsets, with the air held."""

import copy

import numpy as np
import pytest

from controllers.dryer import DryerPid
from controllers.dryer.air import AirLog
from controllers.dryer.readings import SENSORS
from plant_sim.dryer import layout
from plant_sim.dryer.heater import air_after
from tests.controllers.dryer.rig import MODEL, TAGS, Rig, build, new_estimator


@pytest.fixture(scope="module")
def warm():
    rig, estimator = Rig((333.0,) * 3, heat_transfer=92.0), new_estimator()
    rig.observe(estimator, 8)
    return rig, estimator


def alarms_while_steady(rig, update, alarms, errors):
    """One list a sample. The plant is at rest, so it need not run."""
    seen = []
    for each in errors:
        rig.time_s += 200.0
        update(rig.sample(errors=each))
        seen.append(list(alarms()))
    return seen


@pytest.mark.slow
def test_each_sensor_that_jumps_is_named_and_does_no_harm(warm):
    def after_five_samples(seed, errors):
        rig, estimator = copy.deepcopy(warm)
        rig.random = np.random.default_rng(seed)
        named = alarms_while_steady(rig, estimator.update, estimator.alarms, [errors] * 5)[-1]
        return named, estimator.estimates()[layout.ESTIMATED_EXIT_SOLVENT]

    for seed, name in enumerate(SENSORS):
        named, found = after_five_samples(seed, {name: (-1) ** seed * 10 * TAGS[name].noise})
        assert named == [name]
        assert found == pytest.approx(after_five_samples(seed, {})[1], abs=3e-4), name


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Point18.Solvent", "Zone1.AirTemperature"])
def test_a_sensor_that_drifts_is_named_and_taken_back_when_mended(warm, name):
    rig, estimator = copy.deepcopy(warm)
    errors = [{name: 0.4 * at * TAGS[name].noise} for at in range(25)] + [{}] * 14
    seen = alarms_while_steady(rig, estimator.update, estimator.alarms, errors)
    assert (seen[24], seen[-1]) == ([name], [])
    assert {each for names in seen for each in names} == {name}


@pytest.mark.slow
@pytest.mark.parametrize(
    "upset",
    [
        {"feed_solvent": 0.72},
        {"wet_thickness": 0.0019},
        {"air_vapour_pa": 2200.0},
        {"heat_transfer": 110.0},
        {"mass_transfer": (0.019, 0.0018, 0.002)},
    ],
    ids=lambda upset: next(iter(upset)),
)
def test_a_real_upset_is_blamed_on_no_sensor_or_heater(warm, upset):
    rig, estimator = copy.deepcopy(warm)
    pid = build(DryerPid)
    pid.track(rig.sample())
    rig.plant.parameters = rig.plant.parameters.changed(**upset)
    for _ in range(21):
        found = rig.observe(estimator, 1)
        pid.track(rig.sample())
        assert estimator.alarms() == pid.alarms() == []
    truth = rig.truth[layout.EXIT_THICKNESS]
    assert found[layout.ESTIMATED_EXIT_THICKNESS] == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize(
    ("name", "error", "is_named"),
    [
        ("Point18.Solvent", 0.02, True),
        ("Point18.Solvent", -0.005, True),
        ("Point17.Solvent", 0.02, False),
        ("Zone1.AirTemperature", -3.0, True),
    ],
)
def test_pi_checks_the_sensors_that_it_leans_on(warm, name, error, is_named):
    rig, pid = copy.deepcopy(warm[0]), build(DryerPid)
    errors = [{}] * 6 + [{name: error}] * 10
    assert alarms_while_steady(rig, pid.track, pid.alarms, errors)[-1] == [name] * is_named
    found = pid.estimates()[layout.ESTIMATED_EXIT_SOLVENT]
    assert found == pytest.approx(rig.truth[layout.EXIT_SOLVENT], abs=0.0025)
    assert alarms_while_steady(rig, pid.track, pid.alarms, [{}] * 14)[-1] == []


def test_the_air_between_uneven_samples_is_that_of_the_heaters():
    air, held = np.full(3, 330.0), [(70, 335.0), (130, 328.0), (50, 340.0)]
    log, time_s, by_half_second = AirLog(MODEL, 250.0, 0.0, air), 0.0, []
    for held_s, setpoint in held:
        assert not log.is_due or time_s == 200
        log.note(time_s := time_s + held_s, np.full(3, setpoint))
        by_half_second += [
            air_after(air[0], setpoint, at, 60) for at in np.arange(0.25, held_s, 0.5)
        ]
        air = air_after(air, setpoint, held_s, 60)
    part, whole = log.take_legs()
    assert (part.share, whole.share) == pytest.approx((0.25, 1))
    means = np.reshape(by_half_second[100:], (MODEL.steps, -1)).mean(axis=1)
    assert whole.means[:, 0] == pytest.approx(means, abs=1e-3)
