"""Any one sensor may be wrong: the ice keeps its limit, and the alarm names that sensor."""

import pytest

from controllers.lyo import optimize
from plant_sim.lyo import LyoParameters, tags
from runtime import load_scenario, simulate

pytestmark = pytest.mark.slow


def run(*overrides, seed=0, duration_s=13000, controller=None):
    changes = ["scan_s=60", "tuning.policy.replan_s=1e5", *overrides]
    scenario = load_scenario(
        "lyo-temperature",
        seed=seed,
        duration_s=duration_s,
        overrides=changes,
        controller=controller,
    )
    return simulate(scenario)["Lyo"]


def fault(tag, kind, size, at_s=3000):
    return f'events=[{{at_s={at_s}, faults=[{{tag="{tag}", kind="{kind}", size={size}}}]}}]'


def alarms(history):
    return {event.message for event in history.events if event.kind == "alarm"}


@pytest.mark.parametrize(
    ("tag", "kind", "size", "seed"),
    [
        (tags.DRYING, "bias", -1, 0),
        (tags.DRYING, "bias", -1, 1),
        (tags.DRYING, "bias", -1, 2),
        (tags.BOTTOM, "bias", -2, 3),
        (tags.BOTTOM, "drift", -4e-4, 4),
        (tags.VAPOUR, "bias", -0.4, 5),
        (tags.SHELF, "bias", -8, 6),
        (tags.ELAPSED, "bias", -2990, 7),
    ],
)
def test_a_wrong_sensor_is_named_and_the_ice_still_rides_its_limit(tag, kind, size, seed):
    history = run(fault(tag, kind, size), "parameters.resistance_factor=1.1", seed=seed)
    assert alarms(history) == {f"the controller distrusts: {tag}"}
    assert history.summary["kpis"]["max_product_temperature_k"] < 243.1
    # The back-off widens when the thermocouple is gone.
    back_off_k = history.estimates[tags.BACK_OFF][-1]
    assert back_off_k < (0.7 if tag == tags.BOTTOM else 0.2)
    assert history.true[tags.WARMEST][-1] == pytest.approx(243 - back_off_k, abs=0.15)


@pytest.mark.parametrize(
    "written",
    [
        f'tag="{tags.BOTTOM}", kind="noise", size=1.5',
        f'tag="{tags.PRESSURE}", kind="sine", size=2.5, period_s=2000',
    ],
)
def test_a_restless_reading_does_not_take_the_ice_past_its_limit(written):
    history = run(f"events=[{{at_s=3000, faults=[{{{written}}}]}}]", seed=9)
    assert history.summary["kpis"]["max_product_temperature_k"] < 243.05


@pytest.mark.parametrize("at_s", [400, 1400])
def test_a_thermocouple_that_jumps_early_in_a_load_is_left_out(at_s):
    history = run(fault(tags.BOTTOM, "bias", -3, at_s), seed=8)
    assert alarms(history) == {f"the controller distrusts: {tags.BOTTOM}"}
    assert history.summary["kpis"]["max_product_temperature_k"] < 243.1


@pytest.mark.parametrize(
    "change", ["resistance_factor=1.4", "shelf_heat_transfer=32", "chamber_pressure=8"]
)
def test_a_real_upset_is_blamed_on_no_sensor(change):
    history = run(f"events=[{{at_s=6000, parameters={{{change}}}}}]")
    assert not any("distrusts" in alarm for alarm in alarms(history))
    assert history.true[tags.WARMEST][-1] == pytest.approx(242.9, abs=0.15)


@pytest.mark.parametrize("size", [-1, 1])
def test_the_next_load_is_dried_with_the_detector_wrong_throughout(size):
    history = run(fault(tags.DRYING, "bias", size), duration_s=46500)
    assert history.true[tags.LOAD][-1] == 3
    assert (
        history.summary["kpis"]["drying_time_h"]
        < 1.03 * optimize(LyoParameters()).drying_time_s / 3600
    )
    assert history.summary["kpis"]["max_product_temperature_k"] < 243.1


def test_a_stuck_shelf_is_named_and_its_thermometer_is_not():
    history = run(fault(tags.SHELF_SETPOINT, "stuck", 0), duration_s=11000)
    assert f"not following the controller: {tags.SHELF_SETPOINT}" in alarms(history)
    assert not any("distrusts" in alarm for alarm in alarms(history))


@pytest.mark.parametrize("controller", ["policy", "fixed"])
@pytest.mark.parametrize(("limit", "value"), [(tags.TEMPERATURE_LIMIT, 215), (tags.SHELF_LOW, 300)])
def test_a_limit_that_cannot_be_met_is_named_and_the_ice_stays_cold(controller, limit, value):
    event = f'events=[{{at_s=600, setpoints={{"{limit}"={value}}}}}]'
    history = run(event, duration_s=10000, controller=controller)
    assert f"cannot be reached: {limit}" in alarms(history)
    assert history.summary["kpis"]["max_product_temperature_k"] < 243.1
