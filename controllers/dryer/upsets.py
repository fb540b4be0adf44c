"""What the state would be off by, had a condition or a heater jumped a little while ago."""

from collections.abc import Callable

import numpy as np

from controllers.dryer.model import Array
from controllers.dryer.web_state import ERRORS, HEATERS
from controllers.nonlinear.causes import Causes
from controllers.nonlinear.ukf import Ukf
from plant_sim.dryer import layout

# Film cast thicker dries almost like the rest until it is some way in.
_LEGS_REMEMBERED = 10
_HEATER_JUMP_K = 5.0
_NUDGE = 1e-2


class Upsets:
    """One guess for each kind of jump, of a typical size, at each recent time."""

    def __init__(self, state_size: int, error_jumps: Array) -> None:
        """``error_jumps`` has a column for each kind."""
        unit = np.eye(state_size)
        self._new = np.hstack([_HEATER_JUMP_K * unit[:, HEATERS], unit[:, ERRORS] @ error_jumps])
        # A heater's jump shows at once, so the guesses at those are not kept.
        kept = (_LEGS_REMEMBERED - 1) * error_jumps.shape[1]
        self._kept = slice(layout.ZONES, layout.ZONES + kept)
        self._shifts = np.zeros((state_size, 0))
        self._evidence = np.zeros((2, 0))

    def follow(self, transition: Callable[[Array], Array], state: Array) -> None:
        """Take those of the last legs, and a new one of each kind, through this leg."""
        self._shifts = np.hstack([self._new, self._shifts[:, self._kept]])
        none = np.zeros((2, self._new.shape[1]))
        self._evidence = np.hstack([none, self._evidence[:, self._kept]])
        self._shifts = self._effects(transition, state)

    def causes(self, sensors: Callable[[Array], Array], state: Array) -> Causes:
        return Causes(self._effects(sensors, state), *self._evidence)

    def admit(self, chosen: list[int], ukf: Ukf) -> Ukf:
        """The filter, had it known that these might happen. That uses up the evidence so far."""
        scores, information = self._evidence[:, chosen] * (np.arange(len(chosen)) == 0)
        shifts, variances = self._shifts[:, chosen], 1 / (1 + information)
        self._evidence[:] = 0.0
        mean = ukf.mean + shifts @ (scores * variances)
        return Ukf(mean, ukf.covariance + (shifts * variances) @ shifts.T)

    def absorb(self, signatures: Array, gain: Array) -> None:
        """An update has corrected part of what each would have put wrong."""
        self._shifts = self._shifts - gain @ signatures

    def weigh(self, signatures: Array, innovation: Array, covariance: Array) -> None:
        """Add the evidence of readings that were not enough by themselves."""
        weighted = np.linalg.solve(covariance, signatures)
        self._evidence += [innovation @ weighted, (signatures * weighted).sum(axis=0)]

    def _effects(self, function: Callable[[Array], Array], state: Array) -> Array:
        """How each changes ``function`` of the state, to first order."""
        results = function(np.column_stack([state, state[:, np.newaxis] + _NUDGE * self._shifts]))
        return (results[:, 1:] - results[:, :1]) / _NUDGE
