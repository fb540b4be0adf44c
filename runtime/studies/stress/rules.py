"""What a case must show, as expectations that a scenario file can hold and `run` can judge."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from plant_sim import Limit, Role
from plant_sim.tags import with_role
from runtime.scenarios.scenario import Unit
from runtime.scenarios.schema import Expectation
from runtime.studies.stress.cases import Case

RUNS = "runs"
SETTLES = "settles"
KEEPS_LIMITS = "keeps the limits"
RECOVERS = "recovers"
NO_WORSE = "no worse than hold"
BROKEN = {
    RUNS: "does not run",
    SETTLES: "does not settle",
    KEEPS_LIMITS: "breaks a limit",
    RECOVERS: "does not recover",
    NO_WORSE: "worse than hold",
}
"""What is said of a case that fails each rule."""

_JUDGED_SHARE = 0.25
_ITAE_ALLOWANCE, _OUTPUT_ALLOWANCE = 1.1, 0.95
# Noticing a faulty sensor takes evidence, and gathering that lets a little of the error through.
_BANDS_DURING_A_FAULT = 2


@dataclass(frozen=True)
class Check:
    """One rule, for one tag or figure."""

    rule: str
    expectation: Expectation
    setpoint: str = ""
    """The one whose being out of reach would excuse a failure."""


class Rules:
    """The checks of one case."""

    def __init__(self, unit: Unit, case: Case, settling_s: float) -> None:
        self._unit, self._case = unit, case
        self._requirements = unit.requirements
        self._judged_s = _JUDGED_SHARE * settling_s
        reaction_s = self._requirements.reaction_s
        self._reaction_s = self._judged_s if reaction_s is None else reaction_s
        self._is_a_fault = case.kind.endswith("fault")
        self._first = {t.name: t.initial or 0.0 for t in with_role(unit.tags, Role.SETPOINT)}

    @property
    def last_window_s(self) -> float:
        """When the last stretch that is judged begins."""
        return self._case.end_s - self._judged_s

    @property
    def is_compared(self) -> bool:
        """Whether it is compared with `hold`. An operator's limit may rightly slow a plant."""
        moved = {name for event in self._case.events for name in event.get("setpoints", ())}
        return self._case.is_detectable and moved <= self._unit.loops().keys()

    def checks(self) -> list[Check]:
        """All but those against `hold`."""
        case = self._case
        is_undone = case.over_s > case.begin_s
        checks = [*self._on_target(RECOVERS if is_undone else SETTLES, case.end_s)]
        if case.kind == "set point":
            checks += self._on_target(SETTLES, case.over_s)
        elif self._is_a_fault and case.is_detectable:
            checks += self._through_a_fault()
        return [*checks, *self._limits()]

    def against_hold(self, kpis: Mapping[str, Any], kept_limits: bool) -> Iterator[Check]:
        """From `hold`'s run of the same case. Staying within the band is never worse."""
        case, targets = self._case, self._setpoints_at(self._case.begin_s)
        for setpoint, tag in self._unit.loops().items():
            low, high = self._requirements.bands[setpoint].around(targets[setpoint])
            in_band = (high - low) / 2 * (case.end_s**2 - case.begin_s**2) / 2
            if (itae := kpis["itae"][tag]) is not None:
                most = _ITAE_ALLOWANCE * itae + in_band
                yield Check(NO_WORSE, Expectation(kpi=f"itae.{tag}", high=most))
        output = self._requirements.output_kpi
        if output and kept_limits and kpis[output] is not None:
            yield Check(NO_WORSE, Expectation(kpi=output, low=_OUTPUT_ALLOWANCE * kpis[output]))

    def _on_target(self, rule: str, by_s: float) -> Iterator[Check]:
        from_s = by_s - self._judged_s
        targets = self._setpoints_at(from_s)
        # The scenario's own plant must be able to hold the scenario's own targets.
        may_be_out_of_reach = targets != self._first or self._case.kind == "disturbance"
        for setpoint, tag in self._unit.loops().items():
            low, high = self._requirements.bands[setpoint].around(targets[setpoint])
            expected = Expectation(tag=tag, low=low, high=high, from_s=from_s, to_s=by_s)
            yield Check(rule, expected, setpoint if may_be_out_of_reach else "")

    def _through_a_fault(self) -> Iterator[Check]:
        """With no step, stay near the target. After one, do not swing past it as windup would."""
        case, targets = self._case, self._setpoints_at(self._case.end_s)
        for setpoint, tag in self._unit.loops().items():
            target, step = targets[setpoint], targets[setpoint] - self._first[setpoint]
            low, high = self._requirements.bands[setpoint].around(target)
            below, above = (_BANDS_DURING_A_FAULT * abs(edge - target) for edge in (low, high))
            if not step:
                near = Expectation(
                    tag=tag, low=target - below, high=target + above, from_s=case.begin_s
                )
                yield Check(SETTLES, near)
            elif step > 0:
                most = target + max(step, above)
                yield Check(RECOVERS, Expectation(tag=tag, high=most, from_s=case.over_s))
            else:
                least = target - max(-step, below)
                yield Check(RECOVERS, Expectation(tag=tag, low=least, from_s=case.over_s))

    def _limits(self) -> Iterator[Check]:
        case = self._case
        rule, from_s = KEEPS_LIMITS, case.begin_s
        if not case.is_detectable:
            rule, from_s = RECOVERS, self.last_window_s
        elif case.kind in ("disturbance", "takeover"):
            from_s += self._reaction_s
        elif case.kind in ("undisturbed", "period"):
            from_s = 0.0
        alarmed = (
            tag for tag in self._unit.tags if tag.has_alarm and tag.role is not Role.ESTIMATE
        )
        of_alarms = (Limit(tag.name, low=tag.alarm_low, high=tag.alarm_high) for tag in alarmed)
        changes_s = [case.over_s] if case.kind == "set point" else []
        for limit in (*self._requirements.limits, *of_alarms):
            named = next((b for b in (limit.high, limit.low) if isinstance(b, str)), "")
            for begin_s, end_s in pairwise([from_s, *(changes_s if named else ()), case.end_s]):
                low, high = limit.bounds(self._setpoints_at(begin_s))
                has_moved = (low, high) != limit.bounds(
                    self._setpoints_at(begin_s - self._unit.scan_s)
                )
                begin_s = min(begin_s + self._reaction_s * has_moved, end_s)
                kept = Expectation(tag=limit.tag, low=low, high=high, from_s=begin_s, to_s=end_s)
                yield Check(rule, kept, named)

    def _setpoints_at(self, time_s: float) -> dict[str, float]:
        values = dict(self._first)
        for event in self._case.events:
            if event["at_s"] <= time_s:
                values |= event.get("setpoints", {})
        return values
