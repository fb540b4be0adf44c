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


@pytest.mark.parametrize("name", load_scenario("site").units)
def test_every_unit_carries_on_exactly_from_a_checkpoint(name):
    unit = load_scenario("site").units[name]
    first, second = (Simulation(unit, 5, None, lambda event: None) for _ in range(2))
    for _ in range(77):
        first.advance()
    second.restore(json.loads(json.dumps(first.save())))
    for _ in range(40):
        np.testing.assert_equal(vars(second.advance()), vars(first.advance()))
    assert second.scorecard.summary() == first.scorecard.summary()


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
