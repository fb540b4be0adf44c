"""A quadratic program whose matrices stay fixed from one solve to the next."""

import numpy as np

from controllers.controller import SolveError
from controllers.linear.design import Array

_TOLERANCE = 1e-8


class WarmQp:
    """Minimises x'Hx/2 + g'x subject to low <= rows x <= high.

    From one sample to the next the active limits seldom change, so the last active set is
    tried first, at the cost of one small linear solve. DAQP runs when it no longer holds.
    """

    def __init__(self, hessian: Array, rows: Array) -> None:
        import casadi

        # A unit diagonal and unit rows make the tolerances mean the same in every direction.
        self._scales = 1 / np.sqrt(np.diag(hessian))
        hessian = hessian * np.outer(self._scales, self._scales)
        self._lengths = np.linalg.norm(rows * self._scales, axis=1)
        self._rows = rows * self._scales / self._lengths[:, None]
        self._inverse = np.linalg.inv(hessian)
        self._matrices = {"h": casadi.DM(hessian), "a": casadi.DM(self._rows)}
        self._daqp = casadi.conic(
            "qp",
            "daqp",
            {name: matrix.sparsity() for name, matrix in self._matrices.items()},
            {"error_on_fail": False, "daqp": {"primal_tol": _TOLERANCE}},
        )
        self._sides = np.zeros(len(rows))
        self.warm_solves = self.cold_solves = 0

    def solve(self, gradient: Array, low: Array, high: Array) -> Array:
        gradient, low, high = gradient * self._scales, low / self._lengths, high / self._lengths
        if not np.isfinite(gradient).all():
            raise SolveError("the optimiser was given a value that is not finite")
        solution = self._with_last_active_set(gradient, low, high)
        if solution is not None:
            self.warm_solves += 1
            return solution * self._scales
        self.cold_solves += 1
        self.cold_start()
        result = self._daqp(**self._matrices, g=gradient, lba=low, uba=high)
        if not (statistics := self._daqp.stats())["success"]:
            raise SolveError(f"DAQP stopped with status {statistics['return_status']}")
        self._sides = np.sign(result["lam_a"].full().ravel())
        return np.asarray(result["x"].full().ravel() * self._scales)

    def cold_start(self) -> None:
        self._sides = np.zeros(len(self._rows))

    def _with_last_active_set(self, gradient: Array, low: Array, high: Array) -> Array | None:
        """The solution, if those limits still meet the conditions of optimality."""
        solution = -self._inverse @ gradient
        active = np.flatnonzero(self._sides)
        if len(active):
            rows, sides = self._rows[active], self._sides[active]
            bounds, pulls = np.where(sides > 0, high[active], low[active]), self._inverse @ rows.T
            try:
                multipliers = np.linalg.solve(rows @ pulls, rows @ solution - bounds)
            except np.linalg.LinAlgError:
                return None
            solution = solution - pulls @ multipliers
            if (multipliers * sides < 0).any():
                return None
        reached = self._rows @ solution
        feasible = ((reached >= low - _TOLERANCE) & (reached <= high + _TOLERANCE)).all()
        return solution if feasible else None
