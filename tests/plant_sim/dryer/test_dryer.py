"""The dryer against its reference figures, and as a moving web."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from plant_sim import Role
from plant_sim.dryer import Dryer, DryerParameters, layout
from plant_sim.tags import with_role

ZONE_ENDS_M = [1.2, 1.8, 3.0]


def air(*temperatures):
    return dict(zip(layout.AIR_SETPOINT, np.broadcast_to(temperatures, 3).tolist(), strict=True))


def at_zone_ends(**parameters):
    dryer = Dryer(DryerParameters(**parameters))
    dryer.step(air(333.15), 3600)
    profile = dryer.profile()
    return {name: np.interp(ZONE_ENDS_M, profile["position"], profile[name]) for name in profile}


def test_meets_the_reference_table_and_is_near_the_paper():
    film = at_zone_ends()
    removed = 100 * (1 - film["solvent"] / 0.77)
    assert removed == pytest.approx([80.80, 96.55, 98.33], abs=0.1)
    assert film["thickness"] * 1e6 == pytest.approx([443.4, 371.7, 364.7], abs=1)
    assert film["temperature"] == pytest.approx([316.5, 332.8, 333.1], abs=0.1)
    assert removed == pytest.approx([79.3, 94.5, 98.6], abs=2.1)


def test_printed_parameters_remove_only_half_the_solvent():
    solvent = at_zone_ends(parameter_set="printed")["solvent"][-1]
    assert 1 - (solvent / (1 - solvent)) / (0.77 / 0.23) == pytest.approx(0.55, abs=0.01)


def test_converges_to_second_order_in_the_grid():
    coarse, middle, fine = (at_zone_ends(nodes=nodes)["solvent"] for nodes in (5, 9, 17))
    assert (coarse - middle) / (middle - fine) == pytest.approx(4, abs=0.5)


@pytest.mark.parametrize(
    ("temperatures", "solvent"), [((339.3,), 0.01), ((324.3,), 0.05), ((336, 303.15, 305.3), 0.05)]
)
def test_reference_steady_states(temperatures, solvent):
    values = Dryer().step(air(*temperatures), 4200)
    assert values[layout.EXIT_SOLVENT] == pytest.approx(solvent, rel=0.005)


def test_points_have_no_value_until_the_tip_reaches_them():
    dryer = Dryer()
    for elapsed_s in range(100, 3601, 100):
        values = dryer.step(air(333.15), 100)
        reached = [not math.isnan(values[name]) for name in layout.SOLVENT]
        assert reached == [200 * point <= elapsed_s for point in range(1, 19)]
    assert values[layout.EXIT_SOLVENT] == values[layout.SOLVENT[-1]]


def test_air_lags_its_set_point():
    values = Dryer().step(air(343.15, 333.15, 323.15), 60)
    change = 10 * (1 - 1 / math.e)
    measured = [values[name] for name in layout.AIR_TEMPERATURE]
    assert measured == pytest.approx([333.15 + change, 333.15, 333.15 - change])


def test_wetter_feed_travels_with_the_film_and_humid_air_acts_at_once():
    dryer = Dryer()
    before = dryer.step(air(333.15), 3600)
    dryer.parameters = dryer.parameters.changed(feed_solvent=0.8)
    after = dryer.step(air(333.15), 700)
    changed = [abs(after[name] - before[name]) > 1e-9 for name in layout.SOLVENT]
    assert changed == [True] * 3 + [False] * 15

    dryer.parameters = dryer.parameters.changed(air_vapour_pa=2000.0)
    assert dryer.step(air(333.15), 100)[layout.EXIT_SOLVENT] > 1.05 * after[layout.EXIT_SOLVENT]


@settings(derandomize=True, deadline=None, max_examples=12)
@given(st.lists(st.floats(1e-9, 60), min_size=1, max_size=10), st.floats(303.15, 348.15))
def test_the_way_time_is_cut_does_not_matter(steps, temperature):
    whole, cut = Dryer(), Dryer()
    for dt in [*steps, 800 - sum(steps)]:
        values = cut.step(air(temperature), dt)
    assert values == pytest.approx(whole.step(air(temperature), 800), rel=2e-4, nan_ok=True)


def test_readings_are_steady_between_casts():
    dryer = Dryer()
    steady = dryer.step(air(333.15), 3610)
    assert dryer.step(air(333.15), 3.7) == pytest.approx(steady, rel=2e-3)


def test_restored_state_carries_on_exactly():
    first, second = Dryer(), Dryer()
    first.step(air(340.0), 433.3)
    second.restore(json.loads(json.dumps(first.save())))
    np.testing.assert_equal(second.step(air(320.0), 250), first.step(air(320.0), 250))
    with pytest.raises(ValueError, match="nodes"):
        Dryer(DryerParameters(nodes=5)).restore(first.save())


@settings(derandomize=True, deadline=None, max_examples=10)
@given(
    st.builds(
        DryerParameters,
        feed_solvent=st.floats(0.05, 0.95),
        wet_thickness=st.floats(1e-4, 0.005),
        air_vapour_pa=st.floats(1, 5000),
        heat_transfer=st.floats(10, 1000),
        nodes=st.just(4),
    ),
    st.tuples(*[st.floats(303.15, 348.15)] * 3),
)
def test_reads_every_sensor_and_truth_tag_within_its_range(parameters, temperatures):
    dryer = Dryer(parameters)
    values = dryer.step(air(*temperatures), 3600)
    tags = with_role(dryer.tags(), Role.SENSOR, Role.TRUTH)
    assert values.keys() == {tag.name for tag in tags}
    assert [tag.name for tag in tags if not tag.allows(values[tag.name])] == []


@pytest.mark.parametrize(
    ("solvent", "thickness", "off_spec"),
    [(0.0105, 4e-4, 0), (0.0115, 4e-4, 1), (0.0085, 4e-4, 1), (0.01, 4.3e-4, 1)],
)
def test_off_spec_film(solvent, thickness, off_spec):
    kpi = {kpi.name: kpi for kpi in Dryer().kpis()}["off_spec_fraction"]
    values = {layout.EXIT_SOLVENT: solvent, layout.EXIT_THICKNESS: thickness, layout.TARGET: 0.01}
    assert kpi.value(values) == off_spec
    assert math.isnan(kpi.value(values | {layout.EXIT_SOLVENT: math.nan}))
