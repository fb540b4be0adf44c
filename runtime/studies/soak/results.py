"""soak.json and soak.html."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from runtime.results.report.canvas import colour
from runtime.results.report.page import Page
from runtime.results.report.panel import Axis, Figure, Panel
from runtime.studies.outputs import finite, write_json
from runtime.studies.soak.running import Soak
from runtime.studies.soak.verdict import Check

SOAK_SUMMARY, SOAK_REPORT = "soak.json", "soak.html"
SOAK_FORMAT = 1
CHECK_HEADINGS = ("check", "found", "limit", "")


def check_rows(checks: Sequence[Check]) -> list[list[str]]:
    marks = {True: "ok", False: "FAILED", None: ""}
    return [[check.name, check.found, check.limit, marks[check.passed]] for check in checks]


def write_soak(folder: Path, name: str, soak: Soak, checks: Sequence[Check]) -> None:
    passed = all(check.enough_data and check.passed is not False for check in checks)
    blows = [vars(blow) | {"recovery_s": finite(blow.recovery_s)} for blow in soak.chaos.blows]
    summary = {"format": SOAK_FORMAT, "scenario": name, "passed": passed, "ran_s": soak.ran_s}
    details = {"checks": [check._asdict() for check in checks], "faults": blows}
    write_json(folder / SOAK_SUMMARY, summary | details)

    failed = any(check.passed is False for check in checks)
    verdict = "FAILED" if failed else "passed" if passed else "stopped too soon to judge"
    page = Page(f"Soak of {name}: {verdict}")
    page.paragraph(f"It ran for {soak.ran_s:.0f} s. The plants' own charts are in report.html.")
    if soak.resources.longest:
        page.figure("Each process's longest life", _resource_figure(soak))
    page.table(CHECK_HEADINGS, sorted(check_rows(checks), key=lambda row: row[-1] != "FAILED"))
    if blows:
        page.heading("Faults", 2)
        rows = ([b.kind, b.target, f"{b.recovery_s:.1f}"] for b in soak.chaos.blows)
        page.table(("fault", "target", "recovery, s"), rows)
    page.save(folder / SOAK_REPORT)


def _resource_figure(soak: Soak) -> Figure:
    titles = ("Memory, MB from its last value", "Handles", "Threads")
    figure = [Panel(title, Axis("wall time, min")) for title in titles]
    for index, (name, life) in enumerate(soak.resources.longest.items()):
        rows = np.array(life.rows).reshape(-1, 4)
        rows[:, 1] -= rows[-1:, 1]
        for column, panel in enumerate(figure, 1):
            panel.line(rows[:, 0] / 60, rows[:, column], colour(index), name)
    return figure
