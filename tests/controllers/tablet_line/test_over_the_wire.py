"""The tablet line through real processes."""

import numpy as np
import pytest

from plant_sim.tablet_line import tags
from runtime import load_scenario, read_run, simulate

pytestmark = pytest.mark.slow


def test_the_lqi_over_opc_ua_gives_the_numbers_of_one_process(processes):
    processes.run("run", "tablet-line", "--duration", 750, "--seed", 2, "--out", "out")
    recorded = read_run(processes.folder / "out")["TabletLine"]
    scenario = load_scenario("tablet-line", seed=2, overrides=["duration_s=750"])
    expected = simulate(scenario)["TabletLine"]
    assert (recorded.summary["controller"], recorded.summary["fallbacks"]) == ("lqi", 0)
    for series in ("true", "measured", "moves", "estimates"):
        np.testing.assert_equal(getattr(recorded, series), getattr(expected, series))
    assert recorded.true[tags.API_FRACTION][-1] > 0.157
