"""The server, as node-opcua sees it."""

from itertools import pairwise

import pytest

from tests.interop.scripts import run_script
from tests.support.processes import TANK, tanks


def test_a_pi_in_javascript_brings_the_dryer_to_its_target(node, processes):
    target = 'setpoints={"Targets.ExitSolvent"=0.02}'
    plant = processes.plant("film-startup", "--speed", "max", "--set", target)
    seen = run_script(processes, node, "dryer_pi.js", {"endpoint": plant.endpoint, "samples": 90})
    solvent = seen["exitSolvent"]
    assert solvent[0] != pytest.approx(0.02, rel=0.3)
    assert solvent[-10:] == pytest.approx([0.02] * 10, rel=0.1)
    assert not seen["owner"]
