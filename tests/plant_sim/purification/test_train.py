"""The coupled train: its balances, its delay and its limits."""

import itertools
import json
import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plant_sim.purification import Purification, PurificationParameters, dryer, tags
from plant_sim.purification.cake_filter import throughput
from plant_sim.purification.delay import Delay

MOVES = st.fixed_dictionaries({t.name: st.floats(t.low, t.high) for t in tags.ACTUATORS})


def at_rest(plant):
    return {
        tag.name: tag.initial
        for tag in plant.tags()
        if tag.name in {t.name for t in tags.ACTUATORS}
    }


def test_it_starts_at_rest_at_the_published_point():
    plant = Purification()
    first = plant.read()
    assert [first[name] for name in (tags.GAS, tags.API_FRACTION, tags.HOLDUP)] == pytest.approx(
        [500, 0.15, 6]
    )
    assert plant.step(at_rest(plant), 3000) == pytest.approx(first, rel=1e-8)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(MOVES, st.floats(0.2, 1)), min_size=1, max_size=4),
    st.sampled_from([3e9, 3e10]),
)
def test_api_is_conserved(steps, medium_resistance):
    plant = Purification()
    plant.parameters = p = plant.parameters.changed(medium_resistance=medium_resistance)
    expected, _ = plant.api_balance()
    for moves, dt in steps:
        for _ in range(150):
            filtrate = p.feed_flow * plant.read()[tags.CONCENTRATION]
            plant.advance(moves, dt)
            held, leaving = plant.api_balance()
            expected += (p.feed_flow * p.feed_concentration - filtrate - leaving) * dt
    assert held == pytest.approx(expected, rel=1e-9)


def test_cooling_reaches_the_blend_only_after_the_drum_has_turned():
    plant = Purification()
    colder = at_rest(plant)
    colder[tags.COOLANT] -= 5
    early = plant.step(colder, 30)
    assert early[tags.SATURATION] < 68
    assert early[tags.API_INFLOW] == pytest.approx(Purification().read()[tags.API_INFLOW], rel=1e-9)
    late = plant.step(colder, 4000)
    crystals = plant.parameters.feed_flow * (130 - late[tags.CONCENTRATION])
    assert late[tags.API_FRACTION] == pytest.approx(crystals / (crystals + colder[tags.EXCIPIENT]))
    assert late[tags.API_FRACTION] > 0.16


def test_the_gas_pays_for_warming_and_drying_the_cake():
    plant = Purification()
    p, now = plant.parameters, plant.read()
    given_w = p.gas_flow * dryer.GAS_HEAT_CAPACITY * (now[tags.GAS] - now[tags.BED])
    warming = (2267 + 4180 * p.cake_moisture) * (now[tags.BED] - now[tags.TEMPERATURE])
    drying = dryer.LATENT_HEAT * (p.cake_moisture - now[tags.MOISTURE])
    assert given_w == pytest.approx(now[tags.API_INFLOW] * (warming + drying), rel=0.01)


def test_clear_liquor_passes_the_filter_by_darcys_law():
    p = PurificationParameters()
    assert throughput(p, 1.0, 0.0, 1e-4) == pytest.approx(0.01 * 110e3 / (1e-3 * 3e9))


def test_a_delay_is_the_same_for_any_step():
    delay = Delay(2.5, 0.0)
    assert [delay.advance(1.0, dt) for dt in (2.0, 1.0, 7.0)] == pytest.approx([0, 0.5, 1])


def test_every_corner_of_the_actuators_stays_physical():
    plant = Purification()
    for corner in itertools.product(*[(tag.low, tag.high) for tag in tags.ACTUATORS]):
        values = plant.step(dict(zip(at_rest(plant), corner, strict=True)), 1500)
        assert all(math.isfinite(value) and value >= 0 for value in values.values()), corner
        assert values[tags.API_FRACTION] <= 1 + 1e-12
        assert 278 < values[tags.BED] < 650


def test_a_saved_state_carries_on_exactly():
    plant, copy = Purification(), Purification()
    moves = {tag.name: tag.low for tag in tags.ACTUATORS}
    plant.step(moves, 47.3)
    copy.restore(json.loads(json.dumps(plant.save())))
    assert copy.read() == plant.read()
    assert copy.step(moves, 100) == plant.step(moves, 100)
