"""Solves an optimal-control problem by condensed Gauss-Newton SQP."""

import math
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from controllers.controller import SolveError
from controllers.nonlinear.compiled import Array
from controllers.nonlinear.optimal_control import Problem
from controllers.nonlinear.shooting import Outcome, Shooting
from controllers.nonlinear.soft_qp import SoftQp

_TOLERANCE = 1e-4
"""The search ends when a step promises less than this share of the cost."""
_LEAST_GAIN = 1e-7
_SLOPES_REACH = 0.02
"""Slopes are dear, so they also serve for plans within this share of an input's range."""
_SUFFICIENT_SHARE = 0.1
_MAX_HALVINGS = 12
_LEAST_COSINE = 1e-2
_RIDGE = 1e-9


class _Trial(NamedTuple):
    plan: Array
    outcome: Outcome
    cost: float


class _Model(NamedTuple):
    """The problem as it looks from one plan."""

    plan: Array
    slopes: Outcome
    curvature: Array


class _Step(NamedTuple):
    change: Array
    multipliers: Array
    promised: float
    """The fall in cost."""


class Sqp:
    """`Nmpc`'s problem, with the plan as the only unknown.

    Every plan that it tries keeps the bounds and ramps, and each that it accepts costs less
    than the last, so it can stop at any time.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        max_iterations: int = 100,
        deadline_s: float | None = None,
        clock: Callable[[], float] = time.perf_counter,
    ) -> None:
        """A solve ends with the iteration that passes ``deadline_s``. Without one, runs repeat."""
        self._problem, self._shooting = problem, Shooting(problem)
        self._max_iterations, self._clock = max_iterations, clock
        self._deadline_s = math.inf if deadline_s is None else deadline_s
        horizon, inputs = problem.horizon, len(problem.input_low)
        size = horizon * inputs
        self._low, self._high, self._max_move, self._weights = np.tile(
            [problem.input_low, problem.input_high, problem.max_move, problem.move_weights], horizon
        )
        differences = np.eye(size) - np.eye(size, k=-inputs)
        self._move_slopes = differences.T * self._weights
        self._move_hessian = self._move_slopes @ differences + _RIDGE * np.eye(size)
        hard = np.vstack([np.eye(size), differences])
        self._qp = SoftQp(hard, self._shooting.limit_of_excess, problem.excess_penalty)
        self._state = self._previous = self._knowns = np.empty(0)

    def solve(self, state: Array, previous: Array, knowns: Array, guess: Array) -> Array:
        """The best inputs found, one row a stage, searching from the plan ``guess``.

        ``previous`` is the input now applied, from which the first move is measured.
        """
        stop_at = self._clock() + self._deadline_s
        if not all(np.isfinite(values).all() for values in (state, previous, knowns, guess)):
            raise SolveError("the optimiser was given a value that is not finite")
        self._state, self._previous, self._knowns = state, previous, knowns
        best = self._try(self._problem.within_limits(guess, previous).ravel())
        if not math.isfinite(best.cost):
            raise SolveError("the model's prediction is not finite")
        if (np.abs(self._moves(best.plan)) > self._max_move * (1 + 1e-9)).any():
            raise SolveError("an input is further outside its bounds than one move")

        plan = self._improve(best, stop_at).plan
        return self._problem.within_limits(plan.reshape(guess.shape), previous)

    def cold_start(self) -> None:
        """Nothing to forget: a solve depends on its arguments alone."""

    def _improve(self, best: _Trial, stop_at: float) -> _Trial:
        model, stale = self._linearise(best.plan), False
        reach = _SLOPES_REACH * (self._high - self._low)
        multipliers = np.zeros(len(best.outcome.excesses))
        for _ in range(self._max_iterations):
            if stale:
                model = _with_curvature(self._linearise(best.plan), model, multipliers)
            step = self._step(best, model, best.outcome.excesses)
            if step.promised <= _TOLERANCE * abs(best.cost) + _LEAST_GAIN:
                # Too small to search along, but it usually leaves the plan nearer still.
                return min(best, self._try(best.plan + step.change), key=lambda trial: trial.cost)
            exact = model.plan is best.plan
            better = self._search(best, model, step, _MAX_HALVINGS if exact else 1)
            best, multipliers = better or best, step.multipliers
            if (exact and not better) or self._clock() >= stop_at:
                break
            stale = not better or bool((np.abs(best.plan - model.plan) > reach).any())
        return best

    def _try(self, plan: Array) -> _Trial:
        outcome = self._shooting.values(self._state, plan, self._knowns)
        finite = all(np.isfinite(part).all() for part in outcome)
        return _Trial(plan, outcome, self._cost(plan, outcome) if finite else math.inf)

    def _moves(self, plan: Array) -> Array:
        before: Array = np.concatenate([self._previous, plan[: -len(self._previous)]])
        return plan - before

    def _cost(self, plan: Array, outcome: Outcome) -> float:
        squares = outcome.residuals @ outcome.residuals + self._weights @ self._moves(plan) ** 2
        return float(squares + outcome.price[0]) + self._qp.penalty(outcome.excesses)

    def _step(self, start: _Trial, model: _Model, excesses: Array) -> _Step:
        """The best step if ``model`` were exact."""
        plan, outcome, moves = start.plan, start.outcome, self._moves(start.plan)
        slopes = model.slopes
        gradient = slopes.residuals.T @ outcome.residuals + self._move_slopes @ moves
        change, multipliers = self._qp.solve(
            2 * (slopes.residuals.T @ slopes.residuals + self._move_hessian) + model.curvature,
            2 * gradient + slopes.price[0],
            np.concatenate([self._low - plan, -self._max_move - moves]),
            np.concatenate([self._high - plan, self._max_move - moves]),
            excesses,
            slopes.excesses,
        )
        linear = (value + slope @ change for value, slope in zip(outcome, slopes, strict=True))
        cost = self._cost(plan + change, Outcome(*linear)) + change @ model.curvature @ change / 2
        return _Step(change, multipliers, start.cost - float(cost))

    def _search(self, start: _Trial, model: _Model, step: _Step, tries: int) -> _Trial | None:
        """A plan along ``step`` that brings enough of the promised fall, if there is one."""
        trial, bend = self._try(start.plan + step.change), np.zeros_like(step.change)
        if trial.cost <= start.cost - _SUFFICIENT_SHARE * step.promised:
            return trial
        if math.isfinite(trial.cost):
            # A good step along a curved limit ends just outside it, so search along the curve.
            curved = trial.outcome.excesses - model.slopes.excesses @ step.change
            bend = self._step(start, model, curved).change - step.change
        for share in 0.5 ** np.arange(tries):
            trial = self._try(start.plan + share * step.change + share**2 * bend)
            if trial.cost <= start.cost - _SUFFICIENT_SHARE * share * step.promised:
                return trial
        return None

    def _linearise(self, plan: Array) -> _Model:
        slopes = self._shooting.slopes(self._state, plan, self._knowns)
        if not all(np.isfinite(part).all() for part in slopes):
            raise SolveError("the model's slopes are not finite")
        return _Model(plan, slopes, np.zeros((len(plan), len(plan))))


def _with_curvature(new: _Model, old: _Model, multipliers: Array) -> _Model:
    """Learn how the limits curve from the change in their slopes, by the BFGS update.

    Gauss-Newton sees none of that, and where the cost is a price it is all that there is.
    """
    moved, curvature = new.plan - old.plan, old.curvature
    turned = multipliers @ (new.slopes.excesses - old.slopes.excesses)
    expected = curvature @ moved
    if turned @ moved > _LEAST_COSINE * np.linalg.norm(turned) * np.linalg.norm(moved):
        curvature = curvature + np.outer(turned, turned) / (turned @ moved)
        curvature -= np.outer(expected, expected) / (expected @ moved + _RIDGE)
    return new._replace(curvature=curvature)
