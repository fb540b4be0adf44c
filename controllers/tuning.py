"""Repeatable tuning: Ziegler and Nichols for a start, then a search on a cost such as ITAE."""

import math
from collections.abc import Callable, Generator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from controllers.pid import FirstOrderDeadTime, PidGains

Values = dict[str, float]
_FIRST_FACTOR = 3.0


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
    trials: int,
) -> Values:
    """The best values found in ``trials`` calls of ``costs``. Each keeps its sign.

    ``start`` has the values of each group, and ``costs`` gives a cost for each group. Groups
    must not affect one another: one trial then serves them all.
    """
    searches = {group: _compass(dict(values)) for group, values in start.items()}
    trying = {group: next(each) for group, each in searches.items()}
    best = {group: (math.inf, values) for group, values in trying.items()}
    for _ in range(trials):
        found = costs({name: value for each in trying.values() for name, value in each.items()})
        for group, each in searches.items():
            cost = found[group] if math.isfinite(found[group]) else math.inf
            if cost < best[group][0]:
                best[group] = cost, trying[group]
            trying[group] = each.send(cost)
    return {name: value for _, values in best.values() for name, value in values.items()}


def _compass(values: Values) -> Generator[Values, float, None]:
    """Scale one value at a time. A step is kept while it helps either way, and else halved."""
    least = yield values
    steps = dict.fromkeys(values, -math.log(_FIRST_FACTOR))
    while True:
        for name, step in steps.items():
            steps[name] = step / 2
            for signed in (step, -step):
                trial = values | {name: values[name] * math.exp(signed)}
                if (cost := (yield trial)) < least:
                    least, values, steps[name] = cost, trial, signed
                    break
