"""The commands that start no server, and the flags that stop one from starting."""

import sys
import tomllib

import pytest


def test_list_show_and_tags_describe_the_default_scenario(processes):
    listed = [line.split()[:3] for line in processes.run("list").splitlines()]
    assert ["film-startup", "Dryer", "nmpc,"] in listed
    shown = tomllib.loads(processes.run("show", "film-startup", "--set", "seed=4"))
    assert (shown["seed"], shown["units"]["Dryer"]["period_s"]) == (4, 200)
    tags = [line.split()[:6] for line in processes.run("tags", "film-startup").splitlines()]
    assert ["ns=2;s=Dryer.Zone1.AirSetpoint", "actuator", "K", "303.15", "to", "348.15"] in tags


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("run film-startop", "did you mean 'film-startup'?"),
        ("run --speed 0", "give a number above 0, or max"),
        ("run --speed nan", "give a number above 0, or max"),
        ("run --seed -1", "seed = -1"),
        ("run --endpoint opc.tcp://127.0.0.1:99999", "is not an endpoint"),
        ("run --out process-0.log/x", "is a file, not a folder"),
        ("control film-startup --unit Drier", "did you mean 'Dryer'?"),
        ("report nowhere", "nowhere holds no run.sqlite"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(processes, arguments, complaint):
    (line,) = processes.run(*arguments.split(), status=2).splitlines()
    assert complaint in line


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import runtime.cli, runtime.processes.head_start", {"numpy", "pydantic", "asyncua"}),
        (
            "import runtime.processes.plant as h, runtime as r;"
            "from runtime.scenarios.loading import builtin_scenarios as b;"
            "[r.load_scenario(name) for name in b()]",
            {"do_mpc", "casadi", "filterpy", "matplotlib"},
        ),
    ],
    ids=["help", "server"],
)
def test_heavy_libraries_load_only_where_needed(processes, statement, unwanted):
    code = f"import sys; {statement}; print(*sys.modules)"
    loaded = set(processes.spawn(sys.executable, "-c", code).finish().split())
    assert "runtime" in loaded
    assert not loaded & unwanted
