"""The purification train through real processes."""

import numpy as np

from plant_sim.purification import tags
from runtime import load_scenario, read_run, simulate


def test_the_cascade_over_opc_ua_gives_the_numbers_of_one_process(processes):
    processes.run("run", "purification-tracking", "--duration", 400, "--seed", 2, "--out", "out")
    recorded = read_run(processes.folder / "out")["Purification"]
    scenario = load_scenario("purification-tracking", seed=2, overrides=["duration_s=400"])
    expected = simulate(scenario)["Purification"]
    assert (recorded.summary["controller"], recorded.summary["fallbacks"]) == ("mpc-pid", 0)
    for series in ("true", "measured", "moves", "estimates"):
        np.testing.assert_equal(getattr(recorded, series), getattr(expected, series))
    slave_setpoint = recorded.estimates[tags.TEMPERATURE_SETPOINT]
    assert slave_setpoint[-1] < slave_setpoint[0] - 1
