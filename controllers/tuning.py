"""Repeatable tuning: a compass search on a cost such as ITAE."""

import math
from collections.abc import Callable, Generator, Mapping

Values = dict[str, float]
_FIRST_FACTOR = 2.0


def search(
    costs: Callable[[Values], Mapping[str, float]],
    start: Mapping[str, Mapping[str, float]],
    *,
    resolution: float = 0.15,
    least_gain: float = 0.0,
) -> Values:
    """Search until no value can be scaled by ``resolution`` to gain more than ``least_gain``.

    ``start`` has the values of each group, and ``costs`` gives a cost for each group. Groups
    must not affect one another: one trial then serves them all. Each value keeps its sign.
    """
    finest = math.log1p(resolution)
    searches = {group: _compass(dict(each), finest, least_gain) for group, each in start.items()}
    trying = {group: next(each) for group, each in searches.items()}
    while searches:
        found = costs({name: value for each in trying.values() for name, value in each.items()})
        for group in list(searches):
            cost = found[group] if math.isfinite(found[group]) else math.inf
            try:
                trying[group] = searches[group].send(cost)
            except StopIteration as ended:
                trying[group] = ended.value
                del searches[group]
    return {name: value for values in trying.values() for name, value in values.items()}


def _compass(values: Values, finest: float, least_gain: float) -> Generator[Values, float, Values]:
    """Scale one value at a time. A step is kept while it helps either way, and else shortened."""
    least = yield values
    steps = dict.fromkeys(values, -math.log(_FIRST_FACTOR))
    # Those that the finest step has not helped since anything last changed.
    settled: set[str] = set()
    while len(settled) < len(values):
        for name in [name for name in values if name not in settled]:
            for signed in (steps[name], -steps[name]):
                trial = values | {name: values[name] * math.exp(signed)}
                if (cost := (yield trial)) < least - least_gain:
                    least, values, steps[name], settled = cost, trial, signed, set()
                    break
            else:
                if abs(steps[name]) <= finest:
                    settled.add(name)
                steps[name] = math.copysign(max(abs(steps[name]) / 2.5, finest), steps[name])
    return values
