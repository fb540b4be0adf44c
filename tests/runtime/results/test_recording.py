import sqlite3
from contextlib import closing
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime import InputError, load_scenario, read_run
from runtime.cli import sessions
from runtime.errors import RunError
from runtime.loop.records import Event
from runtime.loop.simulation import Simulation
from runtime.results.recording.export import export_csv
from runtime.results.recording.reader import open_recording
from runtime.results.recording.thinning import thin
from runtime.results.recording.writer import Recorder
from runtime.results.report.results import write_results
from tests.support.processes import TANK


def record_start(folder, source=TANK, events=()):
    """A recording that was stopped before its first sample."""
    scenario = load_scenario(source)
    recorder = Recorder(scenario, folder)
    for unit in scenario.units.values():
        simulation = Simulation(unit, 0, None, print)
        recorder.add_unit(simulation)
        recorder.add_scan(unit.name, simulation.scan, 0.0)
        for event in events:
            recorder.add_event(unit.name, event)
    recorder.open()
    recorder.close("stopped")


@pytest.mark.parametrize("source", [TANK, "film-startup"])
def test_a_run_stopped_at_once_still_gets_a_report(tmp_path, source):
    record_start(tmp_path, source)
    assert write_results(tmp_path)["state"] == "stopped"
    assert "Moves against their limits" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_plants_failure_is_the_verdict_however_many_events_came_before(tmp_path):
    writes = [Event(0, "write", "Valve = 1")] * 5000
    record_start(tmp_path, events=[*writes, Event(0, "alarm", "the plant failed at 0 s: burst")])
    write_results(tmp_path)
    assert "Failed: the plant failed" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_state_that_json_cannot_hold_is_told_of_and_costs_no_rows(tmp_path):
    scenario = load_scenario(TANK)
    (unit,) = scenario.units.values()
    recorder, simulation = Recorder(scenario, tmp_path), Simulation(unit, 0, None, print)
    recorder.add_unit(simulation)
    recorder.open()
    recorder.set_checkpoint(unit.name, {"plant": {"open": {1, 2}}})
    recorder.add_scan(unit.name, simulation.scan, 0.0)
    with pytest.raises(RunError, match=f"cannot save the state of {unit.name}: .* set "):
        recorder.close("stopped")
    with open_recording(tmp_path) as recording:
        assert recording.count("scans", unit.name) == 1


def test_a_clients_text_is_neither_markup_nor_a_formula(tmp_path):
    record_start(tmp_path, events=[Event(0, "owner", "=<script>")])
    write_results(tmp_path)
    assert "=&lt;script&gt;" in (tmp_path / "report.html").read_text(encoding="utf-8")
    with open_recording(tmp_path) as recording:
        export_csv(recording, tmp_path)
    assert ",'=<script>" in (tmp_path / "Tank.events.csv").read_text()


def test_what_is_not_a_recording_is_refused_with_the_cause(tmp_path):
    record_start(tmp_path / "inner")
    with pytest.raises(InputError, match=r"holds no run\.sqlite; did you mean .*inner"):
        read_run(tmp_path)
    (tmp_path / "run.sqlite").write_text("not a database, though long enough to look like one")
    with pytest.raises(InputError, match="cannot be read as a recording"):
        read_run(tmp_path)
    (tmp_path / "run.sqlite").write_text("")
    with pytest.raises(InputError, match="is not a softplant recording"):
        read_run(tmp_path)
    with closing(sqlite3.connect(tmp_path / "inner" / "run.sqlite")) as database:
        database.execute("PRAGMA user_version = 99")
    with pytest.raises(InputError, match="has format 99"):
        read_run(tmp_path / "inner")


@given(st.integers(1, 3000), st.integers(2, 200), st.integers(0, 2**32))
def test_thinning_keeps_the_extremes_and_the_order_of_time(count, max_rows, seed):
    rows = np.random.default_rng(seed).standard_cauchy((count, 3))
    rows[:, 0] = np.arange(count)
    rows[1::3, 2] = np.nan
    remaining = iter(rows)
    thinned = thin(lambda n: np.reshape([*islice(remaining, n)], (n, 3)), count, max_rows)
    assert len(thinned) <= max_rows
    if max_rows > 2:
        np.testing.assert_equal(thinned[-1], rows[-1])
    assert (np.diff(thinned[:, 0]) >= 0).all()
    for extreme in (np.nanmin, np.nanmax):
        np.testing.assert_equal(extreme(thinned, axis=0), extreme(rows, axis=0))


def test_a_stop_does_not_wait_for_the_charts_of_a_large_recording(tmp_path, monkeypatch, capsys):
    record_start(tmp_path)
    sessions.present(tmp_path)
    assert (tmp_path / "report.html").exists()
    (tmp_path / "summary.json").unlink()
    monkeypatch.setattr(sessions, "_REPORTED_AT_A_STOP_BYTES", 1000)
    sessions.present(tmp_path)
    assert (tmp_path / "summary.json").exists()
    assert not (tmp_path / "report.html").exists()
    assert f"softplant report {tmp_path}" in "".join(capsys.readouterr())


def test_a_recording_that_cannot_be_opened_leaves_its_folder_unlocked(tmp_path):
    (tmp_path / "run.sqlite").mkdir()
    with pytest.raises(RunError, match="cannot write"):
        Recorder(load_scenario(TANK), tmp_path).open()
    assert not (tmp_path / "run.lock").exists()
