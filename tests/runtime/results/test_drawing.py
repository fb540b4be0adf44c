import re
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from runtime.results.report.drawing import as_html
from runtime.results.report.panel import Axis, Panel
from runtime.results.report.scales import Scale


def drawn(panel):
    """The pieces of the panel's first mark, each as rows of x and y. y grows downwards."""
    outline = ElementTree.fromstring(as_html([panel])).find("div/svg/svg/path").get("d")
    return [np.array(piece.split(), dtype=int).reshape(-1, 2) for piece in outline.split("M")[1:]]


def test_a_long_line_is_short_on_the_page_and_keeps_its_spikes_and_gaps():
    values = np.random.default_rng(0).uniform(4, 6, 200_000)
    values[[1234, 1235, 100_000]] = 10, 0, np.nan
    panel = Panel("", y=Axis(low=0, high=10))
    panel.line(np.arange(len(values)), values, "red")
    before, after = drawn(panel)
    assert len(before) + len(after) < 4400
    assert np.ptp(before[:, 1]) == pytest.approx(5 * np.ptp(after[:, 1]), rel=0.01)


@pytest.mark.parametrize(("steps", "is_level_first"), [("after", True), ("before", False)])
def test_a_step_holds_on_the_side_that_is_asked(steps, is_level_first):
    panel = Panel("")
    panel.line([0, 1], [0, 1], "red", steps=steps)
    ((start, corner, end),) = drawn(panel)
    assert list(corner) == ([end[0], start[1]] if is_level_first else [start[0], end[1]])


@pytest.mark.parametrize(
    ("axis", "values", "labels"),
    [
        (Axis(low=0, high=0.3), [], "0 0.1 0.2 0.3"),
        (Axis(), [-20, np.nan, 20, np.inf], "-20 -10 0 10 20"),
        (Axis(), [101325.01, 101325.03], "101325.01 101325.015 101325.02 101325.025 101325.03"),
        (Axis(), [0, 4e9], "0 1e9 2e9 3e9 4e9"),
        (Axis(is_logarithmic=True), [0, 1e-9, 1e-6], "1e-9 1e-8 1e-7 1e-6"),
        (Axis(), [1e200, 3e200], "1e200 1.5e200 2e200 2.5e200 3e200"),
        (Axis(is_logarithmic=True), [1, 1 + 3e-16], "0.9 0.95 1 1.05 1.1"),
        (Axis(is_logarithmic=True), [1, 10], "1 2 5 10"),
        (Axis(is_logarithmic=True), [0, -1], "-1 -0.75 -0.5 -0.25 0"),
    ],
)
def test_ticks_are_round_numbers(axis, values, labels):
    assert " ".join(Scale(axis, [np.array(values)]).ticks(5)[1]) == labels


@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=6), st.booleans())
def test_any_numbers_and_any_text_can_be_drawn(points, is_logarithmic):
    x, y = np.reshape(points, (-1, 2)).T
    panel = Panel('"<b>', Axis("<b>"), Axis("&", is_logarithmic=is_logarithmic))
    panel.line(x, y, "red", "<b>", steps="after")
    panel.dots(x, y, "red")
    panel.area(x, (0, y), "red")
    page = as_html([panel])
    assert ElementTree.fromstring(page).find(".//b") is None
    assert not re.search("nan|inf", page)


def test_long_texts_keep_to_their_room():
    names = [f"controllers:Mine{index}" for index in range(4)]
    panel = Panel("", Axis("<x> " * 50, -0.6, 3.6, names=names))
    texts = ElementTree.fromstring(as_html([panel] * 3)).findall("div[1]/svg/text[title]")
    assert [text.findtext("title") for text in texts] == [*names, panel.x.label]
    first, second, *_, label = texts
    assert float(first.get("textLength")) < float(second.get("x")) - float(first.get("x"))
    assert label.text.endswith("…")


def test_a_value_between_two_gaps_can_be_seen():
    panel = Panel("")
    panel.line(range(5), [1, np.nan, 2, np.nan, 3], "red")
    assert [np.ptp(piece[:, 0]) > 0 for piece in drawn(panel)] == [True] * 3
