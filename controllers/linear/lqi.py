"""The linear-quadratic regulator with integral action."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from controllers.linear.design import (
    Array,
    DesignError,
    InputLimits,
    LqiTuning,
    limit_arrays,
    ordered,
)
from controllers.linear.observer import Observer
from controllers.linear.riccati import solve_riccati, stuck_signals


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
        if stuck := stuck_signals(a, b, names):
            raise DesignError(
                f"uncontrollable: {', '.join(model.inputs)} cannot settle {', '.join(stuck)}"
            )
        if ignored := stuck_signals(a.T, q, names):
            raise DesignError(f"undetectable: no weighted output shows {', '.join(ignored)}")
        gain = solve_riccati(a, b, q, np.diag(on_inputs**2))[1]
        self.state_gain = gain[:, :order]
        self.integral_gain = gain[:, order:] @ summing / model.period_s
        """u = -state_gain x - integral_gain (the integral of each output less its set point)."""

        self._tracking = min(model.period_s / tuning.tracking_s, 1.0)
        self._wanted = model.u0
        self._integral_action = model.u0

    def start(self, applied: ArrayLike) -> None:
        """Take over from these inputs without a bump. Start the observer first."""
        self._wanted = np.asarray(applied, dtype=np.float64)
        self._integral_action = self._wanted + self.state_gain @ self._observer.model_state

    def solve(self, setpoints: ArrayLike, readings: ArrayLike, applied: ArrayLike) -> Array:
        """The next inputs, given those now ``applied``. A NaN reading is not integrated."""
        present = np.asarray(applied, dtype=np.float64)
        # Anti-windup: the integral action relaxes toward what the actuators really did.
        action = self._integral_action + self._tracking * (present - self._wanted)
        self._wanted = action - self.state_gain @ self._observer.model_state
        errors = np.subtract(readings, setpoints)
        errors[~np.isfinite(errors)] = 0.0
        self._integral_action = action - self.integral_gain @ errors * self._observer.model.period_s
        ramped = self._wanted.clip(present - self._max_move, present + self._max_move)
        return np.asarray(ramped.clip(self._low, self._high))
