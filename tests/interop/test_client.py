"""The server, as node-opcua sees it."""

import re
import subprocess
import sys
from itertools import pairwise

import pytest

from tests.interop.scripts import run_script
from tests.support.processes import Processes, tanks

POLICIES = ["Basic256Sha256", "Aes128_Sha256_RsaOaep", "Aes256_Sha256_RsaPss"]
PASSWORD = "correct horse battery"

pytestmark = pytest.mark.slow


def serve(processes, units, *arguments):
    scenario = tanks(processes.folder, units, noise_scale=0)
    return processes.plant(scenario, "--speed", "max", "--out", "run", *arguments)


@pytest.fixture(scope="module")
def plain(node, module_processes):
    with Processes(module_processes.folder / "plain") as processes:
        processes.folder.mkdir()
        job = {"endpoint": serve(processes, ["Plain"]).endpoint, "unit": "Plain"}
        return run_script(processes, node, "scada.js", [job])


@pytest.fixture(scope="module")
def encrypted(node, module_processes):
    processes = module_processes
    processes.run("security", "init", "pki")
    add_user = [sys.executable, "-P", "-m", "runtime", "security", "add-user", "pki", "anna"]
    subprocess.run(
        [*add_user, "--role", "operator"],
        input=PASSWORD.encode(),
        cwd=processes.folder,
        check=True,
    )
    plant = serve(processes, POLICIES, "--security", "pki")
    login = {"endpoint": plant.endpoint, "user": "anna"}
    jobs = [login | {"unit": policy, "policy": policy} for policy in POLICIES]

    def tour(jobs):
        return run_script(processes, node, "scada.js", jobs, INTEROP_PASSWORD=PASSWORD)

    untrusted = tour(jobs[:1])[POLICIES[0]]
    processes.run("security", "trust", "pki", plant.wait_for(r"security trust \S+ (\w+)")[1])
    return tour(jobs) | {"untrusted": untrusted}


@pytest.fixture(params=["Plain", *POLICIES])
def seen(request):
    tour = request.getfixturevalue("plain" if request.param == "Plain" else "encrypted")
    assert "error" not in tour[request.param], tour[request.param]["error"]
    return tour[request.param] | {"unit": request.param}


def test_browsing_finds_tags_with_ranges_and_units(seen):
    found = seen["browse"]
    assert seen["unit"] in found["objects"]
    assert {"Level", "Outlet", "Valve", "Loop"} <= set(found["tank"])
    assert (found["low"], found["high"], found["units"]) == (0, 4, "m")


def test_writes_are_checked_and_methods_answer(seen):
    assert seen["writes"] == {
        "real": "Good",
        "tooHigh": "BadOutOfRange",
        "text": "BadTypeMismatch",
        "sensor": "BadNotWritable",
        "stirrer": 20.5,
        "claim": "Good",
        "owner": "node",
        "release": "Good",
    }


def test_a_deadband_thins_a_slow_ramp(seen):
    steps = [after - before for before, after in pairwise(seen["levels"])]
    assert len(steps) >= 3
    assert all(0.2 < step < 0.3 for step in steps)


def test_history_has_every_scan(seen):
    values = seen["history"]["values"]
    assert len(values) == 41
    assert values == sorted(values)
    assert set(seen["levels"]) <= set(values)
    assert seen["history"]["bounds"] == ["BadBoundNotFound"] * 2


def test_an_alarm_is_refreshed_and_acknowledged(seen):
    assert seen["alarm"] == {
        "refresh": "Good",
        "raised": {"active": True, "acked": False},
        "ack": "Good",
        "after": {"active": True, "acked": True},
    }


def test_a_client_is_refused_until_it_is_trusted(encrypted):
    assert re.search("Bad(CertificateUntrusted|SecurityChecks)", encrypted["untrusted"]["error"])


def test_a_pi_in_javascript_brings_the_dryer_to_its_target(node, processes):
    target = 'setpoints={"Targets.ExitSolvent"=0.02}'
    plant = processes.plant("film-startup", "--speed", "max", "--set", target)
    seen = run_script(processes, node, "dryer_pi.js", {"endpoint": plant.endpoint, "samples": 90})
    solvent = seen["exitSolvent"]
    assert solvent[0] != pytest.approx(0.02, rel=0.3)
    assert solvent[-10:] == pytest.approx([0.02] * 10, rel=0.1)
    assert not seen["owner"]
