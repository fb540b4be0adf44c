"""The discrete Riccati equation, and the checks that say why it has no solution."""

from collections.abc import Sequence

import numpy as np

from controllers.linear.design import Array, DesignError

_ON_THE_UNIT_CIRCLE = 1e-6
_RANK_TOLERANCE = 1e-9
# A signal is named if it has at least this share of the largest entry in a stuck mode.
_NOTABLE_SHARE = 0.05


def solve_riccati(a: Array, b: Array, q: Array, r: Array) -> tuple[Array, Array]:
    """The cost matrix, and the gain k of u = -k x. Transposed, they are a Kalman filter's."""
    from scipy.linalg import solve_discrete_are

    # Inputs in units of their own cost: unscaled, plant units can differ by twenty orders.
    scales = np.sqrt(np.diag(r))
    b, r = b / scales, r / np.outer(scales, scales)
    try:
        cost = solve_discrete_are(a, b, (q + q.T) / 2, r)
    except ValueError as error:
        raise DesignError(f"the Riccati equation has no solution: {error}") from error
    return cost, np.linalg.solve(r + b.T @ cost @ b, b.T @ cost @ a) / scales[:, None]


def require_controllable(a: Array, b: Array, inputs: Sequence[str], names: Sequence[str]) -> None:
    if stuck := stuck_signals(a, b, names):
        raise DesignError(f"uncontrollable: {', '.join(inputs)} cannot settle {', '.join(stuck)}")


def stuck_signals(a: Array, b: Array, names: Sequence[str]) -> list[str]:
    """The states in modes that neither decay nor can be moved through ``b`` (Hautus's test).

    Given the transposes of a and c, it finds the modes that cannot be seen.
    """
    stuck = np.zeros(len(a), dtype=bool)
    poles = np.linalg.eigvals(a)
    for pole in np.unique(np.round(poles[np.abs(poles) > 1 - _ON_THE_UNIT_CIRCLE], 10)):
        shifted = a - pole * np.eye(len(a))
        # Scaling would blow the rounding of a numerical derivative up into a true entry.
        pencil = np.hstack([np.where(np.abs(shifted) < 1e-8, 0, shifted), b])
        for axis in (0, 1, 0, 1):
            sizes = np.abs(pencil).max(axis=axis, keepdims=True)
            pencil = pencil / np.where(sizes > 1e-12, sizes, 1.0)
        directions, strengths, _ = np.linalg.svd(pencil)
        for mode in np.abs(directions.T[strengths < _RANK_TOLERANCE]):
            stuck |= mode > _NOTABLE_SHARE * mode.max()
    return list(
        dict.fromkeys(name for name, is_stuck in zip(names, stuck, strict=True) if is_stuck)
    )
