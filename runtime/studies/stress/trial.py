"""Runs one case under one controller, and gives the verdict. This is what a worker does."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from plant_sim import Role
from plant_sim.tags import with_role
from runtime.errors import InputError, UserFacingError, describe
from runtime.loop.alarms import MODEL_RANGE, TARGET_UNREACHABLE, WORDS
from runtime.loop.in_process import simulate
from runtime.loop.records import History
from runtime.scenarios.loading import resolve
from runtime.scenarios.scenario import Scenario, Unit
from runtime.scenarios.schema import Expectation
from runtime.studies.stress.cases import Case
from runtime.studies.stress.rules import KEEPS_LIMITS, RECOVERS, RUNS, SETTLES, Check

# An actuator within this share of its range of a bound is on it.
_ON_A_BOUND = 1e-3
_ALARMS_KEPT = 20


@dataclass(frozen=True)
class Verdict:
    """``failures`` holds (rule, what was found). ``expectations`` are those that were judged."""

    failures: list[tuple[str, str]] = field(default_factory=list)
    expectations: list[Expectation] = field(default_factory=list)
    refusal: str = ""
    """Why the controller declined the case's period, which is no failure."""
    out_of_reach: list[str] = field(default_factory=list)
    alarms: list[str] = field(default_factory=list)
    kpis: Mapping[str, Any] = field(default_factory=dict)

    @property
    def kept_limits(self) -> bool:
        return all(rule != KEEPS_LIMITS for rule, _ in self.failures)


def document_of(
    scenario: Scenario, unit: str, case: Case, controller: str, expected: Sequence[Expectation]
) -> dict[str, Any]:
    """The scenario with that unit alone, and the case in place of its own events."""
    document = copy.deepcopy(dict(scenario.document))
    table = document["units"][unit]
    table.pop("takeover_s", None)
    table |= {
        "controller": controller,
        "score_from_s": case.begin_s,
        **case.keys,
        "events": list(case.events),
        "expect": [each.model_dump(exclude_defaults=True) for each in expected],
    }
    description = f"{case.name}, under {controller}"
    return document | {"description": description, "duration_s": case.end_s, "units": {unit: table}}


def run_trial(
    document: Mapping[str, Any], folder: Path, case: Case, checks: Sequence[Check], last_s: float
) -> Verdict:
    """``document`` holds the expectations of ``checks``. The last window begins at ``last_s``."""
    try:
        scenario = resolve("stress", document, folder)
        ((unit, run),) = zip(scenario.units.values(), simulate(scenario).values(), strict=True)
    except Exception as error:
        reason = str(error) if isinstance(error, UserFacingError) else describe(error)
        if case.kind == "period" and isinstance(error, InputError) and "period" in reason:
            return Verdict(refusal=reason)
        return Verdict([(RUNS, reason)])
    alarms = dict.fromkeys(event.message for event in run.events if event.kind == "alarm")
    verdict = Verdict(alarms=list(alarms)[:_ALARMS_KEPT], kpis=run.summary["kpis"])
    for check, found in zip(checks, run.summary["expectations"], strict=True):
        if not found["passed"] and _has_no_product(check, unit, run):
            continue
        if not found["passed"] and _is_out_of_reach(check, unit, run, case):
            verdict.out_of_reach.extend({check.setpoint} - set(verdict.out_of_reach))
            continue
        verdict.expectations.append(check.expectation)
        if not found["passed"]:
            verdict.failures.append(
                (check.rule, f"expected {found['name']}, but it {found['found']}")
            )
    _judge_fallbacks(verdict, run, case, last_s)
    return verdict


def _judge_fallbacks(verdict: Verdict, run: History, case: Case, last_s: float) -> None:
    fallbacks = [event for event in run.events if event.kind == "fallback"]
    if late := [event for event in fallbacks if event.time_s >= last_s]:
        rule = RECOVERS if case.over_s > case.begin_s else SETTLES
        verdict.failures.append((rule, f"the controller still falls back: {late[-1].message}"))
        verdict.expectations.append(Expectation(kpi="fallbacks", high=len(fallbacks) - len(late)))


def _window(check: Check, run: History) -> Any:
    expected = check.expectation
    return (run.time_s >= expected.from_s) & (run.time_s <= (expected.to_s or np.inf))


def _has_no_product(check: Check, unit: Unit, run: History) -> bool:
    """A limit cannot be broken between two batches. A NaN state is no such excuse."""
    tag = check.expectation.tag
    if tag is None or tag in unit.loops().values():
        return False
    is_sound = not any(e.message.startswith(WORDS[MODEL_RANGE][0]) for e in run.events)
    return is_sound and bool(np.isnan(run.true[tag][_window(check, run)]).all())


def _is_out_of_reach(check: Check, unit: Unit, run: History, case: Case) -> bool:
    """The value is steady, and the controller says that it can do no more or plainly cannot."""
    if not check.setpoint:
        return False
    window, tag = _window(check, run), str(check.expectation.tag)
    was_told = _was_told(check.setpoint, run, check.expectation.to_s or np.inf)
    # An alarm that was on before anything changed says nothing of the change.
    was_told = was_told and not _was_told(check.setpoint, run, case.begin_s)
    if unit.loops().get(check.setpoint) != tag:
        return was_told
    values = run.true[tag][window]
    low, high = unit.requirements.bands[check.setpoint].around(float(values.mean()))
    if not np.ptp(values) <= high - low:
        return False
    if check.rule == RECOVERS:
        # An actuator at its limit after a fault is what a controller that has latched up shows.
        return was_told
    at_first = int(np.searchsorted(run.time_s, case.begin_s))
    for actuator in with_role(unit.tags, Role.ACTUATOR):
        moves, near = run.true[actuator.name], _ON_A_BOUND * (actuator.high - actuator.low)
        for bound in (actuator.low, actuator.high):
            is_on = np.abs(moves - bound) <= near
            if is_on[window].mean() > 0.5 and not is_on[at_first]:
                return True
    return was_told


def _was_told(setpoint: str, run: History, by_s: float) -> bool:
    """Whether the controller's alarm named it just before ``by_s``."""
    opening, all_clear = WORDS[TARGET_UNREACHABLE]
    said = [
        e.message
        for e in run.events
        if e.time_s < by_s and e.message.startswith((opening, all_clear))
    ]
    return bool(said) and setpoint in said[-1].removeprefix(f"{opening}: ").split(", ")
