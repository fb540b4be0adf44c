"""What a report opens with."""

from dataclasses import replace

import pytest

from plant_sim import Limit, Trend
from runtime import load_scenario, simulate
from runtime.results.report.charts import UnitCharts
from runtime.results.report.panel import Area
from runtime.results.report.verdict import judge
from tests.support.processes import SUPPORT, tanks


def run_of(scenario, **options):
    loaded = load_scenario(scenario, **options)
    ((name, unit),) = loaded.units.items()
    return simulate(loaded)[name], unit


@pytest.fixture
def tank(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(SUPPORT)
    return lambda duration_s=90, **unit: run_of(tanks(tmp_path, ["Tank"], duration_s, **unit))


@pytest.mark.parametrize(
    ("options", "passed", "words"),
    [
        ({}, True, "within 1.46 to 1.54 m"),
        ({"duration_s": 3}, False, "outside 1.46 to 1.54 m"),
        ({"duration_s": 3, "expect": [{"tag": "Level", "high": 2}]}, True, "Beyond what was"),
        ({"expect": [{"tag": "Level", "high": 1.2}]}, False, "expected Level at most 1.2"),
        ({"tuning": {"tank:Integral": {"fails_from_s": 0}}}, False, "never gave a move"),
    ],
)
def test_the_verdict(tank, options, passed, words):
    run, unit = tank(**options)
    verdict = judge(run, unit.requirements)
    assert verdict.passed is passed
    assert words in verdict.text


def test_a_run_that_has_not_ended_has_not_passed(tank):
    run, unit = tank()
    verdict = judge(run, unit.requirements, has_ended=False)
    assert verdict.passed is None
    assert verdict.text.startswith("Still going, or killed. So far: ")


def test_a_limit_that_was_passed_on_the_way_is_told(tank):
    run, unit = tank()
    verdict = judge(run, replace(unit.requirements, limits=[Limit("Level", low=1.1)]))
    assert verdict.text == "Off specification: Level reached 1 at 0 s, past its limit of 1.1."


def test_a_failed_expectation_is_charted_first(tank):
    table = {"tag": "Truth.Volume", "high": 4.0, "from_s": 10}
    run, unit = tank(expect=[table])
    _, figure = next(UnitCharts({"": run}, (), unit.requirements, [table]).figures())
    bound = next(mark for mark in figure[0].marks if mark.label == "expected")
    assert (bound.x.tolist(), bound.y.tolist()) == ([10, 90], [4, 4])


def test_a_start_up_opens_with_the_profile_and_its_band_and_not_with_a_dot():
    run, unit = run_of("film-startup", controller="pid")
    charts = UnitCharts({"": run}, unit.build_plant(0).charts(), unit.requirements)
    title, figure = next(charts.figures())
    (band,) = (mark for mark in figure[0].marks if isinstance(mark, Area))
    assert title == "Solvent along the dryer"
    assert band.y[:, 0] == pytest.approx((0.009, 0.011))


def test_no_product_is_no_verdict():
    run, unit = run_of("film-startup", controller="pid", duration_s=400)
    assert judge(run, unit.requirements).passed is None


def test_a_trend_with_more_tags_than_colours_tells_them_apart(tank):
    run, unit = tank(duration_s=3)
    charts = UnitCharts({"": run}, [Trend("Many", ("Truth.Volume",) * 20)], unit.requirements)
    (panel,) = dict(charts.figures())["Trends"]
    assert len({(mark.colour, mark.dash) for mark in panel.marks if mark.label}) == 20
