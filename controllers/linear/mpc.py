"""Linear model-predictive control with hard input limits and soft output limits."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from controllers.linear.design import (
    Array,
    DesignError,
    InputLimits,
    MpcTuning,
    limit_arrays,
    ordered,
    require_known,
)
from controllers.linear.observer import Observer
from controllers.linear.prediction import Prediction
from controllers.linear.qp import WarmQp

# Output limits are checked at this many stages at most, more closely at the start.
_LIMITED_STAGES = 16


class LinearMpc:
    """Plans from an observer's estimate. Each sample, update the observer and then `solve`.

    It has no state of its own but a warm start, so it takes over without a bump and cannot
    wind up. The observer's drifts make it free of offset.
    """

    def __init__(
        self,
        observer: Observer,
        tuning: MpcTuning,
        input_limits: Mapping[str, InputLimits] | None = None,
        output_limits: Mapping[str, tuple[float, float]] | None = None,
    ) -> None:
        self._observer = observer
        model, stages = observer.model, tuning.move_stages()
        self._low, self._high, self._max_move = limit_arrays(
            input_limits or {}, model.inputs, model.period_s
        )
        prediction = Prediction(observer, tuning.prediction_horizon, stages)
        known = prediction.known_count
        cost = _cost(prediction, observer, tuning)

        at_moves = np.concatenate(prediction.inputs[stages])
        soft_rows, slacks, soft_low, soft_high = _soft_limits(
            prediction, observer, output_limits or {}
        )
        rows = np.vstack([prediction.moves, at_moves, soft_rows])
        reach = np.tile(self._max_move, len(stages))
        self._row_low = np.r_[-reach, np.tile(self._low - model.u0, len(stages)), soft_low]
        self._row_high = np.r_[reach, np.tile(self._high - model.u0, len(stages)), soft_high]
        self._row_offsets = rows[:, :known].copy()

        # The slacks follow the moves. A quadratic cost keeps them at zero with no bound.
        slack_count, move_count = slacks.shape[1], len(reach)
        hessian = np.eye(move_count + slack_count) * tuning.limit_weight**2
        hessian[:move_count, :move_count] = cost[known:, known:]
        self._gradient = np.vstack([cost[known:, :known], np.zeros((slack_count, known))])
        slack_columns = np.vstack([np.zeros((2 * move_count, slack_count)), slacks])
        self._qp = WarmQp(hessian, np.hstack([rows[:, known:], slack_columns]))
        self._move_count = move_count
        self._moves_made = np.searchsorted(stages, range(tuning.prediction_horizon), "right") - 1
        self.plan = np.empty((0, len(model.inputs)))
        """The inputs of the last solve, a row for each period of the horizon."""

    def solve(self, setpoints: ArrayLike, applied: ArrayLike) -> Array:
        """The next inputs, given those now ``applied``. Raises `SolveError` if there are none.

        There is a set point for each output; that of an output with no weight is ignored.
        """
        model = self._observer.model
        present = np.clip(np.asarray(applied, dtype=np.float64), self._low, self._high)
        known = np.concatenate(
            [self._observer.full_state, present - model.u0, np.asarray(setpoints) - model.y0]
        )
        offsets = self._row_offsets @ known
        solution = self._qp.solve(
            self._gradient @ known, self._row_low - offsets, self._row_high - offsets
        )
        # The solver keeps limits only to its tolerance; an actuator's are exact.
        moves = solution[: self._move_count].reshape(-1, len(present))
        levels = present + np.clip(moves, -self._max_move, self._max_move).cumsum(axis=0)
        self.plan = np.clip(levels, self._low, self._high)[self._moves_made]
        return np.array(self.plan[0])

    def cold_start(self) -> None:
        """Forget which limits were active."""
        self._qp.cold_start()


def _cost(prediction: Prediction, observer: Observer, tuning: MpcTuning) -> Array:
    model = observer.model
    on_outputs = ordered(tuning.output_weights, model.outputs, "output_weights", 0.0)
    on_inputs = ordered(tuning.input_weights, model.inputs, "input_weights", 0.0)
    on_moves = ordered(tuning.rate_weights, model.inputs, "rate_weights")
    errors = prediction.outputs - prediction.setpoints
    moved = np.abs(prediction.outputs[:, :, prediction.known_count :]).max(axis=(0, 2)) > 0
    if late := np.array(model.outputs)[(on_outputs > 0) & ~moved].tolist():
        raise DesignError(f"no move reaches {', '.join(late)} within the prediction horizon")
    residuals = np.vstack(
        [
            *(errors * on_outputs[:, None])[:, on_outputs > 0],
            *(prediction.inputs * on_inputs[:, None])[:, on_inputs > 0],
            prediction.moves * np.tile(on_moves, tuning.control_horizon)[:, None],
        ]
    )
    cost: Array = residuals.T @ residuals
    if tuning.terminal_weight:
        cost += prediction.cost_after_horizon(on_outputs, on_moves)
    return cost


def _soft_limits(
    prediction: Prediction, observer: Observer, limits: Mapping[str, tuple[float, float]]
) -> tuple[Array, Array, Array, Array]:
    """Rows, their slacks' columns, and their low and high bounds."""
    model = observer.model
    require_known(limits, model.outputs, "the output limits")
    horizon, _, width = prediction.outputs.shape
    spacing = np.linspace(0, 1, _LIMITED_STAGES) ** 2 * (horizon - 1)
    stages = range(horizon) if horizon <= _LIMITED_STAGES else np.unique(spacing.astype(int))
    rows = []
    for slack, (name, (low, high)) in zip(np.eye(len(limits)), limits.items(), strict=True):
        if not low < high:
            raise DesignError(f"the limits of {name} must have low below high")
        index = model.outputs.index(name)
        rest = model.y0[index]
        band = high - low if math.isfinite(high - low) else abs(rest) or 1.0
        for row in prediction.outputs[stages, index]:
            # Within a dead time no move helps, and the excess there would excuse all later ones.
            if row[prediction.known_count :].any():
                rows.append(np.r_[row, band * slack, low - rest, math.inf])
                rows.append(np.r_[row, -band * slack, -math.inf, high - rest])
    table = np.reshape(rows, (len(rows), width + len(limits) + 2))
    return table[:, :width], table[:, width:-2], table[:, -2], table[:, -1]
