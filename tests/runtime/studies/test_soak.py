import json
from dataclasses import replace

import numpy as np
import pytest

from runtime import load_scenario
from runtime.loop.simulation import Simulation
from runtime.results.recording.reader import open_recording
from runtime.results.recording.writer import Recorder
from runtime.studies.soak.audit import audit
from tests.support.processes import TANK

TUNING = "tuning.tank:Integral"


def audited(folder, spoil=lambda scan: scan, wall_s=lambda time_s: time_s, kills=()):
    scenario = load_scenario(TANK)
    recorder, simulation = (
        Recorder(scenario, folder),
        Simulation(scenario.units["Tank"], 0, None, str),
    )
    recorder.add_unit(simulation)
    for _ in range(400):
        if (scan := spoil(simulation.advance())) is not None:
            recorder.add_scan("Tank", scan, wall_s(scan.time_s))
    recorder.open()
    recorder.close("finished")
    with open_recording(folder) as recording:
        return audit(recording, "Tank", 1.0, kills)


def test_the_audit_finds_a_gap_a_jump_drift_and_a_loss(tmp_path):
    def jump(scan):
        return replace(scan, measured=scan.measured + 0.3 * (scan.time_s > 50) * np.eye(6)[2])

    assert set(vars(audited(tmp_path / "a")).values()) == {0}
    assert (
        audited(tmp_path / "b", lambda scan: None if scan.time_s == 9 else scan).missing_scans == 1
    )
    assert audited(tmp_path / "c", jump).invalid_moves == 2
    assert audited(tmp_path / "d", wall_s=lambda t: 1.01 * t).drift_s == pytest.approx(1.8, abs=0.1)
    restarted = audited(tmp_path / "e", wall_s=lambda t: t + 10 * (t > 100), kills=[103])
    assert (restarted.lost_s, restarted.drift_s) == (2.5, 0)


def failed_checks(processes):
    summary = json.loads((processes.folder / "out" / "soak.json").read_text())
    return summary, {check["name"] for check in summary["checks"] if check["passed"] is False}


def test_a_soak_catches_a_leak_and_a_stall(processes):
    planted = ("leaks_bytes=200000", "slow_at_s=8", "slow_for_s=1")
    flags = [f"--set={TUNING}.{change}" for change in planted]
    processes.run("soak", TANK, "--for", "8s", "--speed", 4, *flags, "--out", "out", status=1)
    assert failed_checks(processes)[1] == {"controller-Tank: memory", "Tank: fallbacks"}


@pytest.mark.slow
def test_a_short_soak_with_chaos_passes(processes):
    output = processes.run("soak", TANK, "--for", "40s", "--speed", 5, "--chaos", "--out", "out")
    summary, failed = failed_checks(processes)
    assert (summary["passed"], failed) == (True, set())
    assert {fault["kind"] for fault in summary["faults"]} >= {"freeze", "drop", "churn", "kill"}
    assert "recovered in" in output


@pytest.mark.parametrize("text", ["soon", "0s", "5 weeks"])
def test_a_soaks_length_is_checked(processes, text):
    assert "give a time such as" in processes.run("soak", TANK, "--for", text, status=2)
