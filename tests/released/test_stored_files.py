"""Files as each format's first release wrote them. Never change one: add the next format's."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from opcua_nodes.security import SecurityFolder
from plant_sim.settings import leaves
from runtime import load_scenario, read_run, simulate
from runtime.files.text import read_toml
from runtime.plc.maps.loading import load_map
from runtime.results.report.results import write_results
from tests.support.processes import TANK

STORED = Path(__file__).with_name("format_1")
FAULT = 'events.0.faults=[{tag="Level",kind="bias",size=0.1}]'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "out").mkdir()
    with closing(sqlite3.connect(tmp_path / "out" / "run.sqlite")) as database:
        database.executescript((STORED / "run.sql").read_text())
    return tmp_path / "out"


def test_a_recording_opens_and_gives_its_summary(folder):
    stored = leaves(json.loads((STORED / "summary.json").read_text()))
    assert stored.items() <= leaves(write_results(folder)).items()
    run = read_run(folder)["Tank"]
    assert run.measured["Level"][-1] - run.true["Level"][-1] == pytest.approx(0.1, abs=0.04)


def test_a_checkpoint_resumes(folder, processes):
    processes.run("run", TANK, "--set", FAULT, "--resume", "--out", folder)
    unbroken = simulate(load_scenario(TANK, overrides=[FAULT]))["Tank"]
    resumed = read_run(folder)["Tank"]
    assert list(resumed.measured["Level"]) == pytest.approx(list(unbroken.measured["Level"]))


def test_a_scenario_keeps_every_value():
    stored = leaves(read_toml(STORED / "site.toml"))
    assert stored.items() <= leaves(load_scenario(STORED / "site.toml").resolved()).items()


@pytest.mark.parametrize("name", ["map.toml", "map.csv"])
def test_a_tag_map_opens(name):
    tag_map = load_map(STORED / name)
    assert (tag_map.units, len(tag_map.tags), tag_map.problems) == (["Tank"], 5, [])


def test_a_campaign_carries_on(processes, tmp_path):
    (tmp_path / "study").mkdir()
    with closing(sqlite3.connect(tmp_path / "study" / "campaign.sqlite")) as database:
        database.executescript((STORED / "campaign.sql").read_text())
    flags = ("--seeds", 2, "--vary", "parameters.gain=20%", "--out", "study")
    assert "2 cases, 0 to run" in processes.run("campaign", TANK, *flags)


def test_a_user_of_a_security_folder_logs_in(tmp_path):
    shutil.copy(STORED / "access.json", tmp_path)
    folder = SecurityFolder(tmp_path)
    assert [folder.log_in("anna", each) for each in ("password123", "other")] == ["operator", None]
