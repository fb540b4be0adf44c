"""Holds a unit's true values against its plant's requirements, whoever controls it."""

import math
from collections.abc import Mapping
from typing import Any

from runtime.loop.records import State
from runtime.scenarios.scenario import Unit

# A value is back on target once it has been there for this share of the settling time.
_BACK_ON_TARGET = 0.1
# A limit cycle is found if it is off target for more than a fifth of the time.
_CREDIT_ON_TARGET = 0.25
_QUIET_SCANS = 30


class TargetWatch:
    """Finds the values that have been off target for longer than the plant's settling time.

    Time on target is only partly taken off the time spent away, so that a limit cycle is found too.
    """

    def __init__(self, unit: Unit) -> None:
        self._scan_s, self._settling_s = unit.scan_s, unit.requirements.settling_s or math.inf
        loops = unit.loops() if unit.requirements.settling_s else {}
        self._loops = [(name, tag, unit.requirements.bands[name]) for name, tag in loops.items()]
        self._away_s = dict.fromkeys(loops, 0.0)
        self._targets: dict[str, float] = {}
        self._overdue: dict[str, bool] = dict.fromkeys(loops, False)

    def overdue(self, true: Mapping[str, float]) -> list[str]:
        """Call once a scan."""
        for setpoint, tag, band in self._loops:
            value, target = true[tag], true[setpoint]
            low, high = band.around(target)
            away_s, is_overdue = self._away_s[setpoint], self._overdue[setpoint]
            if not is_overdue and not low <= self._targets.get(setpoint, target) <= high:
                away_s = 0.0  # A step of the target starts the time afresh.
            if not math.isnan(value):
                away_s += self._scan_s * (-_CREDIT_ON_TARGET if low <= value <= high else 1)
            if is_overdue and away_s < (1 - _CREDIT_ON_TARGET * _BACK_ON_TARGET) * self._settling_s:
                away_s, is_overdue = 0.0, False
            self._overdue[setpoint] = is_overdue or away_s >= self._settling_s
            self._away_s[setpoint] = min(max(away_s, 0.0), self._settling_s)
            self._targets[setpoint] = target
        return [tag for setpoint, tag, _ in self._loops if self._overdue[setpoint]]

    def save(self) -> State:
        return {name: [self._away_s[name], self._overdue[name]] for name in self._away_s}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._targets = {}
        for name in state.keys() & self._away_s.keys():
            self._away_s[name], self._overdue[name] = state[name]


class LimitWatch:
    """Finds the tags beyond their limits. Each stays so for a while, so that none chatters."""

    def __init__(self, unit: Unit) -> None:
        self._limits = unit.requirements.limits
        self._scans_left: dict[str, int] = {}

    def broken(self, true: Mapping[str, float]) -> list[str]:
        """Call once a scan."""
        self._scans_left = {tag: left - 1 for tag, left in self._scans_left.items() if left > 1}
        for limit in self._limits:
            (low, high), value = limit.bounds(true), true[limit.tag]
            if (low is not None and value < low) or (high is not None and value > high):
                self._scans_left[limit.tag] = _QUIET_SCANS
        return list(self._scans_left)

    def save(self) -> State:
        return dict(self._scans_left)

    def restore(self, state: Mapping[str, Any]) -> None:
        self._scans_left = dict(state)
