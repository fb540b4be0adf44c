import json

import numpy as np
import pytest

from plant_sim.strip_film import StripFilmParameters
from runtime import load_scenario
from tests.support.curves import FREE_VOLUME, free_volume_fit, moisture_curve, write_curve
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


def test_a_failed_fit_says_so_first_and_leaves_no_scenario(processes):
    time_s = np.arange(30.0)
    write_curve(processes.folder / "a.csv", "Level (m)", 2 - np.exp(-time_s / 7), time_s)
    output = processes.run("fit", TANK, "a.csv", "--parameter=fails_at_s", "--out=fit", status=1)
    said = [line for line in output.splitlines() if not line.startswith("simulation")]
    assert said[0] == "FAILED: fails_at_s has no effect on these data"
    assert {path.name for path in (processes.folder / "fit").iterdir()} == {
        "fit.json",
        "report.html",
    }
    assert not json.loads((processes.folder / "fit" / "fit.json").read_text())["passed"]


def test_a_dry_run_shows_each_experiments_own_part_and_fits_nothing(processes):
    time_s = np.arange(30.0)
    for name in ("a", "b"):
        write_curve(processes.folder / f"{name}.csv", "Level (m)", 1 + time_s / 30, time_s)
    write_curve(processes.folder / "valve.csv", "Valve", [0.5, 0.8], [0, 12])
    flags = ("--start=5", "--start=b.csv:20", "--tare=3", "--dry-run", "--out=dry")
    flags += ("--condition=gain=2", "--condition=a.csv:gain=4", "--condition=Tank.gain=3")
    output = " ".join(processes.run("fit", TANK, "a.csv+valve.csv", "b.csv", *flags).split())
    assert "a.csv (+1) Level 25 0 to 24 s" in output
    assert "b.csv Level 10 0 to 9 s" in output
    assert "Valve (input) 2 -5 to 7 s 0.5 to 0.8" in output
    assert "warning: --tare has no effect" in output
    assert "warning: --condition gain=2 has no effect, as Tank.gain=3 follows it" in output
    assert output.count("has no effect") == 2
    (page,) = (processes.folder / "dry").iterdir()
    assert page.read_text().count("<figure") == 4


def test_a_logged_step_gives_a_model_and_gains_unless_it_was_too_short(processes):
    time_s = np.arange(0, 600, 2.0)
    kelvins = 20 + 10 * (1 - np.exp(-np.maximum(time_s - 12, 0) / 80))
    write_curve(processes.folder / "a.csv", "T1,Q1", np.c_[kelvins, 40 + 0 * time_s], time_s)
    command = ("identify", "a.csv", "--input=Q1", "--output=T1")
    assert "give --before" in processes.run(*command, status=2)
    output = processes.run(*command, "--before=Q1=0", "--out=whole")
    assert "0.25 exp(-12 s) / (80 s + 1)" in output
    (channel,) = json.loads((processes.folder / "whole" / "identify.json").read_text())["channels"]
    assert channel["pi"]["integral_s"] == pytest.approx(80, rel=0.01)
    output = processes.run(*command, "--before=Q1=0", "--end=50", "--out=short", status=1)
    assert output.startswith("FAILED: Q1 -> T1: the gain of 0.25 is extrapolated")
