"""Campaigns on a local cluster, and on a real scheduler with two workers."""

import csv
import json
import shlex
import sys
from contextlib import nullcontext

import pytest

from runtime import InputError, load_scenario, simulate
from runtime.studies.campaign.cases import Range, plan, require_figure
from runtime.studies.campaign.store import open_store
from runtime.studies.cluster import open_pool
from tests.support.processes import TANK, free_port, posix_only

CAMPAIGN = (
    *("campaign", TANK, "--seeds", 12, "--duration", 1000, "--by", "-final_level"),
    *("--controller", "tank:Integral", "--controller", "tank:WideOpen"),
    *("--vary", "parameters.gain=20%", "--vary", "parameters.fails_at_s=600:2400"),
)


def cases(folder):
    with (folder / "cases.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.slow
@posix_only
def test_results_survive_an_interruption_and_a_killed_worker_and_repeat_over_opc_ua(processes):
    alone = processes.start(*CAMPAIGN, "--workers", 1, "--out", "alone")
    alone.wait_for(r"\d+ of 24 done")
    alone.press_ctrl_c()
    assert "carries on" in alone.finish(130)
    output = processes.run(*CAMPAIGN, "--workers", 1, "--out", "alone", status=1)
    assert "24 to run" not in output
    expected = cases(processes.folder / "alone")
    failed = [case for case in expected if case["failure"]]
    assert failed == [case for case in expected if float(case["parameters.fails_at_s"]) < 999.5]
    assert f"error: {len(failed)} of 24 cases failed" in output
    assert "the tank burst" in failed[0]["failure"]

    port, dask = free_port(), (sys.executable, "-m", "dask")
    address, quiet = f"tcp://127.0.0.1:{port}", ("--host", "127.0.0.1", "--no-dashboard")
    spare = ("--dashboard-address", "127.0.0.1:0")
    processes.spawn(*dask, "scheduler", "--port", port, *quiet, *spare)
    worker = (*dask, "worker", address, "--nthreads", 1, "--no-nanny", *quiet, *spare)
    workers = [processes.spawn(*worker) for _ in range(2)]
    for each in workers:
        each.wait_for("Registered to")
    shared = processes.start(*CAMPAIGN, "--scheduler", address, "--out", "shared")
    shared.wait_for("1 of 24 done")
    workers[0].kill()
    assert "24 of 24 done" not in shared.output
    shared.finish(1)
    assert cases(processes.folder / "shared") == expected

    sound = [c for c in expected if not c["failure"] and c["controller"] == "tank:Integral"]
    worst = min(sound, key=lambda case: float(case["final_level"]))
    assert worst["command"] in output
    processes.run(*shlex.split(worst["command"])[1:], "--out", "again")
    summary = json.loads((processes.folder / "again" / "summary.json").read_text())
    assert summary["units"]["Tank"]["kpis"]["final_level"] == float(worst["final_level"])
    other = processes.run(*CAMPAIGN, "--set", "noise_scale=2", "--out", "alone", status=2)
    assert "another scenario or other ranges" in other


def test_each_case_gives_the_numbers_of_a_run_with_its_seed(processes):
    processes.run("campaign", TANK, "--seeds", 2, "--workers", 1, "--out", "out")
    for figure in list(cases(processes.folder / "out")[0])[2:-2]:
        require_figure(figure, load_scenario(TANK))
    runs = [simulate(load_scenario(TANK, seed=seed))["Tank"] for seed in (0, 1)]
    found = [float(case["final_level"]) for case in cases(processes.folder / "out")]
    assert found == [run.summary["kpis"]["final_level"] for run in runs]


def test_draws_stay_in_range_and_do_not_depend_on_the_number_of_seeds():
    scenario = load_scenario("film-startup")
    ranges = [Range.parse("parameters.mass_transfer=10%", scenario)]
    few, many = (plan(scenario, ["pid"], seeds, ranges) for seeds in (3, 30))
    assert few == many[:3]
    drawn = [json.loads(case.overrides[0].partition("=")[2]) for case in many]
    assert 0.0171 <= min(drawn)[0] < 0.018 < 0.02 < max(drawn)[0] <= 0.0209
    assert all(first / last == pytest.approx(9.5, rel=1e-4) for first, _, last in drawn)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("parameters.feed_solvnt=5%", "did you mean 'units.Dryer.parameters.feed_solvent'"),
        ("parameters.feed_solvent=a lot", "write KEY=LOW:HIGH"),
        ("parameters.feed_solvent=0.5:1.5", "feed_solvent = 1.5: input should be less"),
    ],
)
def test_a_faulty_range_is_refused_before_anything_runs(text, complaint):
    scenario = load_scenario("film-startup")
    with pytest.raises(InputError, match=complaint):
        plan(scenario, ["pid"], 1, [Range.parse(text, scenario)])


def test_the_keys_in_which_a_stored_campaign_differs_are_named(tmp_path):
    with open_store(tmp_path, {"scenario": {"units": {"A": {"noise_scale": 2}}, "seed": 1}}):
        pass
    asked = {"scenario": {"units": {"A": {"scan_s": 1}}, "seed": 1}}
    complaint = r"it has units\.A\.noise_scale=2, no units\.A\.scan_s; give"
    with pytest.raises(InputError, match=complaint), open_store(tmp_path, asked):
        pass


def test_workers_beside_a_scheduler_get_a_warning(monkeypatch):
    monkeypatch.setattr("distributed.Client", lambda *_, **__: nullcontext())
    said = []
    with open_pool("the cluster", 2, said.append):
        assert "--workers has no effect" in said[0]
