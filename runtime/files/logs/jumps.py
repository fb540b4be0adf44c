"""Finds where a log's time jumps, in ways that sorting its rows would hide."""

import numpy as np

from runtime.files.logs.clocks import Array, Clock
from runtime.files.times import DAY_S, utc_offset_s


def restart(time_s: Array) -> int | None:
    """The place from which times that mostly run one way cover old ground for several rows."""
    steps = np.diff(time_s)
    if (steps < 0).sum() > (steps > 0).sum():
        time_s, steps = -time_s, -steps
    if 4 * (steps < 0).sum() > len(steps):
        return None  # They are in no order at all.
    behind = time_s < np.maximum.accumulate(time_s)
    found = np.flatnonzero(behind[:-2] & behind[1:-1] & behind[2:])
    return int(found[0]) if len(found) else None


def clock_change(clock: Clock, inside: np.ndarray) -> int | None:
    """The place of a row that is an hour out of step, on a Sunday night in spring or autumn."""
    if clock.kind != "date" or clock.unit_s or utc_offset_s(clock.example) is not None:
        return None
    seconds = clock.seconds[inside]
    steps = np.diff(seconds)
    usual_s = np.median(steps[steps != 0]) if steps.any() else 0.0
    months = seconds[1:].astype("datetime64[s]").astype("datetime64[M]").astype(int) % 12 + 1
    # 1970 began on a Thursday.
    sunday_night = ((seconds[1:] - 3 * DAY_S) % (7 * DAY_S) <= 4.5 * 3600) & (steps != 0)
    jumps = np.abs(np.abs(steps - usual_s) - 3600) <= min(abs(usual_s) + 1, 60)
    found = np.flatnonzero(jumps & sunday_night & np.isin(months, (3, 4, 10, 11)))
    return int(inside[found[0] + 1]) if len(found) else None
