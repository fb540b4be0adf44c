"""Finds the few scans of a run that decide its verdict.

Thinned rows will not do: they pair a value with a set point from another moment of its stretch,
and do not tell when a peak came. They do tell which stretches are worth reading whole.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from plant_sim import Limit
from runtime.loop.records import Array, History
from runtime.results.recording.reader import Recording, Span
from runtime.results.report.verdict import bounds_over_time, excess


def evidence(recording: Recording, unit: str, thinned: History) -> History:
    """A part of the run on which `judge` says what it would say of the whole."""
    specification = recording.units[unit].specification
    tags = {tag.name: tag for tag in thinned.tags}
    judged = [str(tags[setpoint].refers_to) for setpoint in specification.bands]
    spans: set[Span] = set()
    for name in judged + [limit.tag for limit in specification.limits]:
        has_values = np.isfinite(_stretches(thinned.true[name])).any(axis=1)
        spans.update(map(tuple, _stretches(thinned.time_s)[has_values][-1:].tolist()))
    for limit in specification.limits:
        spans.update(_worst_stretches(recording, unit, thinned, limit))
    alarms = list(recording.events(unit, "alarm"))
    return replace(recording.scans_within(unit, sorted(spans)), events=alarms)


def _worst_stretches(
    recording: Recording, unit: str, thinned: History, limit: Limit
) -> Iterator[Span]:
    """For each side that was passed, where it was passed by most."""
    spans, values = _stretches(thinned.time_s), _stretches(thinned.true[limit.tag])
    for side, bound in bounds_over_time(thinned, limit):
        corners = excess(values[:, :, None], side, _stretches(bound)[:, None], limit.slack)
        at_most, worst, found = corners.max(axis=(1, 2)), 0.0, None
        for place in np.argsort(-at_most, kind="stable"):
            if at_most[place] <= worst:
                break
            whole = recording.scans_within(unit, [span := tuple(spans[place].tolist())])
            exact = dict(bounds_over_time(whole, limit))[side]
            if (past := excess(whole.true[limit.tag], side, exact, limit.slack).max()) > worst:
                worst, found = past, span
        if found:
            yield found


def _stretches(thinned: Array) -> Array:
    """A row of two extremes for each. A last scan that is left over is a stretch of its own."""
    return np.append(thinned, thinned[-1:])[: len(thinned) + len(thinned) % 2].reshape(-1, 2)
