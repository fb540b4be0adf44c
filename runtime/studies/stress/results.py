"""What a stress test leaves: stress.json, a report, and a scenario for each failure."""

import os
import re
import shlex
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from runtime.results.recording.layout import REPORT
from runtime.results.report.page import Page
from runtime.studies.outputs import TextTable, write_json
from runtime.studies.stress.plan import Plan, Trial
from runtime.studies.stress.rules import BROKEN
from runtime.studies.stress.trial import Verdict, document_of

SUMMARY = "stress.json"
FORMAT = 1
FAILURES = "failures"


class Results:
    """``verdicts`` lacks some of the plan's trials if the test was stopped."""

    def __init__(self, plan: Plan, verdicts: Mapping[Trial, Verdict], folder: Path) -> None:
        self._plan, self._folder = plan, folder
        self._verdicts = {trial: verdicts[trial] for trial in plan.trials if trial in verdicts}
        self.count = len(self._verdicts)
        self.failed = [trial for trial, verdict in self._verdicts.items() if verdict.failures]

    def counts(self) -> TextTable:
        tallies: dict[tuple[str, str], Counter[str]] = {}
        for trial, verdict in self._verdicts.items():
            tallies.setdefault((trial.unit, trial.controller), Counter())[_outcome(verdict)] += 1
        outcomes = ("passed", "out of reach", "refused", "failed")
        rows = [
            [*key, str(tally.total()), *(str(tally[each]) for each in outcomes)]
            for key, tally in tallies.items()
        ]
        return ("unit", "controller", "cases", *outcomes), rows

    def failures(self) -> TextTable:
        """Each failed case, with the first rule that it broke."""
        rows = [
            [trial.controller, self._label(trial), _said(self._verdicts[trial])[0]]
            for trial in self.failed
        ]
        return ("controller", "case", "failure"), rows

    def write(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        for trial in self.failed:
            self._write_scenario(trial)
        is_whole = len(self._verdicts) == len(self._plan.trials)
        summary = {
            "format": FORMAT,
            "scenario": self._plan.scenario.name,
            "seed": self._plan.scenario.seed,
            "state": "finished" if is_whole else "stopped",
            "passed": is_whole and not self.failed,
            "settling_s": self._plan.settling_s,
            "skipped": self._plan.skipped,
            "cases": [self._entry(trial) for trial in self._verdicts],
        }
        write_json(self._folder / SUMMARY, summary)
        self._page(is_whole).save(self._folder / REPORT)

    def _entry(self, trial: Trial) -> dict[str, Any]:
        verdict = self._verdicts[trial]
        return {
            "unit": trial.unit,
            "name": trial.case.name,
            "kind": trial.case.kind,
            "controller": trial.controller,
            "passed": not verdict.failures,
            "outcome": _outcome(verdict),
            "detectable": trial.case.is_detectable,
            "failures": [{"rule": rule, "found": found} for rule, found in verdict.failures],
            "out_of_reach": verdict.out_of_reach,
            "refusal": verdict.refusal,
            "alarms": verdict.alarms,
            "scenario": self._path(trial).as_posix() if verdict.failures else None,
        }

    def _page(self, is_whole: bool) -> Page:
        page = Page(f"Stress test of {self._plan.scenario.name}")
        done = len(self._verdicts)
        page.paragraph(f"{len(self.failed) or 'None'} of {done} cases failed.")
        if not is_whole:
            page.paragraph(f"It was stopped with {len(self._plan.trials) - done} cases left.")
        page.table(*self.counts())
        for reason in self._plan.skipped:
            page.paragraph(f"Not tried on {reason}.")
        for unit in dict.fromkeys(trial.unit for trial in self._verdicts):
            page.heading(f"{unit}: cases by controllers", 2)
            page.matrix(*self._matrix(unit))
        if self.failed:
            page.heading("Failures", 2)
        for trial in self.failed:
            verdict = self._verdicts[trial]
            lines = [*_said(verdict), *(f"alarm: {message}" for message in verdict.alarms)]
            command = shlex.join(["softplant", "run", str(self._folder / self._path(trial))])
            page.folded(
                f"{trial.controller}: {self._label(trial)}", "\n".join([*lines, "", command])
            )
        return page

    def _matrix(self, unit: str) -> tuple[list[str], list[list[tuple[str, str]]]]:
        trials = [trial for trial in self._verdicts if trial.unit == unit]
        controllers = list(dict.fromkeys(trial.controller for trial in trials))
        rows: dict[str, list[tuple[str, str]]] = {}
        for trial in trials:
            case, verdict = trial.case, self._verdicts[trial]
            kind = case.kind + ", judged on recovery" * (not case.is_detectable)
            row = rows.setdefault(
                case.name, [(case.name, ""), (kind, ""), *[("", "")] * len(controllers)]
            )
            broken = ", ".join(dict.fromkeys(BROKEN[rule] for rule, _ in verdict.failures))
            outcome = _outcome(verdict)
            shade = {"passed": "good", "failed": "bad"}.get(outcome, "excused")
            row[2 + controllers.index(trial.controller)] = (broken or outcome, shade)
        return ["case", "kind", *controllers], list(rows.values())

    def _write_scenario(self, trial: Trial) -> None:
        scenario, verdict = self._plan.scenario, self._verdicts[trial]
        path = self._folder / self._path(trial)
        path.parent.mkdir(exist_ok=True)
        document = document_of(
            scenario, trial.unit, trial.case, trial.controller, verdict.expectations
        )
        modules = (scenario.folder / document.get("modules", ".")).resolve()
        # On Windows there is no relative path to another drive.
        with suppress(ValueError):
            modules = Path(os.path.relpath(modules, path.parent.resolve()))
        comments = [
            *_said(verdict),
            f"To repeat it: softplant run {path.name}",
            f"To serve it to a PLC: softplant plant {path.name} --duration {trial.case.end_s:.15g}",
        ]
        text = tomli_w.dumps(document | {"modules": modules.as_posix()})
        path.write_text("".join(f"# {line}\n" for line in comments) + text, "utf-8")

    def _path(self, trial: Trial) -> Path:
        name = f"{trial.unit} {trial.controller} {trial.case.name}".replace(" -", " minus ")
        return Path(FAILURES, re.sub(r"[^\w.-]+", "-", name).strip("-") + ".toml")

    def _label(self, trial: Trial) -> str:
        several = len(self._plan.settling_s) > 1
        return f"{trial.unit}: " * several + trial.case.name


def _said(verdict: Verdict) -> list[str]:
    return [f"{BROKEN[rule]}: {' '.join(found.split())}" for rule, found in verdict.failures]


def _outcome(verdict: Verdict) -> str:
    if verdict.failures:
        return "failed"
    return "refused" if verdict.refusal else "out of reach" if verdict.out_of_reach else "passed"
