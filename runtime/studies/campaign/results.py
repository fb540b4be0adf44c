"""A campaign's distributions and worst cases, as tables, a CSV file and a report."""

import csv
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from runtime.errors import InputError
from runtime.results.recording.layout import REPORT
from runtime.results.report.canvas import colour
from runtime.results.report.page import Page
from runtime.results.report.panel import Axis, Figure, Panel
from runtime.studies.campaign.cases import Case
from runtime.studies.outputs import TextTable

CASES = "cases.csv"
_MAX_PANELS = 24
_MAX_LISTED_FAILURES = 20


class Results:
    """``base`` has the words that every case's command begins with."""

    def __init__(self, outcomes: Mapping[Case, Mapping[str, Any]], base: Sequence[str]) -> None:
        self._outcomes, self._base = outcomes, base
        self._controllers = list(dict.fromkeys(case.controller for case in outcomes))
        self.figures = list(
            dict.fromkeys(k for o in outcomes.values() for k in o.get("figures", ()))
        )
        self.failures = {
            case: outcome.get("error") or f"did not meet: {'; '.join(outcome['unmet'])}"
            for case, outcome in outcomes.items()
            if "error" in outcome or outcome["unmet"]
        }

    def distributions(self) -> TextTable:
        rows = []
        for figure in self.figures:
            for controller in self._controllers:
                if values := list(self._values(figure, controller).values()):
                    points = np.quantile(values, [0, 0.1, 0.5, 0.9, 1])
                    rows.append(
                        [figure, controller, str(len(values)), *(f"{p:.4g}" for p in points)]
                    )
        return ("figure", "controller", "cases", "least", "10%", "median", "90%", "most"), rows

    def worst(self, by: str | None) -> TextTable:
        """Each controller's case with the most of a figure; with a minus before it, the least."""
        by = by or next((f for f in self.figures if f.endswith("off_spec_fraction")), None)
        by = by or next(iter(self.figures), "")
        if self.figures and by.removeprefix("-") not in self.figures:
            raise InputError(f"--by {by}: no case has a value for it")
        return ("worst case", "value", "to repeat it over OPC UA"), self._extremes([by])

    def failed(self) -> TextTable:
        listed = list(self.failures.items())[:_MAX_LISTED_FAILURES]
        rows = [[reason, case.command(self._base)] for case, reason in listed]
        return (f"{len(self.failures)} failed", "to repeat it over OPC UA"), rows

    def write(self, folder: Path, title: str) -> None:
        with (folder / CASES).open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            varied = [each.partition("=")[0] for each in next(iter(self._outcomes)).overrides]
            writer.writerow(["controller", "seed", *varied, *self.figures, "failure", "command"])
            for case, outcome in self._outcomes.items():
                drawn = [each.partition("=")[2] for each in case.overrides]
                found = [outcome.get("figures", {}).get(figure, "") for figure in self.figures]
                rest = [self.failures.get(case, ""), case.command(self._base)]
                writer.writerow([case.controller, case.seed, *drawn, *found, *rest])
        page = Page(title)
        if self.failures:
            page.table(*self.failed())
        if self.figures:
            page.figure("Each dot is a case", self._chart())
            page.table(*self.distributions())
            page.heading("Extreme cases", 2)
            both_ends = [sign + figure for figure in self.figures for sign in ("", "-")]
            page.table(("case", "value", "to repeat it over OPC UA"), self._extremes(both_ends))
        page.save(folder / REPORT)

    def _values(self, figure: str, controller: str) -> dict[Case, float]:
        return {
            case: outcome["figures"][figure]
            for case, outcome in self._outcomes.items()
            if case.controller == controller and figure in outcome.get("figures", ())
        }

    def _extremes(self, signed_figures: Sequence[str]) -> list[list[str]]:
        rows = []
        for signed in signed_figures:
            figure = signed.removeprefix("-")
            word, pick = ("most", max) if figure == signed else ("least", min)
            for controller in self._controllers:
                if values := self._values(figure, controller):
                    case = pick(values, key=values.__getitem__)
                    name = f"{controller}: {word} {figure}"
                    rows.append([name, f"{values[case]:.4g}", case.command(self._base)])
        return rows

    def _chart(self) -> Figure:
        names = list(self._controllers)
        across = Axis(low=-0.6, high=len(names) - 0.4, names=names)
        figure = [Panel(name, across) for name in self.figures[:_MAX_PANELS]]
        for panel in figure:
            for index, controller in enumerate(names):
                values = list(self._values(panel.title, controller).values())
                places = index + np.linspace(-0.2, 0.2, len(values))
                panel.dots(places, values, colour(index), size=5)
        return figure
