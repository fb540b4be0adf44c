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
from controllers.nonlinear.soft_qp import Quadratic, SoftQp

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
    moves: Array
    outcome: Outcome
    cost: float


class _Model(NamedTuple):
    """The problem as it looks from one plan."""

    plan: Array
    slopes: Outcome
    curvature: Array
    quadratic: Quadratic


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
        low, high, max_move, self._weights = np.tile(
            [problem.input_low, problem.input_high, problem.max_move, problem.move_weights], horizon
        )
        # Of the plan, then of its moves.
        self._low, self._high = np.append(low, -max_move), np.append(high, max_move)
        self._longest_move, self._reach = max_move * (1 + 1e-9), _SLOPES_REACH * (high - low)
        differences = np.eye(size) - np.eye(size, k=-inputs)
        self._move_slopes = differences.T * self._weights
        self._move_hessian = self._move_slopes @ differences + _RIDGE * np.eye(size)
        self._qp = SoftQp(differences, self._shooting.limit_of_excess, problem.excess_penalty)
        self._state = self._previous = self._knowns = np.empty(0)

    def solve(self, state: Array, previous: Array, knowns: Array, guess: Array) -> Array:
        """The best inputs found, one row a stage, searching from the plan ``guess``.

        ``previous`` is the input now applied, from which the first move is measured.
        """
        stop_at = self._clock() + self._deadline_s
        if not np.isfinite(np.concatenate([state, previous, knowns, guess], axis=None)).all():
            raise SolveError("the optimiser was given a value that is not finite")
        self._state, self._previous, self._knowns = state, previous, knowns
        best = self._try(self._problem.within_limits(guess, previous).ravel())
        if not math.isfinite(best.cost):
            raise SolveError("the model's prediction is not finite")
        if (np.abs(best.moves) > self._longest_move).any():
            raise SolveError("an input is further outside its bounds than one move")

        plan = self._improve(best, stop_at).plan
        return self._problem.within_limits(plan.reshape(guess.shape), previous)

    def cold_start(self) -> None:
        """Nothing to forget: a solve depends on its arguments alone."""

    def _improve(self, best: _Trial, stop_at: float) -> _Trial:
        model, stale = self._linearise(best.plan), False
        multipliers = np.zeros(len(best.outcome.excesses))
        for _ in range(self._max_iterations):
            if stale:
                model = self._linearise(best.plan, (model, multipliers))
            step = self._step(best, model, best.outcome.excesses)
            if step.promised <= _TOLERANCE * abs(best.cost) + _LEAST_GAIN:
                # Too small to search along, but it usually leaves the plan nearer still.
                return min(best, self._try(best.plan + step.change), key=lambda trial: trial.cost)
            exact = model.plan is best.plan
            better = self._search(best, model, step, _MAX_HALVINGS if exact else 1)
            best, multipliers = better or best, step.multipliers
            if (exact and not better) or self._clock() >= stop_at:
                break
            stale = not better or bool((np.abs(best.plan - model.plan) > self._reach).any())
        return best

    def _try(self, plan: Array) -> _Trial:
        return self._priced(plan, self._shooting.values(self._state, plan, self._knowns))

    def _priced(self, plan: Array, outcome: Outcome) -> _Trial:
        moves = plan - np.concatenate([self._previous, plan[: -len(self._previous)]])
        if not np.isfinite(outcome.terms).all():
            return _Trial(plan, moves, outcome, math.inf)
        residuals = outcome.residuals
        cost = float(residuals @ residuals + self._weights @ (moves * moves) + outcome.price)
        return _Trial(plan, moves, outcome, cost + self._qp.penalty(outcome.excesses))

    def _step(self, start: _Trial, model: _Model, excesses: Array) -> _Step:
        """The best step if ``model`` were exact."""
        plan, moves, outcome, cost = start
        slopes, limited = model.slopes, np.concatenate([plan, moves])
        gradient = 2 * (outcome.residuals @ slopes.residuals + self._move_slopes @ moves)
        change, multipliers = self._qp.solve(
            model.quadratic,
            gradient + slopes.price,
            self._low - limited,
            self._high - limited,
            excesses,
        )
        linear = Outcome(outcome.terms + slopes.terms @ change, outcome.residual_count)
        expected = self._priced(plan + change, linear).cost + change @ model.curvature @ change / 2
        return _Step(change, multipliers, cost - float(expected))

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

    def _linearise(self, plan: Array, last: tuple[_Model, Array] | None = None) -> _Model:
        """``last`` is the model before this one, and the multipliers that it gave."""
        slopes = self._shooting.slopes(self._state, plan, self._knowns)
        if not np.isfinite(slopes.terms).all():
            raise SolveError("the model's slopes are not finite")
        curvature = _learnt(plan, slopes, *last) if last else np.zeros((len(plan), len(plan)))
        hessian = 2 * (slopes.residuals.T @ slopes.residuals + self._move_hessian) + curvature
        return _Model(plan, slopes, curvature, self._qp.quadratic(hessian, slopes.excesses))


def _learnt(plan: Array, slopes: Outcome, old: _Model, multipliers: Array) -> Array:
    """How the limits curve, learnt from the change in their slopes by the BFGS update.

    Gauss-Newton sees none of that, and where the cost is a price it is all that there is.
    """
    moved, curvature = plan - old.plan, old.curvature
    turned = multipliers @ (slopes.excesses - old.slopes.excesses)
    expected = curvature @ moved
    if turned @ moved > _LEAST_COSINE * np.linalg.norm(turned) * np.linalg.norm(moved):
        curvature = curvature + np.outer(turned, turned) / (turned @ moved)
        curvature -= np.outer(expected, expected) / (expected @ moved + _RIDGE)
    return curvature
