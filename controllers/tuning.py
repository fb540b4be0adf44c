"""Repeatable tuning: Ziegler and Nichols for a start, then a search on a cost such as ITAE."""

import math
from collections.abc import Callable, Generator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from controllers.pid import FirstOrderDeadTime, PidGains

Values = dict[str, float]
_FIRST_FACTOR = 2.0


def reaction_curve(response: ArrayLike, period_s: float) -> FirstOrderDeadTime:
    """Smith's two-point fit to a settled response to a unit step, sampled at each period's end."""
    curve = np.asarray(response, dtype=np.float64)
    if not (np.isfinite(curve).all() and curve[-1]):
        raise ValueError("a reaction curve must be finite, and end away from zero")
    early_s, late_s = (
        period_s * (1 + int(np.argmax(curve / curve[-1] >= at))) for at in (0.283, 0.632)
    )
    lag_s = max(1.5 * (late_s - early_s), period_s)
    # Sampling alone delays a loop, so there is always some dead time.
    return FirstOrderDeadTime(float(curve[-1]), lag_s, max(late_s - lag_s, period_s))


def ziegler_nichols(process: FirstOrderDeadTime) -> PidGains:
    """Their open-loop rule."""
    gain, lag_s, dead_s = process
    return PidGains(
        gain=1.2 * lag_s / (gain * dead_s), integral_s=2 * dead_s, derivative_s=dead_s / 2
    )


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
