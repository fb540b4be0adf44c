"""The strip-film dryer over OPC UA."""

import numpy as np
import pytest

from runtime import load_scenario, read_run, simulate

pytestmark = pytest.mark.slow


def test_a_batch_and_a_changeover_give_the_numbers_of_one_process(processes):
    changes = ["parameters.wet_thickness=100e-6", "model.wet_thickness=100e-6", "duration_s=400"]
    options = [word for change in changes for word in ("--set", change)]
    processes.run("run", "strip-film", "--out", "out", *options)
    recorded = read_run(processes.folder / "out")["StripFilm"]
    expected = simulate(load_scenario("strip-film", overrides=changes))["StripFilm"]
    assert (recorded.summary["kpis"]["batches"], recorded.summary["fallbacks"]) == (1, 0)
    assert recorded.summary["kpis"] == expected.summary["kpis"]
    for series in ("true", "measured", "moves", "estimates"):
        np.testing.assert_equal(getattr(recorded, series), getattr(expected, series))
