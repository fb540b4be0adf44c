"""Which cases to run under which controllers, and running them: `hold` first, as the yardstick."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from typing import Any

from runtime.errors import InputError, suggest
from runtime.scenarios.catalog import HOLD
from runtime.scenarios.loading import with_controller
from runtime.scenarios.scenario import Scenario, Unit
from runtime.studies.cluster import Pool
from runtime.studies.stress.cases import Case, Cases
from runtime.studies.stress.rules import RUNS, Check, Rules
from runtime.studies.stress.trial import Verdict, document_of, run_trial


@dataclass(frozen=True, eq=False)
class Trial:
    """One case under one controller."""

    unit: str
    case: Case
    controller: str
    rules: Rules


class Plan:
    """Raises `InputError` for a controller or a pattern that nothing matches."""

    def __init__(
        self,
        scenario: Scenario,
        units: Sequence[Unit],
        controllers: Sequence[str],
        *,
        settling_s: float | None = None,
        only: Sequence[str] = (),
        is_quick: bool = False,
    ) -> None:
        self.scenario = scenario
        self.trials: list[Trial] = []
        self.skipped: list[str] = []
        self.settling_s: dict[str, float] = {}
        names = []
        for unit, chosen in _controllers_by_unit(scenario, units, controllers):
            allowed_s = settling_s or unit.requirements.settling_s or scenario.duration_s
            if allowed_s is None:
                raise InputError(
                    f"{unit.name} does not say how long it takes to settle; give --settle"
                )
            self.settling_s[unit.name] = allowed_s
            cases = Cases(unit, allowed_s, is_quick)
            self.skipped += [f"{unit.name}: {reason}" for reason in cases.skipped]
            names += [text for case in cases.all for text in (case.name, case.kind)]
            for case in cases.all:
                if not only or any(_matches(p, t) for p in only for t in (case.name, case.kind)):
                    rules = Rules(unit, case, allowed_s)
                    self.trials += [Trial(unit.name, case, each, rules) for each in chosen]
        for pattern in only:
            if not any(_matches(pattern, name) for name in names):
                raise InputError(f"--only {pattern}: no such case; {suggest(pattern, names)}")

    def run(self, pool: Pool) -> Iterator[tuple[Trial, Verdict] | None]:
        """Verdicts as they come. None stands for a run of the yardstick, to show progress by."""
        yardsticks = {
            trial: self._yardstick(trial) for trial in self.trials if trial.rules.is_compared
        }
        held = {}
        for key, verdict in pool.run(run_trial, dict(yardsticks.values()), _lost):
            held[key] = verdict
            yield None
        jobs = {}
        for trial in self.trials:
            checks = trial.rules.checks()
            if trial in yardsticks and (hold := held[yardsticks[trial][0]]).kpis:
                checks += trial.rules.against_hold(hold.kpis, hold.kept_limits)
            jobs[trial] = self._job(trial, checks)
        yield from pool.run(run_trial, jobs, _lost)

    def _yardstick(self, trial: Trial) -> tuple[str, tuple[Any, ...]]:
        """`hold` reads and moves nothing, so cases that differ only in a fault share one run."""
        case = trial.case
        if case.kind.endswith("fault"):
            events = [event for event in case.events if "faults" not in event]
            case = replace(case, events=events)
        key = json.dumps([trial.unit, case.events, case.keys, case.begin_s, case.end_s])
        return key, self._job(replace(trial, case=case, controller=HOLD), trial.rules.checks())

    def _job(self, trial: Trial, checks: Sequence[Check]) -> tuple[Any, ...]:
        expected = [check.expectation for check in checks]
        document = document_of(self.scenario, trial.unit, trial.case, trial.controller, expected)
        return document, self.scenario.folder, trial.case, checks, trial.rules.last_window_s


def _controllers_by_unit(
    scenario: Scenario, units: Sequence[Unit], asked: Sequence[str]
) -> list[tuple[Unit, list[str]]]:
    if not asked:
        for unit in units:
            unit.controller_name()
        return [(unit, list(unit.choices)) for unit in units]
    tables = {unit.name: scenario.document["units"][unit.name] for unit in units}
    narrowed = replace(
        scenario, units={u.name: u for u in units}, document={**scenario.document, "units": tables}
    )
    runs = {name: with_controller(narrowed, name).units for name in dict.fromkeys(asked)}
    chosen = [(u, [name for name in runs if runs[name][u.name].controller == name]) for u in units]
    return [(unit, names) for unit, names in chosen if names]


def _matches(pattern: str, text: str) -> bool:
    """A case's name may hold a list, whose brackets a wildcard pattern would misread."""
    pattern, text = pattern.lower(), text.lower()
    return pattern in text or fnmatchcase(text, f"*{pattern}*")


def _lost(reason: str) -> Verdict:
    return Verdict([(RUNS, reason)])
