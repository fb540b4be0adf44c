import shutil
from pathlib import Path

import pytest
import tomli_w

from runtime import InputError, load_scenario
from runtime.scenarios.loading import builtin_scenarios
from tests.support.processes import SUPPORT, TANK

TEXT = Path(TANK).read_text().replace("A tank", "A café's tank")


@pytest.fixture
def file(tmp_path):
    shutil.copy(SUPPORT / "tank.py", tmp_path)
    return tmp_path / "mine.toml"


@pytest.mark.parametrize("name", builtin_scenarios())
def test_a_shown_scenario_loads_as_the_same_scenario(name, file):
    resolved = load_scenario(name).resolved()
    file.write_text(tomli_w.dumps(resolved), encoding="utf-8")
    assert load_scenario(file).resolved() == resolved


@pytest.mark.parametrize(
    ("assignment", "complaint"),
    [
        ("duraton_s=1", "unknown key 'duraton_s'; did you mean 'duration_s'?"),
        ("Tank.noise_scal=1", "unknown key 'units.Tank.noise_scal'; did you mean 'noise_scale'?"),
        ("parameters.lag=1", "unknown key 'units.Tank.parameters.lag'; did you mean 'lag_s'?"),
        ("model.gian=1", "unknown key 'units.Tank.model.gian'; did you mean 'gain'?"),
        ("tuning.tank:Integral.gian=1", "tuning.tank:Integral.gian'; did you mean 'gain'?"),
        ("events.0.at=1", "unknown key 'units.Tank.events.0.at'; did you mean 'at_s'?"),
        ("events.0.parameters.gain=1", "'gain' cannot change during a run; these can: leak"),
        ("events.0.parameters.leak=much", "events.0.parameters.leak = 'much': input should be"),
        ("setpoints.Target.Level=1", "did you mean 'Targets.Level'?"),
        ("setpoints.Targets.Level=3", "Targets.Level: 3 is outside 0 to 2 m"),
        ("noise.Levels=1", "no sensor matches 'Levels'"),
        ("parameters.gain=nan", "parameters.gain = nan: input should be a finite number"),
        ("parameters.gain=true", "parameters.gain = true: input should be a number"),
        ("duration_s=-1", "duration_s = -1: input should be greater than 0"),
        ("period_s=0.7", "period_s (0.7) must be a multiple of scan_s (0.5)"),
        ("period_s=0.1", "must be a multiple"),
        ("format=2", "format = 2: this softplant reads format = 1"),
        ("plant=Drier", "unknown plant 'Drier'; did you mean 'Dryer'?"),
        ("plant=nowhere:Tank", "cannot load the plant 'nowhere:Tank': ModuleNotFoundError"),
        ("controller=tank:Tank", "'tank:Tank' is not a subclass of Controller"),
        ("controller=controllers:Controller", "lacks these methods: start, step"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_remedy(assignment, complaint):
    with pytest.raises(InputError) as caught:
        load_scenario(TANK, overrides=[assignment])
    assert str(caught.value).startswith(TANK)
    assert complaint in str(caught.value)


@pytest.mark.parametrize("assignment", ["seed", "=1", "events.5.at_s=1", "duration_s.x=1"])
def test_a_malformed_override_is_quoted(assignment):
    with pytest.raises(InputError, match=f"--set {assignment}: "):
        load_scenario(TANK, overrides=[assignment])


def test_overrides_reach_the_plant_but_not_the_controllers_model():
    overrides = ["parameters.gain=3", "setpoints.Targets.Level=0.5", "noise.L*=2", "noise_scale=3"]
    unit = load_scenario(TANK, overrides=overrides).units["Tank"]
    setup = unit.build_controller().setup
    assert (unit.parameters.gain, setup.model.gain) == (3, 2)
    assert (setup.tags["Targets.Level"].initial, setup.tags["Level"].noise) == (0.5, 6)
    assert "Truth.Volume" not in setup.tags


def test_unknown_names_get_the_nearest():
    with pytest.raises(InputError, match="did you mean 'film-energy'"):
        load_scenario("film-enrgy")
    with pytest.raises(InputError, match="did you mean 'nmpc'"):
        load_scenario("film-energy", controller="NMPC")
    with pytest.raises(InputError, match=r"absent\.toml: cannot be read"):
        load_scenario("absent.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_reads_the_same_as_any_editor_saves_it(file, encoding, line_end):
    file.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    scenario = load_scenario(file)
    assert scenario.description == "A café's tank under integral control"
    assert scenario.units["Tank"].table.events[0].parameters == {"leak": 0.1}


@pytest.mark.parametrize(
    ("content", "complaint"),
    [
        (TEXT.replace("= 40", "= 40,5").encode(), "line 3.*use a decimal point"),
        (TEXT.replace('"tank:Tank"', "\u201ctank:Tank\u201d").encode(), "use straight quotes"),
        (TEXT.encode("cp1252"), "line 2 is not UTF-8"),
        (b"", "'format' is missing"),
        (b"format = 1", "'units' is missing"),
        (bytes(range(256)), "text"),
        (b"#" * 4_000_001, "larger than the limit of 4 MB"),
    ],
    ids=range(7),
)
def test_an_unreadable_file_says_why(file, content, complaint):
    file.write_bytes(content)
    with pytest.raises(InputError, match=complaint):
        load_scenario(file)


def test_a_comment_may_be_in_any_code_page(file):
    file.write_bytes(("# 60 °C\n" + Path(TANK).read_text()).encode("cp1252"))
    assert load_scenario(file).duration_s == 40


def test_one_key_of_a_nested_table_keeps_the_defaults_of_the_others():
    def mpc(*overrides):
        unit = load_scenario("purification-tracking", overrides=overrides).units["Purification"]
        return unit.choices["mpc-pid"].tuning.mpc.model_dump()

    expected = mpc()
    expected["rate_weights"]["gas"] = 7
    assert mpc("tuning.mpc-pid.mpc.rate_weights.gas=7") == expected
