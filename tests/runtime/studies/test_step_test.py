import numpy as np
import pytest

from runtime import InputError
from runtime.files.logs.log import Log
from runtime.files.logs.options import LogOptions
from runtime.studies.step_test.analysis import analyse
from tests.support.curves import write_curve

TIME_S = np.arange(600.0)
STEP = 30 + 10.0 * (TIME_S >= 200)
NOISE = np.random.default_rng(0).normal(0, 0.1, len(TIME_S))
ANSWER = 20 * (1 - np.exp(-np.maximum(TIME_S - 200, 0) / 40)) + NOISE


@pytest.fixture
def analysed(tmp_path):
    def analysed(moved=STEP, answer=ANSWER, spare=NOISE, **options):
        path = write_curve(tmp_path / "step.csv", "u,y,v", np.c_[moved, answer, spare], TIME_S)
        return analyse(Log([path], LogOptions(**options)), ["u"], ["y"], {}, None, None)

    return analysed


def test_a_sentinel_in_an_input_is_no_step(analysed):
    moved = np.where(TIME_S == 400, 999.9, STEP)
    with pytest.raises(InputError, match=r"--missing=999\.9"):
        analysed(moved)
    test = analysed(moved, missing=["999.9"])
    assert test.identified.channels[0].gain == pytest.approx(2, rel=0.01)
    assert test.warnings == test.failures == []


def test_an_output_that_was_not_at_rest_is_named(analysed):
    assert "not at rest" in analysed(answer=ANSWER + 0.015 * TIME_S).warnings[0]


def test_so_is_a_spare_column_that_was_stepped(analysed):
    assert analysed(spare=1.0 * (TIME_S > 400)).warnings[0].startswith("'v' was stepped too")


def test_so_is_a_flag_with_nothing_to_act_on(analysed):
    (warning,) = analysed(missing=["-1"]).warnings
    assert warning.startswith("--missing -1 has no effect")


def test_one_value_before_serves_each_input_that_it_lists(tmp_path):
    later = np.where(TIME_S < 300, 1.0, 2.0)
    answer = sum(1 - np.exp(-np.maximum(TIME_S - at_s, 0) / 30) for at_s in (0, 0, 300))
    path = write_curve(tmp_path / "a.csv", "u,v,y", np.c_[1 + 0 * later, later, answer], TIME_S)
    test = analyse(Log([path], LogOptions()), ["u,v"], ["y"], {"u,v": 0}, None, None)
    assert [each.values[0] for each in test.inputs.values()] == [0, 0]
