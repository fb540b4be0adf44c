"""A long recording's stored extremes, and the verdict that is found through them."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from plant_sim import Limit
from plant_sim.tags import scanned
from runtime import load_scenario
from runtime.loop.records import Exchange
from runtime.loop.simulation import Simulation
from runtime.results.recording.reader import open_recording
from runtime.results.recording.series import STRETCH_ROWS
from runtime.results.recording.writer import Recorder
from runtime.results.report.evidence import evidence
from runtime.results.report.results import write_results
from runtime.results.report.verdict import judge
from tests.support.processes import TANK

COUNT = 3000


def record(folder, levels, targets=1.5, first=0, limits=(), overrides=()):
    """A scan and a sample each second. From a ``first`` above 0, it resumes there."""
    scenario = load_scenario(TANK, overrides=overrides)
    unit = scenario.units["Tank"]
    unit = replace(unit, requirements=replace(unit.requirements, limits=limits))
    simulation, recorder = Simulation(unit, 0, None, print), Recorder(scenario, folder, first > 0)
    recorder.add_unit(simulation)
    recorder.rewind("Tank", first - 1, first)
    names = [tag.name for tag in scanned(unit.tags)]
    for time_s, both in enumerate(np.broadcast(levels, targets), first):
        row = simulation.scan.true.copy()
        row[[names.index("Level"), names.index("Targets.Level")]] = both
        recorder.add_scan(
            "Tank", replace(simulation.scan, time_s=time_s, true=row, measured=row), 0
        )
        recorder.add_exchange("Tank", Exchange(time_s, time_s, moves={"Valve": both[0]}))
    recorder.open()
    recorder.close("finished")


def execute(folder, statement):
    with closing(sqlite3.connect(folder / "run.sqlite")) as database, database:
        return database.execute(statement).fetchall()


def noise(count=COUNT, seed=0):
    return np.random.default_rng(seed).standard_cauchy(count)


def assert_extremes_are_true(folder, max_rows):
    with open_recording(folder) as recording:
        whole, thinned = recording.history("Tank"), recording.history("Tank", max_rows)
    for pick in (
        lambda h: (h.time_s, h.true["Level"]),
        lambda h: (h.sample_time_s, h.moves["Valve"]),
    ):
        (time_s, values), (ends_s, extremes) = pick(whole), pick(thinned)
        assert len(ends_s) <= max_rows
        assert (ends_s[-1], extremes[-1]) == (time_s[-1], values[-1])
        seen = time_s == time_s[-1]
        for span, pair in zip(
            ends_s[:-1].reshape(-1, 2), extremes[:-1].reshape(-1, 2), strict=True
        ):
            seen |= (within := (span[0] <= time_s) & (time_s <= span[1]))
            assert sorted(pair) == [values[within].min(), values[within].max()]
        assert seen.all()


@pytest.mark.parametrize("max_rows", [20, 200, 1000])
@pytest.mark.parametrize("count", [COUNT, 40 * STRETCH_ROWS])
def test_stored_extremes_are_those_of_the_rows(tmp_path, count, max_rows):
    record(tmp_path, noise(count))
    assert execute(tmp_path, "SELECT count(*) FROM extremes") == [(2 * (count // STRETCH_ROWS),)]
    assert_extremes_are_true(tmp_path, max_rows)


def test_they_are_what_a_long_run_is_read_from(tmp_path):
    record(tmp_path, noise())
    execute(tmp_path, "DROP TRIGGER extremes_update_scans")
    execute(tmp_path, "UPDATE scans SET measured = 'x' WHERE time_s < 2000")
    with open_recording(tmp_path) as recording:
        assert recording.history("Tank", 200).true["Level"].max() == noise().max()


def test_they_follow_a_resumed_run_and_whoever_removes_rows(tmp_path):
    record(tmp_path, noise())
    record(tmp_path, noise(seed=1), first=2000)
    for table in ("scans", "samples"):
        execute(tmp_path, f"DELETE FROM {table} WHERE time_s < 100 OR time_s > 4800")
    assert_extremes_are_true(tmp_path, 200)


def test_a_backlog_neither_outruns_them_nor_swells_a_bounded_file(tmp_path):
    record(tmp_path, noise(15_000), overrides=["recording.max_mb=1"])
    assert (tmp_path / "run.sqlite").stat().st_size < 1.5e6
    assert execute(tmp_path, "SELECT max(last_s) > 14900 FROM extremes") == [(1,)]
    assert_extremes_are_true(tmp_path, 200)


def test_a_recording_without_them_is_read_whole_and_gains_them_when_resumed(tmp_path):
    record(tmp_path, noise())
    added = "SELECT type, name FROM sqlite_master WHERE name LIKE 'extremes%' ORDER BY name DESC"
    for kind, name in execute(tmp_path, added):
        execute(tmp_path, f"DROP {kind} {name}")
    assert_extremes_are_true(tmp_path, 200)
    record(tmp_path, noise(10), first=COUNT)
    assert execute(tmp_path, "SELECT min(first_s) FROM extremes") == [(0,)]
    assert_extremes_are_true(tmp_path, 200)


@pytest.mark.parametrize("max_rows", [200, 1000, COUNT])
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({}, "Level kept its limit"),
        ({1301: 1.25}, "Level reached 1.25 at 1301 s, past its limit of 1."),
        ({7: 1.1, 2001: 1.8}, "Level reached 1.8 at 2001 s, past its limit of 1.5."),
    ],
)
def test_a_moving_limit_is_judged_scan_by_scan(tmp_path, changes, words, max_rows):
    targets = np.where(np.arange(COUNT) < 1310, 1.0, 1.5)
    levels = targets - 0.01
    # Thinned, this dip would come after the high values and so meet the wrong set point.
    levels[1311], levels[-100:] = 0.5, np.nan
    levels[list(changes)] = list(changes.values())
    record(tmp_path, levels, targets, limits=[Limit("Level", high="Targets.Level")])
    with open_recording(tmp_path) as recording:
        specification = recording.units["Tank"].specification
        found = evidence(recording, "Tank", recording.history("Tank", max_rows))
        assert judge(found, specification) == judge(recording.history("Tank"), specification)
    assert words in judge(found, specification).text


def test_a_verdict_says_when_the_earliest_scans_are_gone(tmp_path):
    record(tmp_path, np.r_[3, np.full(200, 1.5)], limits=[Limit("Level", high=2)])
    write_results(tmp_path)
    assert "are judged from" not in (tmp_path / "report.html").read_text(encoding="utf-8")
    execute(tmp_path, "DELETE FROM scans WHERE time_s < 100")
    write_results(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Level kept its limit. Limits are judged from 100 s" in page


@pytest.mark.parametrize("change", ["DELETE FROM scans", "UPDATE scans SET wall_s = 1"])
def test_a_change_in_the_middle_hides_none_of_its_neighbours(tmp_path, change):
    record(tmp_path, noise())
    execute(tmp_path, f"{change} WHERE time_s = 2500")
    assert_extremes_are_true(tmp_path, 200)
