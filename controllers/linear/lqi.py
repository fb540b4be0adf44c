"""The linear-quadratic regulator with integral action."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from controllers.linear.design import (
    Array,
    DesignError,
    InputLimits,
    LqiTuning,
    limit_arrays,
    ordered,
)
from controllers.linear.model import LinearModel
from controllers.linear.observer import Observer
from controllers.linear.riccati import require_controllable, solve_riccati, stuck_signals


class Lqi:
    """State feedback from an observer. Each sample, update the observer and then `solve`."""

    def __init__(
        self,
        observer: Observer,
        tuning: LqiTuning,
        input_limits: Mapping[str, InputLimits] | None = None,
    ) -> None:
        self._observer = observer
        model = observer.model.without_taps()
        on_outputs = ordered(tuning.output_weights, model.outputs, "output_weights", 0.0)
        on_integrals = ordered(tuning.integral_weights, model.outputs, "integral_weights", 0.0)
        on_inputs = ordered(tuning.input_weights, model.inputs, "input_weights")
        self._low, self._high, self._max_move = limit_arrays(
            input_limits or {}, model.inputs, model.period_s
        )
        # The integrals are weighted as they are summed, which keeps the equation well scaled.
        summing = model.period_s * np.diag(on_integrals)[on_integrals > 0]
        order, count = len(model.a), len(summing)
        a = np.block([[model.a, np.zeros((order, count))], [summing @ model.c, np.eye(count)]])
        b = np.vstack([model.b, np.zeros((count, len(model.inputs)))])
        weighted = model.c * on_outputs[:, None]
        q = np.eye(order + count)
        q[:order, :order] = weighted.T @ weighted

        integrated = np.array(model.outputs)[on_integrals > 0]
        names = [*model.states, *(f"the integral of {name}" for name in integrated)]
        require_controllable(a, b, model.inputs, names)
        if ignored := stuck_signals(a.T, q, names):
            raise DesignError(f"undetectable: no weighted output shows {', '.join(ignored)}")
        cost, gain = solve_riccati(a, b, q, np.diag(on_inputs**2))
        self.state_gain = gain[:, :order]
        self.integral_gain = gain[:, order:] @ summing / model.period_s
        """u = -state_gain x - integral_gain (the integral of each output less its set point)."""
        self.setpoint_gain = np.zeros_like(self.integral_gain)
        """What a change of the set points adds to u at once."""
        if tuning.feedforward:
            followed = on_integrals > 0
            states, inputs = _at_rest(model, followed, on_inputs)
            # The integrals restart where the cost to go is least. Left as they are, they would
            # have to pay back the error of the transient with an overshoot.
            restart = np.linalg.solve(cost[order:, order:], cost[order:, :order])
            self.setpoint_gain[:, followed] = (
                inputs + (self.state_gain - gain[:, order:] @ restart) @ states
            )

        self._setpoints: Array | None = None
        self._tracking = min(model.period_s / tuning.tracking_s, 1.0)
        self._wanted = model.u0
        self._integral_action = model.u0

    def start(self, applied: ArrayLike) -> None:
        """Take over from these inputs without a bump. Start the observer first."""
        self._wanted, self._setpoints = np.asarray(applied, dtype=np.float64), None
        self._integral_action = self._wanted + self.state_gain @ self._observer.model_state

    def solve(self, setpoints: ArrayLike, readings: ArrayLike, applied: ArrayLike) -> Array:
        """The next inputs, given those now ``applied``. A NaN reading is not integrated."""
        present = np.asarray(applied, dtype=np.float64)
        # Anti-windup: the integral action relaxes toward what the actuators really did.
        action = self._integral_action + self._tracking * (present - self._wanted)
        before, self._setpoints = self._setpoints, np.array(setpoints, dtype=np.float64)
        if before is not None:
            change = self._setpoints - before
            action += self.setpoint_gain @ np.where(np.isfinite(change), change, 0.0)
        self._wanted = action - self.state_gain @ self._observer.model_state
        errors = np.subtract(readings, setpoints)
        errors[~np.isfinite(errors)] = 0.0
        self._integral_action = action - self.integral_gain @ errors * self._observer.model.period_s
        ramped = self._wanted.clip(present - self._max_move, present + self._max_move)
        return np.asarray(ramped.clip(self._low, self._high))


def _at_rest(
    model: LinearModel, followed: NDArray[np.bool_], input_weights: Array
) -> tuple[Array, Array]:
    """The states and inputs that hold a unit change of each followed output, in its column."""
    order, count = len(model.a), int(followed.sum())
    equations = np.block(
        [
            [model.a - np.eye(order), model.b / input_weights],
            [model.c[followed], np.zeros((count, len(model.inputs)))],
        ]
    )
    solution = np.linalg.lstsq(equations, np.eye(order + count)[:, order:])[0]
    return solution[:order], solution[order:] / input_weights[:, None]
