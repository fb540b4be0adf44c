"""An optimal-control problem, stated apart from any solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Vector = Sequence[Any]
"""Numbers or symbols: a problem's functions must work on both."""


class Terms(NamedTuple):
    """What one stage adds to the cost."""

    residuals: Vector = ()
    """Each costs its square."""
    excesses: Vector = ()
    """Soft limits: each is kept at or below zero if it can be."""
    price: Any = 0.0
    """Added as it is. Keep it linear, so that a Gauss-Newton Hessian misses nothing."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """Choose ``horizon`` inputs to minimise the stages' terms, the terminal terms and the moves.

    Each function's last argument is its stage's row of *knowns*: targets, estimated
    parameters and whatever else changes between solves. There are ``horizon + 1`` rows.
    """

    horizon: int
    state_scales: Sequence[float]
    """The size of a typical change in each state."""
    known_count: int

    transition: Callable[[Vector, Vector, Vector], Vector]
    """The next state, from a state and its input."""
    stage: Callable[[Vector, Vector, Vector], Terms]
    """From a state and its input."""
    terminal: Callable[[Vector, Vector, Vector], Terms]
    """From the last state and the last input."""

    input_low: Sequence[float]
    input_high: Sequence[float]
    max_move: Sequence[float]
    move_weights: Sequence[float]
    """The cost of each input's squared change from one stage to the next."""
    excess_penalty: float
    """The cost of a unit of excess, on each soft limit's worst stage."""

    def rollout(
        self, state: Vector, plan: Sequence[Vector], knowns: Sequence[Vector]
    ) -> list[Vector]:
        """The state at each stage under ``plan``, the first and the last included."""
        states = [state]
        for inputs, known in zip(plan, knowns[:-1], strict=True):
            states.append(self.transition(states[-1], inputs, known))
        return states

    def within_limits(self, plan: Array, previous: Array) -> Array:
        """``plan``, clipped. A solver keeps limits to its tolerance; an actuator's are exact."""
        # Plain floats, as numpy takes ten times as long on so few.
        columns = np.reshape(plan, (len(plan), -1)).T.tolist()
        limits = self.input_low, self.input_high, self.max_move, np.asarray(previous).tolist()
        for column, low, high, most, last in zip(columns, *limits, strict=True):
            for stage, wanted in enumerate(column):
                last = column[stage] = _between(
                    _between(wanted, last - most, last + most), low, high
                )
        return np.array(columns, dtype=float).T.copy()


def _between(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


class Solver(Protocol):
    """A problem compiled for repeated solving."""

    def solve(self, state: Array, previous: Array, knowns: Array, guess: Array) -> Array:
        """The best inputs, one row a stage. Raises `SolveError` if there are none."""

    def cold_start(self) -> None:
        """Forget what the last solve left behind."""
