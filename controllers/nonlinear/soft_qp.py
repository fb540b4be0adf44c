"""A small dense quadratic program with hard limits, and soft ones that cost their excess."""

from typing import Any, NamedTuple

import casadi
import numpy as np
from scipy.linalg import lapack

from controllers.controller import SolveError
from controllers.nonlinear.compiled import Array, Compiled

_OPTIONS = {"error_on_fail": False, "daqp": {"primal_tol": 1e-9}}
# DAQP needs every variable to curve. As a share of the penalty, this is too little to matter.
_SLACK_CURVATURE = 1e-3


class Quadratic(NamedTuple):
    """The part of a program that stays the same for several solves."""

    hessian: Array
    factor: Array | None
    """Cholesky's, if rounding has left the Hessian one."""
    rows: Array
    """Of the hard limits, then of the excesses."""


class SoftQp:
    """Minimises x'Hx/2 + g'x + penalty * (each soft limit's worst excess, summed).

    Subject to low <= (x, hard x) <= high. The excesses are ``offsets + slopes x``.
    """

    def __init__(self, hard: Array, limit_of_excess: Array, penalty: float) -> None:
        self._hard, self._penalty = hard, penalty
        limits = np.unique(limit_of_excess)
        self._members = (limit_of_excess == limits[:, np.newaxis]).astype(float)
        self._unbounded = np.full(len(limit_of_excess), -np.inf)
        rows, size = len(hard) + len(limit_of_excess), hard.shape[1]
        self._strict, self._slack = _daqp(rows, size), _daqp(rows, size + len(limits))

    def penalty(self, excesses: Array) -> float:
        """What these excesses cost."""
        if excesses.max(initial=0.0) <= 0:
            return 0.0
        return self._penalty * float((self._members * excesses).max(axis=1, initial=0.0).sum())

    def quadratic(self, hessian: Array, slopes: Array) -> Quadratic:
        factor, failed = lapack.dpotrf(hessian)
        return Quadratic(hessian, None if failed else factor, np.concatenate([self._hard, slopes]))

    def solve(
        self, quadratic: Quadratic, gradient: Array, low: Array, high: Array, offsets: Array
    ) -> tuple[Array, Array]:
        """The solution, and the multiplier of each excess."""
        hessian, factor, rows = quadratic
        low, high = np.concatenate([low, self._unbounded]), np.concatenate([high, -offsets])
        if factor is not None:
            solution = lapack.dpotrs(factor, -gradient)[0]
            limited = np.concatenate([solution, rows @ solution])
            if ((low <= limited) & (limited <= high)).all():
                return solution, np.zeros(len(offsets))

        # Usually every soft limit can be kept for less than its penalty, and slacks, which
        # outnumber the variables, are not needed.
        size, slacks = len(gradient), len(self._members)
        solution, _, multipliers, _ = self._strict(
            hessian, gradient, rows.T, low[size:], high[size:], low[:size], high[:size]
        )
        prices = self._members @ multipliers[len(self._hard) :]
        if self._strict.succeeded() and (prices <= self._penalty).all():
            return solution, multipliers[len(self._hard) :]

        widened = np.diag(np.full(size + slacks, _SLACK_CURVATURE * self._penalty))
        widened[:size, :size] = hessian
        relief = np.vstack([np.zeros((len(self._hard), slacks)), -self._members.T])
        solution, _, multipliers, _ = self._slack(
            widened,
            np.append(gradient, np.full(slacks, self._penalty)),
            np.hstack([rows, relief]).T,
            low[size:],
            high[size:],
            np.append(low[:size], np.zeros(slacks)),
            np.append(high[:size], np.full(slacks, np.inf)),
        )
        if not self._slack.succeeded():
            raise SolveError("DAQP found no step within the limits")
        return solution[:size], multipliers[len(self._hard) :]


def _daqp(rows: int, size: int) -> Compiled:
    dense: Any = casadi.Sparsity.dense
    shapes = {"h": dense(size, size), "a": dense(rows, size)}
    return Compiled(casadi.conic("qp", "daqp", shapes, _OPTIONS))
