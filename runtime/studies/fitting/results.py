"""What a fit leaves in its folder: a scenario, a summary and a report."""

import copy
import json
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import tomli_w
from matplotlib.figure import Figure

from runtime.loop.records import Array
from runtime.results.recording.layout import REPORT
from runtime.results.report.canvas import TimeAxis, colour, display_unit, legend, panels
from runtime.results.report.page import Page
from runtime.scenarios.scenario import Scenario, Unit
from runtime.studies.fitting.estimation import CONFIDENCE, Fit
from runtime.studies.fitting.experiment import Experiment
from runtime.studies.fitting.model import with_values
from runtime.studies.fitting.series import Series

FITTED_SCENARIO = "fitted.toml"
FIT_SUMMARY = "fit.json"
FIT_FORMAT = 1
_MAX_CHARTS = 24

TextTable = tuple[Sequence[str], list[list[str]]]


def tables(fit: Fit, experiments: Sequence[Experiment]) -> list[TextTable]:
    """Headings and rows, for the terminal and the report alike."""
    parameters = [
        [e.name, f"{e.start:.6g}", f"{e.value:.6g}", f"+/- {e.margin:.3g}"] for e in fit.estimates
    ]
    quality = [
        [experiment.name, series.tag.name, f"{series.sigma:.3g}", f"{r_squared:.5f}"]
        for experiment, own in zip(experiments, fit.r_squared, strict=True)
        for series, r_squared in zip(experiment.series, own, strict=True)
    ]
    return [
        (("parameter", "start", "fitted", f"{CONFIDENCE:.0%} interval"), parameters),
        (("data", "tag", "noise", "R squared"), quality),
    ]


def verdict(fit: Fit) -> str:
    return f"Reduced chi-squared {fit.reduced_chi_squared:.4g}, over {fit.points} values."


def write_fit(
    folder: Path, scenario: Scenario, unit: Unit, fit: Fit, experiments: Sequence[Experiment]
) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    document = tomli_w.dumps(_fitted_scenario(scenario, unit, fit))
    (folder / FITTED_SCENARIO).write_text(document, encoding="utf-8")
    summary = json.dumps(_summary(scenario, fit, experiments), indent=2)
    (folder / FIT_SUMMARY).write_text(summary + "\n", encoding="utf-8")
    _page(f"Fit of {unit.name}", fit, experiments).save(folder / REPORT)


def _fitted_scenario(scenario: Scenario, unit: Unit, fit: Fit) -> dict[str, Any]:
    """The plant and the controller's model both get the fitted values."""
    document = copy.deepcopy(dict(scenario.document))
    table = document["units"][unit.name]
    values = {each.name: each.value for each in fit.estimates}
    for key, settings in (("parameters", unit.parameters), ("model", unit.model)):
        fitted = with_values(settings, values, key).model_dump(mode="json", exclude_none=True)
        changed = (name.split(".")[0] for name in values)
        table[key] = table.get(key, {}) | {name: fitted[name] for name in changed}
    if any(":" in f"{each.table.plant}{list(each.choices)}" for each in scenario.units.values()):
        document["modules"] = str(scenario.folder / document.get("modules", "."))
    return document


def _summary(scenario: Scenario, fit: Fit, experiments: Sequence[Experiment]) -> dict[str, Any]:
    def finite(value: float) -> float | None:
        return value if math.isfinite(value) else None

    return {
        "format": FIT_FORMAT,
        "scenario": scenario.name,
        "confidence": CONFIDENCE,
        "parameters": {
            e.name: {
                "value": e.value,
                "low": finite(e.value - e.margin),
                "high": finite(e.value + e.margin),
            }
            for e in fit.estimates
        },
        "reduced_chi_squared": fit.reduced_chi_squared,
        "points": fit.points,
        "experiments": [
            {
                "file": experiment.name,
                "r_squared": {
                    s.tag.name: finite(r) for s, r in zip(experiment.series, own, strict=True)
                },
                "notes": experiment.notes,
            }
            for experiment, own in zip(experiments, fit.r_squared, strict=True)
        ],
        "warnings": fit.warnings,
    }


def _page(title: str, fit: Fit, experiments: Sequence[Experiment]) -> Page:
    page = Page(title)
    page.paragraph(verdict(fit))
    for warning in fit.warnings:
        page.paragraph(f"Warning: {warning}.")
    for headings, rows in tables(fit, experiments):
        page.table(headings, rows)
    for experiment, curves in zip(experiments, fit.curves, strict=True):
        page.heading(experiment.name, 2)
        page.table(["how it was read"], ([note] for note in experiment.notes))
        for series, curve in list(zip(experiment.series, curves, strict=True))[:_MAX_CHARTS]:
            basis = f", {series.basis} basis" if series.basis else ""
            page.figure(series.tag.name + basis, _chart(experiment.time_s, series, curve))
    return page


def _chart(time_s: Array, series: Series, curve: Array) -> Figure:
    figure, (fit, residuals) = panels(["Data and fit", "Data less fit"])
    axis, (unit, factor) = TimeAxis(0.0, time_s[-1]), display_unit(series.tag)
    time = axis.of(time_s)
    fit.plot(time, series.values * factor, ".", color=colour(0), ms=4, label="data")
    fit.plot(time, curve * factor, color=colour(1), label="fit")
    residuals.plot(time, (series.values - curve) * factor, ".", color=colour(0), ms=4)
    band = 2 * series.sigma * factor
    residuals.axhspan(-band, band, color="#eeeeee", zorder=0, label="twice the noise")
    for axes in (fit, residuals):
        axis.label(axes)
        axes.set_ylabel(unit)
        legend(axes)
    return figure
