"""A small dense quadratic program with hard limits, and soft ones that cost their excess."""

from typing import Any

import casadi
import numpy as np

from controllers.controller import SolveError
from controllers.nonlinear.compiled import Array, Compiled

_OPTIONS = {"error_on_fail": False, "daqp": {"primal_tol": 1e-9}}
# DAQP needs every variable to curve. As a share of the penalty, this is too little to matter.
_SLACK_CURVATURE = 1e-3


class SoftQp:
    """Minimises x'Hx/2 + g'x + penalty * (each soft limit's worst excess, summed).

    Subject to low <= hard x <= high. The excesses are ``offsets + slopes x``.
    """

    def __init__(self, hard: Array, limit_of_excess: Array, penalty: float) -> None:
        self._hard, self._penalty = hard, penalty
        limits = np.unique(limit_of_excess)
        self._members = (limit_of_excess == limits[:, np.newaxis]).astype(float)
        rows, size = len(hard) + len(limit_of_excess), hard.shape[1]
        self._strict, self._slack = _daqp(rows, size), _daqp(rows, size + len(limits))

    def penalty(self, excesses: Array) -> float:
        """What these excesses cost."""
        return self._penalty * float((self._members * excesses).max(axis=1, initial=0.0).sum())

    def solve(
        self,
        hessian: Array,
        gradient: Array,
        low: Array,
        high: Array,
        offsets: Array,
        slopes: Array,
    ) -> tuple[Array, Array]:
        """The solution, and the multiplier of each excess."""
        size, slacks = len(gradient), len(self._members)
        rows = np.vstack([self._hard, slopes])
        low, high = np.append(low, np.full(len(offsets), -np.inf)), np.append(high, -offsets)
        free = np.full(size, np.inf)

        # Usually every soft limit can be kept for less than its penalty, and slacks, which
        # outnumber the variables, are not needed.
        solution, _, multipliers, _ = self._strict(
            hessian, gradient, rows.T, low, high, -free, free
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
            low,
            high,
            np.append(-free, np.zeros(slacks)),
            np.full(size + slacks, np.inf),
        )
        if not self._slack.succeeded():
            raise SolveError("DAQP found no step within the limits")
        return solution[:size], multipliers[len(self._hard) :]


def _daqp(rows: int, size: int) -> Compiled:
    dense: Any = casadi.Sparsity.dense
    shapes = {"h": dense(size, size), "a": dense(rows, size)}
    return Compiled(casadi.conic("qp", "daqp", shapes, _OPTIONS))
