import json
import sys

import pytest

from runtime import InputError, load_scenario
from runtime.studies.cluster import Pool, open_pool
from runtime.studies.stress.plan import Plan
from tests.support.processes import PLANTED, posix_only

TUNING = "tuning.planted:Pi"


def plan(source=PLANTED, *overrides, controllers=(), **options):
    scenario = load_scenario(source, overrides=overrides)
    return Plan(scenario, list(scenario.units.values()), controllers, **options)


def verdicts(*overrides, **options):
    finished = filter(None, plan(PLANTED, *overrides, **options).run(Pool()))
    return {trial.case.name: verdict for trial, verdict in finished}


def broken(found):
    return {name: {rule for rule, _ in v.failures} for name, v in found.items() if v.failures}


def test_a_sound_controller_passes_every_case():
    found = verdicts()
    assert broken(found) == {}
    assert len(found) == 1 + 4 + 2 + 2 * 8 + 2 * 3 + 3 + 1
    assert found["Targets.Level to 2 and back"].out_of_reach == ["Targets.Level"]
    assert "period_s from 0.1 to 4 s, not 5 s" in found["period of 5 s"].refusal


def test_windup_is_caught():
    failed = broken(verdicts(f"{TUNING}.winds_up=true"))
    assert "recovers" in failed["Valve stuck"]
    assert "undisturbed" not in failed


def test_too_much_gain_is_caught():
    failed = broken(verdicts(f"{TUNING}.gain=12", only=["undisturbed", "disturbance"]))
    assert len(failed) == 3
    assert all("settles" in rules for rules in failed.values())


def test_a_controller_that_pushes_the_wrong_way_is_worse_than_hold_though_it_saturates():
    failed = broken(verdicts(f"{TUNING}.gain=-0.3", only=["undisturbed"]))
    assert "no worse than hold" in failed["undisturbed"]


def test_a_valve_that_stays_shut_after_a_fault_is_no_target_out_of_reach():
    failed = broken(verdicts(f"{TUNING}.trips_above=1.75", only=["Level spike", "undisturbed"]))
    assert failed == {"Level spike": {"recovers"}}


def test_an_alarm_that_is_always_on_excuses_nothing():
    lazy = f"{TUNING}.gain=0", f'{TUNING}.alarms={{"Targets.Level"=1e9}}'
    found = verdicts(*lazy, only=["set point"])
    assert not any(verdict.out_of_reach for verdict in found.values())
    assert len(broken(found)) == 4


def test_hold_does_not_settle_and_a_plant_that_fails_fails_its_case():
    assert broken(verdicts(controllers=["hold"], only=["undist"])) == {"undisturbed": {"settles"}}
    burst = verdicts("parameters.fails_at_s=50", only=["undisturbed"])["undisturbed"]
    assert [(rule, "the tank burst" in found) for rule, found in burst.failures] == [("runs", True)]


def test_a_broken_limit_is_caught_unless_no_controller_could_know_of_the_fault():
    found = verdicts("parameters.gain=2.4", "model.gain=2.4", only=["to 2 and", "Level drift"])
    assert broken(found) == {"Targets.Level to 2 and back": {"keeps the limits"}}


def test_every_tag_of_every_plant_gets_its_cases_and_quick_takes_three_of_a_kind():
    trials = plan("site", controllers=["hold"]).trials
    for unit in load_scenario("site").units.values():
        subjects = {trial.case.name.split()[0] for trial in trials if trial.unit == unit.name}
        tags = {tag.name for tag in unit.tags if tag.role in ("sensor", "actuator", "setpoint")}
        assert subjects >= tags | set(unit.plant_kind.disturbances)
    quick = plan("film-startup", controllers=["pid"], only=["Solvent bias"], is_quick=True)
    assert [trial.case.name[:7] for trial in quick.trials] == ["Point01", "Point10", "Point18"]


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"controllers": ["hodl"]}, "did you mean 'hold'"),
        ({"only": ["Valve stuk"]}, "no such case; did you mean 'Valve stuck'"),
    ],
)
def test_what_matches_nothing_is_refused(options, complaint):
    with pytest.raises(InputError, match=complaint):
        plan(**options)


def test_without_dask_one_process_does_the_work(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    said = []
    with open_pool(None, None, said.append) as pool:
        assert dict(pool.run(abs, {"a": [-2]}, str)) == {"a": 2}
    assert 'the extra "campaign"' in said[0]
    with pytest.raises(InputError, match="need Dask"), open_pool(None, 2, said.append):
        pass


def test_a_failure_is_written_as_a_scenario_that_run_repeats(processes):
    flags = ("--set", f"{TUNING}.winds_up=true", "--only", "Valve s", "--workers", 1)
    output = processes.run("stress", PLANTED, *flags, "--out", "out", status=1, PYTHONPATH="")
    assert "3 of 3 done" in output
    summary = json.loads((processes.folder / "out" / "stress.json").read_text())
    assert (summary["format"], summary["passed"]) == (1, False)
    stuck = next(case for case in summary["cases"] if case["name"] == "Valve stuck")
    again = processes.run("run", f"out/{stuck['scenario']}", status=1, PYTHONPATH="")
    assert stuck["failures"][0]["found"] in again
    assert "does not recover" in (processes.folder / "out" / "report.html").read_text()


@pytest.mark.slow
@posix_only
def test_it_exits_with_0_when_all_pass_and_keeps_its_verdicts_when_stopped(processes):
    processes.run("stress", PLANTED, "--only", "period", "--out", "whole")
    assert json.loads((processes.folder / "whole" / "stress.json").read_text())["passed"]
    long = processes.start("stress", PLANTED, "--settle", 5000, "--only", "fault", "--out", "part")
    long.wait_for(r"\d+ of 22 done")
    long.press_ctrl_c()
    long.finish(130)
    summary = json.loads((processes.folder / "part" / "stress.json").read_text())
    assert (summary["state"], summary["passed"], bool(summary["cases"])) == ("stopped", False, True)


def test_a_case_is_chosen_by_its_whole_name_though_that_holds_a_list():
    (trial,) = plan("film-continuous", controllers=["pid"], only=["mass_transfer up"]).trials
    assert "[" in trial.case.name
    (same,) = plan("film-continuous", controllers=["pid"], only=[trial.case.name]).trials
    assert same.case == trial.case
