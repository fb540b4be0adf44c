"""Writes the report of a run, and the report that compares several."""

from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import tomli_w

from plant_sim.results import Stack
from runtime.loop.records import History
from runtime.results.recording import layout
from runtime.results.recording.reader import Recording, open_recording, recording_path
from runtime.results.report.charts import UnitCharts
from runtime.results.report.evidence import evidence
from runtime.results.report.figures import figure_rows
from runtime.results.report.page import Page
from runtime.results.report.panel import Figure
from runtime.results.report.stacks import STRETCH_HEADINGS, stretches
from runtime.results.report.summary import write_summary
from runtime.results.report.verdict import judge

_MAX_POINTS = 5000
_MAX_EVENTS = 200
_STATES = {
    "finished": "",
    "stopped": "The run was stopped.",
    "running": "The run was still going, or had been killed, when this was written.",
}


def write_results(folder: Path) -> dict[str, Any]:
    """Write report.html and the summary beside the recording. Returns the summary."""
    with open_recording(folder) as recording:
        summary = write_summary(recording, beside := recording_path(folder).parent)
        _page(recording.about["name"], {"": recording}).save(beside / layout.REPORT)
    return summary


def write_comparison(folders: Mapping[str, Path], out: Path) -> dict[str, dict[str, Any]]:
    """Write report.html in ``out``, overlaying the runs. Returns each one's summary."""
    with ExitStack() as stack:
        runs = {label: stack.enter_context(open_recording(at)) for label, at in folders.items()}
        name = next(iter(runs.values())).about["name"]
        _page(f"{name}: {', '.join(runs)}", runs).save(out / layout.REPORT)
        return {label: recording.summary() for label, recording in runs.items()}


def _page(title: str, runs: Mapping[str, Recording]) -> Page:
    first = next(iter(runs.values()))
    about, scenario = first.about, first.about["scenario"]
    page = Page(title)
    page.paragraph(scenario["description"])
    histories = {
        name: {label: recording.history(name, _MAX_POINTS) for label, recording in runs.items()}
        for name in first.units
    }
    figures = {
        name: UnitCharts(
            histories[name],
            unit.charts,
            unit.specification,
            scenario["units"][name].get("expect", ()),
        ).figures()
        for name, unit in first.units.items()
    }
    foremost = _add_verdicts(page, runs, histories)
    for title, figure in islice(figures[foremost], 1):
        page.figure(f"{foremost}: {title}" if len(figures) > 1 else title, figure)
    page.paragraph(
        f"Seed {scenario['seed']}, started {about['started']}, softplant {about['softplant']}. "
        "Figures and bold lines are true values; faint lines are what the sensors published. "
        + _STATES[about["state"]]
    )
    for name in first.units:
        _add_unit(page, name, runs, histories[name], figures[name])
    page.folded("The resolved scenario", tomli_w.dumps(scenario))
    return page


def _add_verdicts(
    page: Page, runs: Mapping[str, Recording], histories: Mapping[str, Mapping[str, History]]
) -> str:
    """Returns the first unit that did badly or, if none did, the first."""
    failed = []
    for name, unit in next(iter(runs.values())).units.items():
        for label, history in histories[name].items():
            has_ended = runs[label].about["state"] != "running"
            decisive = evidence(runs[label], name, history)
            verdict = judge(decisive, unit.specification, has_ended, history.time_s[0])
            whose = " under ".join(filter(None, (name * (len(histories) > 1), label)))
            page.verdict(f"{whose}. {verdict.text}" if whose else verdict.text, verdict.passed)
            failed += [name] * (verdict.passed is False)
    return next(iter(failed or histories))


def _add_unit(
    page: Page,
    name: str,
    runs: Mapping[str, Recording],
    histories: Mapping[str, History],
    figures: Iterable[tuple[str, Figure]],
) -> None:
    unit = next(iter(runs.values())).units[name]
    page.heading(name, 2)
    rows = figure_rows([history.summary for history in histories.values()])
    described = ([*row, unit.kpi_descriptions.get(row[0], "")] for row in rows)
    page.table(["figure", *(label or "value" for label in runs), ""], described)
    for title, figure in figures:
        page.figure(title, figure)
    for label, history in histories.items():
        for chart in (each for each in unit.charts if isinstance(each, Stack)):
            if parts := list(islice(stretches(chart, history), _MAX_EVENTS)):
                page.heading(", ".join(filter(None, (chart.title, f"by {chart.axis}", label))), 3)
                page.table(STRETCH_HEADINGS, parts)
        if shown := history.events[:_MAX_EVENTS]:
            page.heading(f"Events under {label}" if label else "Events", 3)
            events = ([f"{event.time_s:.10g}", event.kind, event.message] for event in shown)
            page.table(["time, s", "kind", "what happened"], events)
        if more := runs[label].count("events", name) - len(shown):
            page.paragraph(f"{more} more are in the recording; softplant export writes them all.")
