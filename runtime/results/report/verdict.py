"""How a unit's run went, in a sentence or two."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from plant_sim import Limit, Requirements
from runtime.loop.records import Array, History

_MOST_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    """``passed`` is None if there was nothing to judge by."""

    passed: bool | None
    text: str


def judge(
    run: History, requirements: Requirements, has_ended: bool = True, kept_from_s: float = 0.0
) -> Verdict:
    """Expectations decide where there are any, as they do the exit status.

    ``kept_from_s`` is the time of the first scan that a bounded recording still has.
    """
    verdict = _judge(run, requirements)
    if kept_from_s > 0 and requirements.limits:
        since = f"Limits are judged from {kept_from_s:.10g} s, as the earlier scans were deleted."
        verdict = Verdict(verdict.passed, f"{verdict.text} {since}")
    if has_ended:
        return verdict
    so_far = f"Still going, or killed. So far: {verdict.text[0].lower()}{verdict.text[1:]}"
    return Verdict(None if verdict.passed else verdict.passed, so_far)


def _judge(run: History, requirements: Requirements) -> Verdict:
    summary = run.summary
    expected = summary.get("expectations", ())
    failed = [f"expected {e['name']}, but it {e['found']}" for e in expected if not e["passed"]]
    answered = summary.get("samples", 0) - summary.get("missed_deadlines", 0)
    if 0 < summary.get("fallbacks", 0) >= answered:
        failed.insert(0, "the controller never gave a move")
    alarms = (event.message for event in run.events if event.kind == "alarm")
    failed[:0] = [message for message in alarms if message.startswith("the plant failed")]
    if failed:
        return Verdict(False, f"Failed: {_few(failed)}.")
    findings = [*_targets(run, requirements), *(_kept(run, each) for each in requirements.limits)]
    good, bad = ([text for is_ok, text in findings if is_ok is side] for side in (True, False))
    if expected:
        count = f"all {len(expected)} expectations" if len(expected) > 1 else "the expectation"
        aside = f" Beyond what was expected: {_few(bad)}." if bad else ""
        return Verdict(True, f"Passed: {count} held.{aside}")
    if bad:
        return Verdict(False, f"Off specification: {_few(bad)}.")
    if absent := [text for is_ok, text in findings if is_ok is None]:
        return Verdict(None, f"No verdict: {_few(absent)}.")
    if not good:
        return Verdict(None, "No verdict: the recording has no expectation, band or limit.")
    if len(good) > _MOST_NAMED:
        good = ["every value that has a target ended on it, and no limit was passed"]
    return Verdict(True, f"Ended on specification: {_few(good)}.")


def bounds_over_time(run: History, limit: Limit) -> Iterator[tuple[int, Array]]:
    """Each side that it has, -1 for low and 1 for high, with its bound at each scan."""
    for side, bound in ((-1, limit.low), (1, limit.high)):
        if isinstance(bound, str):
            yield side, run.true[bound]
        elif bound is not None:
            yield side, np.full(len(run.time_s), bound)


def excess(values: Array, side: int, bound: Array, slack: float) -> Array:
    """How far they are past the bound and its slack. Where there is no value, it is -inf."""
    return np.asarray(np.fmax(side * (values - bound) - slack * np.abs(bound), -np.inf))


def _targets(run: History, requirements: Requirements) -> Iterator[tuple[bool | None, str]]:
    tags = {tag.name: tag for tag in run.tags}
    for setpoint, band in requirements.bands.items():
        tag = tags[str(tags[setpoint].refers_to)]
        known = np.flatnonzero(np.isfinite(run.true[tag.name]))
        if len(known):
            value = run.true[tag.name][known[-1]]
            low, high = band.around(run.true[setpoint][known[-1]])
            is_within = bool(low <= value <= high)
            where = f"{'within' if is_within else 'outside'} {low:.4g} to {high:.4g} {tag.unit}"
            yield is_within, f"{tag.name} ended at {value:.4g}, {where.rstrip()}"
        else:
            yield None, f"{tag.name} had no value"


def _kept(run: History, limit: Limit) -> tuple[bool | None, str]:
    values = run.true[limit.tag]
    if not np.isfinite(values).any():
        return None, f"{limit.tag} had no value"
    for side, bound in bounds_over_time(run, limit):
        past = excess(values, side, bound, limit.slack)
        if past[worst := past.argmax()] > 0:
            reached = f"reached {values[worst]:.4g} at {run.time_s[worst]:.10g} s"
            return False, f"{limit.tag} {reached}, past its limit of {bound[worst]:.4g}"
    return True, f"{limit.tag} kept its limit"


def _few(clauses: list[str]) -> str:
    more = len(clauses) - _MOST_NAMED
    return "; ".join(clauses[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
