"""Finds an actuator that does not follow, from the one reading that it should move."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from controllers.purification.filters import Lag, Mean
from plant_sim import Tag

_SMOOTHING_S, _RECENT_S = 5.0, 40.0
_HALF_CYCLE_S, _TEST_S = 40.0, 120.0
# In test moves: how near counts as on target, and how much may go missing off and on target.
_ON_TARGET, _MISSING_OFF_TARGET, _MISSING_ON_TARGET = 1 / 3, 2, 6
# A reading is still, or fails a test, if it shows less than this share of what it should.
_STILL, _LEAST_RESPONSE = 0.3, 0.4


class ActuatorWatch:
    """All values are in the actuator's unit, the reading having been divided by its gain.

    An upset that the loop cancels also looks like moves that have no effect. So a suspicion only
    starts a bump test: the actuator is taken from its loop, and swung about the value that should
    reach the target. It stays so until it follows, and nothing can wind up meanwhile.
    """

    def __init__(self, tag: Tag, lags_s: Sequence[float], test_move: float) -> None:
        self._tag, self._test_move = tag, test_move
        self._lags = [Lag(lag_s) for lag_s in lags_s]
        self._smooth = [Mean(_SMOOTHING_S) for _ in range(3)]
        self._history: deque[tuple[float, float, float, float]] = deque()
        self._now_s = self._tested_s = self._verdict_s = 0.0
        # The reading less what the commands explain: when last proved, on target, and in a test.
        self._proved = self._settled = self._assumed = self._if_stuck = math.nan
        self._settled_at = self._wanted = math.nan
        self.expected = math.nan
        """The commands so far, as the reading should show them."""
        self.excess = 0.0
        """How far beyond its range the actuator would have to go to reach the target."""
        self.is_testing = self.has_failed = False

    def expect(self, command: float, dt: float) -> None:
        """Call before `update`, with the command that has held for ``dt`` seconds."""
        for lag in self._lags:
            command = lag.update(command, dt, was_held=lag is self._lags[0])
        self.expected = command

    def update(self, seen: float, gap: float, dt: float, may_test: bool) -> None:
        """``gap`` is how much further ``seen`` must go. Either is NaN if it is not known."""
        self._now_s += dt
        if math.isnan(seen + gap) or not may_test:
            self._history.clear()
            self._proved, self.excess = math.nan, 0.0
            self.is_testing = self.has_failed = False
            return
        values = zip(self._smooth, (self.expected, seen, gap), strict=True)
        expected, seen, gap = (mean.update(value, dt) for mean, value in values)
        self._history.append((self._now_s, expected, seen, gap))
        while self._history[0][0] < self._now_s - (_TEST_S if self.is_testing else _RECENT_S):
            self._history.popleft()
        self._wanted, needed = seen + gap, expected + gap
        self.excess = needed - min(max(needed, self._tag.low), self._tag.high)
        if self.is_testing:
            self._test(expected, seen - expected, dt)
        else:
            self._watch(expected, seen - expected, gap)

    def command(self) -> float:
        """While it is being tested."""
        move = self._test_move
        middle = min(max(self._wanted - self._assumed, self._tag.low + move), self._tag.high - move)
        return middle + (move if self._tested_s // _HALF_CYCLE_S % 2 else -move)

    def _watch(self, expected: float, offset: float, gap: float) -> None:
        if math.isnan(self._proved):
            self._proved = self._settled = offset
            self._settled_at = expected
        if abs(gap) < _ON_TARGET * self._test_move:
            self._settled, self._settled_at = offset, expected
        missing = min(abs(offset - self._settled), abs(expected - self._settled_at))
        if missing > _MISSING_OFF_TARGET * self._test_move and self._is_stalled(missing, gap):
            self._if_stuck = self._settled
        elif (missing := abs(offset - self._proved)) > _MISSING_ON_TARGET * self._test_move:
            if not self._is_stalled(missing, gap):
                return
            self._if_stuck = self._proved
        else:
            return
        self.is_testing, self._assumed = True, offset
        self._tested_s, self._verdict_s = 0.0, _TEST_S

    def _is_stalled(self, missing: float, gap: float) -> bool:
        """The reading is still, and the loop is not on its way to the target."""
        _, _, seen, gaps = zip(*self._history, strict=True)
        is_closing = abs(gap) < 0.9 * max(map(abs, gaps)) - _ON_TARGET * self._test_move / 2
        return max(seen) - min(seen) < _STILL * missing and not is_closing

    def _test(self, expected: float, offset: float, dt: float) -> None:
        self._tested_s += dt
        if self._tested_s < self._verdict_s:
            return
        self._verdict_s += _HALF_CYCLE_S
        response, doubt = self._response(dt)
        # It takes clear evidence to change the verdict either way.
        if self.has_failed:
            self.has_failed = response - doubt < _LEAST_RESPONSE
        else:
            self.has_failed = response + doubt < _LEAST_RESPONSE
        self.is_testing, self._assumed = self.has_failed, self._if_stuck
        self._proved = self._settled = offset
        self._settled_at = expected

    def _response(self, dt: float) -> tuple[float, float]:
        """The share of the test's moves that showed, and two standard errors of that."""
        history = np.array(self._history)
        # A parabola stands for whatever else moves the reading.
        trends = np.vander((history[:, 0] - self._now_s) / _TEST_S, 3)
        signals = history[:, 1:3]
        expected, seen = (signals - trends @ np.linalg.lstsq(trends, signals)[0]).T
        if (power := float(expected @ expected)) < 1e-6 * self._test_move**2:
            return 0.0, math.inf
        response = float(expected @ seen) / power
        alike = max(2 * _SMOOTHING_S / dt, 1.0)
        return response, 2 * math.sqrt(float(np.var(seen - response * expected)) * alike / power)
