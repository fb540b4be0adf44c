import json

import numpy as np
import pytest

from plant_sim.strip_film import StripFilmParameters
from runtime import load_scenario
from tests.support.curves import FREE_VOLUME, free_volume_fit, moisture_curve
from tests.support.processes import TANK


def test_the_free_volume_parameters_are_recovered_and_predict_other_conditions(processes):
    output = processes.run(*free_volume_fit(processes.folder, seed=0))
    assert "simulation 1: reduced chi-squared" in output
    found = json.loads((processes.folder / "fit" / "fit.json").read_text())["parameters"]
    for name in FREE_VOLUME:
        assert found[name]["low"] < getattr(StripFilmParameters(), name) < found[name]["high"]
    unit = load_scenario(processes.folder / "fit" / "fitted.toml").units["StripFilm"]
    fitted = {name: getattr(unit.parameters, name) for name in FREE_VOLUME}
    assert fitted == {name: getattr(unit.model, name) for name in FREE_VOLUME}
    assert fitted == {name: found[name]["value"] for name in FREE_VOLUME}
    for other in ((320.15, 0.5), (335.15, 0.2)):
        predicted = moisture_curve(*other, wet_thickness=158e-6, **fitted)
        np.testing.assert_allclose(
            predicted, moisture_curve(*other, wet_thickness=158e-6), atol=0.003
        )


@pytest.mark.slow
def test_an_exported_run_gives_back_its_plant_as_a_scenario_that_runs(processes):
    changes = ("parameters.lag_s=8", "parameters.gain=2.4", "events.0.parameters.leak=0")
    processes.run("run", TANK, *(f"--set={change}" for change in changes), "--out", "run")
    processes.run("export", "run")
    processes.run("fit", TANK, "run/Tank.scans.csv", "--parameter", "lag_s,gain", "--out", "fit")
    found = json.loads((processes.folder / "fit" / "fit.json").read_text())["parameters"]
    assert [found[name]["value"] for name in found] == pytest.approx([8, 2.4], rel=2e-3)
    assert "final_level" in processes.run("run", "fit/fitted.toml", PYTHONPATH="")
