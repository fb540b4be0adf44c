"""What keeps a run going for days: restarts, checkpoints, retention, metrics and soaking."""

import json
import time
import urllib.error
import urllib.request

import numpy as np
import psutil
import pytest
from prometheus_client.parser import text_string_to_metric_families

from runtime import load_scenario, read_run, simulate
from runtime.results.recording.reader import open_recording
from tests.support.clients import unit_client
from tests.support.histories import assert_same_numbers
from tests.support.processes import TANK, free_endpoint, tanks, wait_until

TUNING = "tuning.tank:Integral"

pytestmark = pytest.mark.slow


def get(url):
    try:
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
            return answer.read().decode()
    except urllib.error.HTTPError as error:
        with error:
            return error.code


def scrape(address):
    families = text_string_to_metric_families(get(f"http://{address}/metrics"))
    samples = (sample for family in families for sample in family.samples)
    return {
        (each.name, *(each.labels[k] for k in sorted(each.labels))): each.value for each in samples
    }


def test_dead_children_are_restarted_and_the_metrics_tell(processes):
    flags = ("--speed", 10, "--duration", 1e6, "--metrics-port", 0, "--log-format", "json")
    run = processes.start("run", TANK, *flags, "--out", "out")
    plant = run.wait_for(r"Metrics at http://(\S+)/metrics")[1]
    run.wait_for("leak = 0.1")
    metrics = scrape(plant)
    assert metrics["softplant_tag_value", "setpoint", "Targets.Level", "Tank"] == 1.2
    assert metrics["softplant_owner_info", "tank:Integral", "Tank"] == 1
    assert metrics["softplant_solve_seconds_bucket", "+Inf", "Tank"] >= 19
    assert get(f"http://{plant}/readyz") == get(f"http://{plant}/healthz") == "ok\n"

    run.child("controller").kill()
    wait_until(lambda: run.output.count("took over") == 2)
    killed_at = time.time()
    run.child("plant").kill()
    resumed_s = float(run.wait_for(r"at ([\d.]+) s: carrying on")[1])
    wait_until(lambda: run.output.count("took over") == 3)
    groups = json.loads(get(f"http://{plant}/targets"))
    found = {group["labels"]["process"]: scrape(group["targets"][0]) for group in groups}
    assert found["controller-Tank"]["softplant_controller_reconnects_total", "Tank"] == 1
    assert found["supervisor"]["softplant_restarts_total", "plant"] == 1
    assert found["plant"]["softplant_takeovers_total", "Tank"] >= 2
    lines = [json.loads(line) for line in run.stop(130).splitlines()]
    assert "plant ended by signal 9; restarting in 0.25 s" in [line["message"] for line in lines]

    with open_recording(processes.folder / "out") as recording:
        wall_s = {scan.time_s: wall for wall, scan in recording.scans("Tank")}
    assert set(np.diff(list(wall_s))) == {0.5}
    assert killed_at - wall_s[resumed_s] < 1


def test_a_controller_is_ready_only_with_a_server(processes):
    controller = processes.start(
        "control", TANK, "--endpoint", free_endpoint(), "--metrics-port", 0
    )
    address = controller.wait_for(r"Metrics at http://(\S+)/metrics")[1]
    assert (get(f"http://{address}/healthz"), get(f"http://{address}/readyz")) == ("ok\n", 503)


def test_a_child_that_keeps_dying_ends_a_finite_run(processes):
    output = processes.run("run", TANK, "--set", f"{TUNING}.exits_at_s=3", status=1)
    assert "restarting in 2 s" in output
    assert "error: controller-Tank ended with status 7, 5 times in a row" in output


def test_a_failed_or_slow_unit_holds_up_no_other(processes):
    scenario = tanks(processes.folder, ["Failing", "Slow", "Sound"], duration_s=12)
    changes = (
        "Failing.parameters.fails_at_s=2",
        f"Slow.{TUNING}.slow_at_s=2",
        f"Slow.{TUNING}.slow_for_s=2",
    )
    flags = (*(f"--set={change}" for change in changes), "--speed", 3, "--out", "out")
    assert "error: Failing: the plant failed at 2 s" in processes.run(
        "run", scenario, *flags, status=1
    )
    summaries = {name: run.summary for name, run in read_run(processes.folder / "out").items()}
    assert summaries["Slow"]["fallbacks"] > 3
    assert [summaries["Sound"][key] for key in ("samples", "missed_deadlines")] == [12, 0]


def test_a_resumed_run_gives_the_numbers_of_an_unbroken_one_and_replays(processes):
    faults = '{tag="Level", kind="noise", size=0.05}, {tag="Valve", kind="slow", size=2}'
    changes = [f"events.0.faults=[{faults}]", "events.0.ramp_s=10"]
    flags = [*(f"--set={change}" for change in changes), "--out", "out", "--resume"]
    processes.run("run", TANK, *flags, "--duration", 24.5)
    assert "recorded with seed = 0, not 1" in processes.run(
        "run", TANK, *flags, "--seed", 1, status=2
    )
    processes.run("run", TANK, *flags)
    unbroken = simulate(load_scenario(TANK, overrides=changes))["Tank"]
    assert_same_numbers(read_run(processes.folder / "out")["Tank"], unbroken)
    assert "40 samples: the same moves" in processes.run("replay", "out")


def test_retention_bounds_the_recording(processes):
    flags = ("--speed", 1e9, "--duration", 15_000, "--set", "recording.max_mb=1", "--out", "out")
    processes.plant(TANK, *flags).finish()
    times = read_run(processes.folder / "out")["Tank"].time_s
    assert 0 < times[0] < 14_000 < times[-1] == 15_000
    assert set(np.diff(times)) == {0.5}
    assert (processes.folder / "out" / "run.sqlite").stat().st_size < 2.5e6


@pytest.mark.skipif(not psutil.LINUX, reason="only Linux can limit another process's files")
async def test_a_full_disk_raises_an_alarm_and_control_goes_on(processes):
    run = processes.start("run", TANK, "--speed", 20, "--duration", 1e6, "--out", "out")
    run.wait_for("took over")
    second = processes.plant(TANK, "--resume", "--out", "out")
    assert "out is in use by another run" in second.finish(1)
    async with unit_client(run.endpoint, "Tank") as scada:
        server, unlimited = run.child("plant"), psutil.RLIM_INFINITY
        server.rlimit(psutil.RLIMIT_FSIZE, (1, unlimited))
        await scada.until("Alarms.RecordingFailed.ActiveState.Id", bool)
        await scada.write("Targets.Level", 0.6)
        await scada.until("Level", lambda level: level < 0.7)
        server.rlimit(psutil.RLIMIT_FSIZE, (unlimited, unlimited))
        await scada.until("Alarms.RecordingFailed.ActiveState.Id", lambda active: not active)
    run.stop(130)
    assert set(np.diff(read_run(processes.folder / "out")["Tank"].time_s)) == {0.5}
