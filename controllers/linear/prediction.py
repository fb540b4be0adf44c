"""An MPC's costs and outputs as linear functions of what it knows and what it plans.

Every matrix here multiplies [state, last input, set points, moves], all as deviations.
"""

from collections.abc import Sequence

import numpy as np

from controllers.linear.design import Array
from controllers.linear.observer import Observer
from controllers.linear.riccati import require_controllable, solve_riccati


class Prediction:
    """The observer's model, run forward over a horizon with moves at the given stages."""

    def __init__(self, observer: Observer, horizon: int, move_stages: Sequence[int]) -> None:
        self._observer = observer
        model = observer.augmented.without_taps()
        order, inputs, outputs = len(model.a), len(model.inputs), len(model.outputs)
        self.known_count = order + inputs + outputs
        everything = np.eye(self.known_count + inputs * len(move_stages))
        state, held, self.setpoints, self.moves = np.split(
            everything, [order, order + inputs, self.known_count]
        )
        moves = dict(zip(move_stages, np.split(self.moves, len(move_stages)), strict=True))
        planned, predicted, before = [], [], state
        for stage in range(horizon):
            held = held + moves.get(stage, 0.0)
            before, state = state, model.a @ state + model.b @ held
            planned.append(held)
            predicted.append(model.c @ state)
        self.inputs = np.array(planned)
        """By stage, then input."""
        self.outputs = np.array(predicted)
        """By stage, then output, at the end of each stage."""
        self._last_change = state - before

    def cost_after_horizon(self, output_weights: Array, rate_weights: Array) -> Array:
        """The quadratic form of all later cost, under the best law with no limits.

        In changes of state and tracking errors the constant disturbances drop out, and what
        remains is an ordinary regulator.
        """
        model, tracked = self._observer.model.without_taps(), output_weights > 0
        disturbances = np.arange(len(self._observer.model.a), len(self._observer.state))
        errors = ((self.outputs[-1] - self.setpoints) * output_weights[:, None])[tracked]
        end = np.vstack([np.delete(self._last_change, disturbances, axis=0), errors])
        a, b, q = in_changes(model.a, model.b, (model.c * output_weights[:, None])[tracked])
        names = [*model.states, *np.array(model.outputs)[tracked]]
        require_controllable(a, b, model.inputs, names)
        cost = solve_riccati(a, b, q, np.diag(rate_weights**2))[0]
        # The horizon's own sum already holds the last error.
        return np.asarray(end.T @ (cost - q) @ end)


def in_changes(a: Array, b: Array, c: Array) -> tuple[Array, Array, Array]:
    """The a, b and q of a regulator whose state is the model's change, and the outputs."""
    order, count = len(a), len(c)
    whole = np.block([[a, np.zeros((order, count))], [c @ a, np.eye(count)]])
    return whole, np.vstack([b, c @ b]), np.diag(np.r_[np.zeros(order), np.ones(count)])
