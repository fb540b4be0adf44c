"""Small parts with which a controller notices trouble, and refuses what it cannot do."""

from typing import Any

from controllers.controller import Setup


class Latch:
    """A condition that must last before it counts, and be gone a while before it stops counting.

    Time against the present state is added up, and time for it taken off again, so that neither
    one noisy sample nor one quiet one decides.
    """

    def __init__(self, on_after_s: float, off_after_s: float) -> None:
        self._on_after_s, self._off_after_s = on_after_s, off_after_s
        self._against_s = 0.0
        self.is_on = False

    def update(self, condition: bool, dt: float) -> bool:
        """``condition`` has held for the last ``dt`` seconds. Returns whether the latch is on."""
        if bool(condition) == self.is_on:
            self._against_s = max(self._against_s - dt, 0.0)
        else:
            self._against_s += dt
            if self._against_s >= (self._off_after_s if self.is_on else self._on_after_s):
                self.is_on, self._against_s = not self.is_on, 0.0
        return self.is_on


def require_period(setup: Setup[Any, Any], shortest_s: float, longest_s: float) -> None:
    """Refuse a period at which a controller is not known to work."""
    if not shortest_s <= setup.period_s <= longest_s:
        raise ValueError(
            f"it works with period_s from {shortest_s:g} to {longest_s:g} s, "
            f"not {setup.period_s:g} s"
        )
