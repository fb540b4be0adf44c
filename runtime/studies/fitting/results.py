"""What a fit leaves in its folder: a scenario, a summary and a report."""

import copy
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from runtime.loop.records import Array
from runtime.results.recording.layout import REPORT
from runtime.results.report.page import Page
from runtime.scenarios.scenario import Scenario, Unit
from runtime.studies.fitting.charts import add_experiment
from runtime.studies.fitting.estimation import CONFIDENCE, Estimate, Fit
from runtime.studies.fitting.experiment import Experiment
from runtime.studies.fitting.parameters import with_values
from runtime.studies.fitting.verdict import Verdict
from runtime.studies.outputs import TextTable, finite, write_json

FITTED_SCENARIO = "fitted.toml"
FIT_SUMMARY = "fit.json"
FIT_FORMAT = 1
DRY_RUN_REPORT = "dry-run.html"


def tables(fit: Fit) -> list[TextTable]:
    parameters = [[e.name, f"{e.start:.6g}", f"{e.value:.6g}", _interval(e)] for e in fit.estimates]
    quality = [
        [
            *(match.experiment, match.series.label),
            *(f"{size:.3g} {match.series.tag.unit}" for size in (match.series.sigma, match.rms)),
            f"{match.r_squared:.5f}",
        ]
        for own in fit.matches
        for match in own
    ]
    return [
        (("parameter", "start", "fitted", f"{CONFIDENCE:.0%} interval"), parameters),
        (("data", "tag", "noise", "rms error", "R squared"), quality),
    ]


def _interval(estimate: Estimate) -> str:
    if math.isinf(estimate.margin):
        return "no effect"
    return "on its limit" if estimate.limit is not None else f"+/- {estimate.margin:.3g}"


def misfit(fit: Fit) -> str:
    return f"Reduced chi-squared {fit.reduced_chi_squared:.4g}, over {fit.points} values."


def write_fit(
    folder: Path,
    scenario: Scenario,
    unit: Unit,
    fit: Fit,
    verdict: Verdict,
    experiments: Sequence[Experiment],
) -> list[str]:
    """Returns the files' names. A fit that failed leaves no scenario for anyone to run."""
    write_json(folder / FIT_SUMMARY, _summary(scenario, fit, verdict, experiments))
    if not verdict.failures:
        document = tomli_w.dumps(_fitted_scenario(scenario, unit, fit))
        (folder / FITTED_SCENARIO).write_text(document, encoding="utf-8")
    page = Page(f"Fit of {unit.name}")
    for failure in verdict.failures:
        page.verdict(f"Failed: {failure}.", passed=False)
    page.paragraph(misfit(fit))
    for warning in verdict.warnings:
        page.paragraph(f"Warning: {warning}.")
    for headings, rows in tables(fit):
        page.table(headings, rows)
    for experiment, own in zip(experiments, fit.matches, strict=True):
        add_experiment(page, experiment, [match.curve for match in own], "fit")
    page.save(folder / REPORT)
    return [FITTED_SCENARIO] * (not verdict.failures) + [FIT_SUMMARY, REPORT]


def reading_table(experiments: Sequence[Experiment]) -> TextTable:
    """What each series and input holds."""
    rows = []
    for experiment in experiments:
        measured = [(s.label, s.tag, s.time_s, s.values) for s in experiment.series]
        inputs = [
            (f"{t.name} (input)", t, i.time_s, i.values) for t, i in experiment.inputs.items()
        ]
        for label, tag, time_s, values in (*measured, *inputs):
            count, span = len(np.unique(time_s)), f"{time_s[0]:g} to {time_s[-1]:g} s"
            reach = f"{values.min():.5g} to {values.max():.5g} {tag.unit}"
            rows.append([experiment.name, label, str(count), span, reach])
    return ("data", "tag", "times", "when", "values"), rows


def write_dry_run(
    folder: Path, unit: Unit, experiments: Sequence[Experiment], curves: list[list[Array]]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    page = Page(f"Data for a fit of {unit.name}")
    page.paragraph("Nothing was fitted. The lines are the plant at its starting values.")
    for doubt in (doubt for experiment in experiments for doubt in experiment.doubts):
        page.paragraph(f"Warning: {doubt}.")
    page.table(*reading_table(experiments))
    for experiment, own in zip(experiments, curves, strict=True):
        add_experiment(page, experiment, own, "plant")
    page.save(folder / DRY_RUN_REPORT)


def _fitted_scenario(scenario: Scenario, unit: Unit, fit: Fit) -> dict[str, Any]:
    """The plant and the controller's model both get the fitted values."""
    document = copy.deepcopy(dict(scenario.document))
    table = document["units"][unit.name]
    values = {each.name: each.value for each in fit.estimates}
    for key, settings in (("parameters", unit.parameters), ("model", unit.model)):
        fitted = with_values(settings, values, key).model_dump(mode="json", exclude_none=True)
        changed = (name.split(".")[0] for name in values)
        table[key] = table.get(key, {}) | {name: fitted[name] for name in changed}
    units = scenario.units.values()
    if any(each.table.is_fmu or ":" in f"{each.table.plant}{list(each.choices)}" for each in units):
        document["modules"] = str(scenario.folder / document.get("modules", "."))
    return document


def _summary(
    scenario: Scenario, fit: Fit, verdict: Verdict, experiments: Sequence[Experiment]
) -> dict[str, Any]:
    return {
        "format": FIT_FORMAT,
        "scenario": scenario.name,
        "passed": not verdict.failures,
        "failures": verdict.failures,
        "confidence": CONFIDENCE,
        "parameters": {
            e.name: {
                "value": e.value,
                "low": finite(e.value - e.margin),
                "high": finite(e.value + e.margin),
                "on_limit": e.limit is not None,
            }
            for e in fit.estimates
        },
        "reduced_chi_squared": fit.reduced_chi_squared,
        "points": fit.points,
        "experiments": [
            {
                "file": experiment.name,
                "r_squared": {m.series.label: finite(m.r_squared) for m in own},
                "rms": {m.series.label: finite(m.rms) for m in own},
                "notes": experiment.notes,
            }
            for experiment, own in zip(experiments, fit.matches, strict=True)
        ],
        "warnings": [*verdict.failures, *verdict.warnings],
    }
