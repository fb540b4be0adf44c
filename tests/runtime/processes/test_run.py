"""`softplant run` and `compare`, with all their processes."""

import csv
import json
import socket
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from runtime import load_scenario, read_run, simulate
from tests.support.histories import assert_same_numbers
from tests.support.processes import TANK, is_gone, posix_only, tanks, wait_until


@pytest.mark.slow
def test_the_default_run_gives_the_numbers_of_one_process(processes):
    output = processes.run("run")
    (folder,) = (processes.folder / "runs").iterdir()
    assert {path.name for path in folder.iterdir()} == {"run.sqlite", "summary.json", "report.html"}
    summary = json.loads((folder / "summary.json").read_text())
    dryer = summary["units"]["Dryer"]
    assert (summary["format"], summary["scenario"], summary["seed"]) == (1, "film-startup", 0)
    assert (dryer["controller"], dryer["samples"], dryer["fallbacks"]) == ("nmpc", 18, 0)
    assert 0 < dryer["solve_ms"]["p50"] <= dryer["solve_ms"]["p99"] <= dryer["solve_ms"]["max"]
    assert "exit_thickness_um" in output
    assert "\x1b" not in output
    assert_same_numbers(read_run(folder)["Dryer"], simulate(load_scenario("film-startup"))["Dryer"])

    report = (folder / "report.html").read_text(encoding="utf-8")
    assert report.count("<figure") >= 6
    assert "src=" not in report


def test_several_units_run_on_one_server_and_export(processes):
    scenario = tanks(processes.folder, ["A", "B"])
    # A user's own folder of this name must not shadow the package.
    (processes.folder / "controllers").mkdir()
    (processes.folder / "controllers" / "__init__.py").write_text("raise SystemExit(9)")
    processes.run("run", scenario, "--seed", 7, "--set", "B.period_s=2", "--out", "out")
    recorded = read_run(processes.folder / "out")
    assert [recorded[name].summary["samples"] for name in "AB"] == [40, 20]
    assert recorded["A"].measured["Level"][0] != recorded["B"].measured["Level"][0]

    load_scenario(TANK)
    expected = simulate(load_scenario(scenario, seed=7, overrides=["B.period_s=2"]))
    for name in "AB":
        assert_same_numbers(recorded[name], expected[name])

    processes.run("export", "out")
    with (processes.folder / "out" / "A.scans.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["Level [m]"]) for row in rows] == list(expected["A"].measured["Level"])
    assert [float(row["Level:true [m]"]) for row in rows] == list(expected["A"].true["Level"])
    assert (rows[0]["Outlet.Probe [K]"], rows[0]["Outlet.Probe:quality"]) == ("", "Bad")
    assert "already holds a run" in processes.run("run", scenario, "--out", "out", status=2)


def test_compare_runs_each_controller_on_the_same_noise(processes):
    scenario = tanks(processes.folder, ["Tank"], tuning={"tank:WideOpen": {}})
    output = processes.run("compare", scenario, "--out", "out")
    names = ("tank_Integral", "tank_WideOpen")
    integral, wide_open = (read_run(processes.folder / "out" / name)["Tank"] for name in names)
    noise = [run.measured["Level"] - run.true["Level"] for run in (integral, wide_open)]
    np.testing.assert_allclose(*noise, atol=1e-12)
    assert (integral.summary["limited_moves"], wide_open.summary["limited_moves"]) == (0, 4)
    report = (processes.folder / "out" / "report.html").read_text(encoding="utf-8")
    for run in (integral, wide_open):
        assert f"{run.summary['kpis']['final_level']:.4g}" in report
        assert f"{run.summary['kpis']['final_level']:.4g}" in output.rpartition("\nTank ")[2]


@pytest.mark.slow
@posix_only
def test_ctrl_c_leaves_a_whole_recording_and_no_process(processes):
    run = processes.start("run", TANK, "--speed", 20, "--duration", 1e6, "--out", "out")
    run.wait_for("leak = 0.1")
    children = run.children()
    run.press_ctrl_c()
    run.finish(130)
    assert len(children) == 2
    assert all(map(is_gone, children))
    folder = processes.folder / "out"
    assert json.loads((folder / "summary.json").read_text())["state"] == "stopped"
    assert (folder / "report.html").exists()
    with closing(sqlite3.connect(folder / "run.sqlite")) as database:
        assert database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    times = read_run(folder)["Tank"].time_s
    assert times[-1] >= 20
    assert set(np.diff(times)) == {0.5}


@pytest.mark.slow
def test_children_do_not_outlive_a_killed_supervisor(processes):
    run = processes.start("run", TANK, "--speed", 20, "--duration", 1e6, "--out", "out")
    run.wait_for("leak = 0.1")
    children = run.children()
    run.kill()
    wait_until(lambda: all(map(is_gone, children)))
    assert "final_level" in processes.run("report", "out")


@pytest.mark.slow
def test_a_plant_that_fails_ends_the_run_and_keeps_what_was_recorded(processes):
    output = processes.run(
        "run", TANK, "--set", "parameters.fails_at_s=7", "--out", "out", status=1
    )
    assert "error: Tank: the plant failed at 7 s: ArithmeticError: the tank burst" in output
    assert read_run(processes.folder / "out")["Tank"].time_s[-1] == 7


@pytest.mark.parametrize("command", ["run", "plant"])
@pytest.mark.slow
def test_a_port_in_use_gets_one_line(processes, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        endpoint = f"opc.tcp://127.0.0.1:{taken.getsockname()[1]}"
        output = processes.run(command, TANK, "--endpoint", endpoint, "--out", "out", status=1)
    (line,) = output.splitlines()
    assert line.startswith(f"error: cannot listen on {endpoint}: the port is in use")
    assert not (processes.folder / "out").exists()
