import math

import numpy as np
import pytest

from plant_sim import Quality, Role, Tag
from plant_sim.instruments import Instruments


@pytest.mark.parametrize(
    ("changes", "complaint"),
    [
        ({"name": "Loop.Mine"}, "dotted words"),
        ({"name": "Two words"}, "dotted words"),
        ({"high": 0}, "low below high"),
        ({"high": math.inf}, "finite"),
        ({"initial": None}, "needs an initial value"),
        ({"safe": 2}, "safe value 2 is outside 0 to 1 K"),
        ({"max_rate": 0}, "max_rate"),
    ],
)
def test_a_faulty_declaration_is_refused(changes, complaint):
    sound = {"name": "A.B", "unit": "K", "low": 0, "high": 1, "description": "", "initial": 0.5}
    with pytest.raises(ValueError, match=complaint):
        Tag(role=Role.ACTUATOR, **sound | changes)


def instrument(**fields):
    tag = Tag("T", Role.SENSOR, "K", 0, 1, "", **fields)
    return Instruments([tag], 0.5, np.random.default_rng(0))


def test_noise_has_the_declared_deviation():
    sensor = instrument(noise=0.2)
    readings = [sensor.measure(np.array([1.0]))[0][0] for _ in range(4000)]
    assert np.mean(readings) == pytest.approx(1, abs=0.01)
    assert np.std(readings) == pytest.approx(0.2, rel=0.04)


def test_a_lag_reaches_63_percent_in_one_time_constant():
    sensor = instrument(lag_s=2.0)
    readings = [sensor.measure(np.array([value]))[0][0] for value in (0.0, 1, 1, 1, 1)]
    assert readings[-1] == pytest.approx(1 - math.exp(-1))


@pytest.mark.parametrize("absent", [math.nan, math.inf])
def test_an_absent_value_is_bad_and_does_not_poison_the_lag(absent):
    sensor = instrument(lag_s=2.0)
    (value,), (quality,) = sensor.measure(np.array([absent]))
    assert math.isnan(value)
    assert quality == Quality.BAD
    assert [list(part) for part in sensor.measure(np.array([0.7]))] == [[0.7], [Quality.GOOD]]
