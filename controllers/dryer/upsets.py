"""What the state would be off by, had a condition or a heater jumped a little while ago."""

from collections.abc import Callable

import numpy as np

from controllers.dryer.model import Array
from controllers.dryer.web_state import ERRORS, HEATERS
from plant_sim.dryer import layout

# Film cast thicker dries almost like the rest until it is some way in.
_LEGS_REMEMBERED = 9
_HEATER_JUMP_K = 5.0
_NUDGE = 1e-2


class Upsets:
    """``shifts`` has a column for each kind of jump, of a typical size, at each recent time."""

    def __init__(self, state_size: int, error_jumps: Array) -> None:
        unit = np.eye(state_size)
        self._heaters = _HEATER_JUMP_K * unit[:, HEATERS]
        self._errors = error_jumps * unit[:, ERRORS]
        self.shifts = np.zeros((state_size, 0))

    def follow(self, transition: Callable[[Array], Array], state: Array) -> None:
        """Take those of the last legs, and a new one of each kind, through this leg."""
        older = self.shifts[:, layout.ZONES :][:, : (_LEGS_REMEMBERED - 1) * self._errors.shape[1]]
        self.shifts = np.hstack([self._heaters, self._errors, older])
        self.shifts = self.effects(transition, state)

    def effects(self, function: Callable[[Array], Array], state: Array) -> Array:
        """How each changes ``function`` of the state, to first order."""
        results = function(np.column_stack([state, state[:, np.newaxis] + _NUDGE * self.shifts]))
        return (results[:, 1:] - results[:, :1]) / _NUDGE

    def covariance(self, chosen: list[int]) -> Array:
        """What to add to the state's if these may have happened."""
        return self.shifts[:, chosen] @ self.shifts[:, chosen].T
