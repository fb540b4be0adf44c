"""The commands that start no server, and the flags that stop one from starting."""

import sys
import tomllib

import pytest
from typer.testing import CliRunner

from runtime import InputError
from runtime.cli import app
from runtime.cli.options import credentials
from runtime.plc.modbus import require_pymodbus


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
        ("campaign lyo-flux --by -drying_tim_h", "did you mean 'drying_time_h'?"),
        ("rtd site --unit Purification --controller lqi", "Purification has no controller 'lqi'"),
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


def test_a_missing_extra_is_named_with_a_command_that_needs_no_clone(monkeypatch):
    monkeypatch.setitem(sys.modules, "pymodbus", None)
    with pytest.raises(InputError, match=r'pip install "softplant\[modbus\]"'):
        require_pymodbus("--modbus-port")


def test_a_security_folder_that_had_to_be_made_is_told(tmp_path):
    command = ["security", "add-user", str(tmp_path / "pki"), "otto", "--role", "viewer"]
    said = [CliRunner().invoke(app, command, input="turning knobs\n").output for _ in range(2)]
    assert ["Made the new security folder" in each for each in said] == [True, False]


def test_a_new_plants_command_can_be_typed_though_its_name_has_a_space(tmp_path):
    said = CliRunner().invoke(app, ["new", str(tmp_path / "mix tank")]).output
    assert said.endswith(f'softplant run "{tmp_path / "mix tank" / "scenario.toml"}"\n')


def test_a_check_against_a_scenario_warns_of_the_plants_flags():
    command = ["bridge", "--map", "none.toml", "--check", "--scenario", "film-startup"]
    said = [CliRunner().invoke(app, command + flags).output for flags in ([], ["--user", "otto"])]
    assert ["have no effect with --scenario" in each for each in said] == [False, True]


def test_a_client_warns_of_a_security_folder_that_is_not_there(tmp_path, capsys):
    credentials(tmp_path, None)
    assert not capsys.readouterr().err
    credentials(tmp_path / "pik", None)
    assert "pik is a new security folder" in capsys.readouterr().err
