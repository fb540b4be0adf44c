"""A Kalman filter with integrating disturbances, which is what removes a controller's offset."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from controllers.linear.design import Array, DesignError, ordered
from controllers.linear.model import LinearModel
from controllers.linear.riccati import solve_riccati, stuck_signals

_CONVERGED = 1e-9


class Observer:
    """Estimates a model's state and its disturbances. A NaN reading is left out.

    ``noise`` is each output's standard deviation. A drift is the deviation of a disturbance's
    change in one period: it adds to that input or output. There can be at most as many as
    outputs, and an integrating output needs its drift at an input. ``input_noise`` and
    ``state_noise`` are white, for what the drifts do not explain.
    """

    def __init__(
        self,
        model: LinearModel,
        noise: Mapping[str, float],
        *,
        output_drift: Mapping[str, float] | None = None,
        input_drift: Mapping[str, float] | None = None,
        input_noise: Mapping[str, float] | None = None,
        state_noise: ArrayLike = 0.0,
    ) -> None:
        self.model = model
        self._noise = ordered(noise, model.outputs, "the noise")
        if not (self._noise > 0).all():
            raise DesignError("every output needs a noise above zero")
        at_inputs = ordered(input_drift or {}, model.inputs, "the input drift", 0.0)
        at_outputs = ordered(output_drift or {}, model.outputs, "the output drift", 0.0)
        self._input_drift = at_inputs
        self.augmented = _with_disturbances(model, at_inputs, at_outputs)
        """The model whose state is `state`: the disturbances follow the model's own states."""
        a, order = self.augmented.a, len(model.a)
        self._c = self.augmented.c / self._noise[:, None]
        if hidden := stuck_signals(a.T, self._c.T, self.augmented.states):
            raise DesignError(
                f"undetectable: {', '.join(model.outputs)} do not reveal {', '.join(hidden)}"
            )
        pushes = model.b_at_rest * ordered(input_noise or {}, model.inputs, "the input noise", 0.0)
        self._process = np.eye(len(a))
        self._process[:order, :order] = pushes @ pushes.T + np.eye(order) * np.square(state_noise)
        self._settled = solve_riccati(a.T, self._c.T, self._process, np.eye(len(self._c)))[0]
        self._settled_gain = self._gain(self._settled, self._c)
        self._covariance = self._settled
        self._tap_inputs, self._tap_delays = np.array(model.taps).T
        self._past = np.zeros((1 + self._tap_delays.max(), len(model.inputs)))
        self._in_flight = np.arange(len(self._past)) < np.array(model.longest_delays)[:, None]
        self.state = np.zeros(len(a))

    @property
    def outputs(self) -> Array:
        """The outputs as estimated, free of noise."""
        return self.model.y0 + self.augmented.c @ self.state

    @property
    def full_state(self) -> Array:
        """The state of ``augmented.without_taps()``."""
        return np.concatenate([self.state, self._past.T[self._in_flight]])

    @property
    def model_state(self) -> Array:
        """The state of ``model.without_taps()``, with no disturbances."""
        return np.concatenate([self.state[: len(self.model.a)], self._past.T[self._in_flight]])

    def start(self, inputs: ArrayLike, readings: ArrayLike) -> None:
        """Take the process to be at rest here, with the disturbances explaining any mismatch."""
        self._past[:] = np.asarray(inputs) - self.model.u0
        seen = (np.asarray(readings) - self.model.y0) / self._noise
        good, model = np.isfinite(seen), self.augmented
        equations = np.vstack([np.eye(len(model.a)) - model.a, self._c[good]])
        values = np.concatenate([model.b_at_rest @ self._past[0], seen[good]])
        self.state = np.linalg.lstsq(equations, values)[0]
        self._covariance = self._settled

    def update(self, applied: ArrayLike, readings: ArrayLike, periods: int = 1) -> None:
        """Move on by ``periods``, through which ``applied`` was held, and take in the readings."""
        a, b = self.augmented.a, self.augmented.b
        for _ in range(periods):
            self._past[1:] = self._past[:-1]
            self._past[0] = np.asarray(applied) - self.model.u0
            self.state = a @ self.state + b @ self._past[self._tap_delays, self._tap_inputs]
        surprise = (np.asarray(readings) - self.outputs) / self._noise
        good = np.isfinite(surprise)
        if self._covariance is self._settled and good.all():
            self.state = self.state + self._settled_gain @ surprise
            return
        # The full recursion runs only while a sensor is bad, and until the gain has settled again.
        gain = self._gain(self._covariance, self._c[good])
        self.state = self.state + gain @ surprise[good]
        corrected = self._covariance - gain @ self._c[good] @ self._covariance
        self._covariance = a @ (corrected + corrected.T) / 2 @ a.T + self._process
        if np.abs(self._covariance - self._settled).max() < _CONVERGED * self._settled.max():
            self._covariance = self._settled

    def shift_input(self, name: str, by: float) -> None:
        """Take an input to have been higher ``by`` this all along, and its disturbance lower.

        No prediction changes. It hands a loop back whose actuator was moved in its absence.
        """
        index = self.model.inputs.index(name)
        self._past[:, index] += by
        if drift := self._input_drift[index]:
            place = len(self.model.a) + np.count_nonzero(self._input_drift[:index])
            self.state[place] -= by / drift

    @staticmethod
    def _gain(covariance: Array, c: Array) -> Array:
        seen = c @ covariance
        return np.asarray(np.linalg.solve(seen @ c.T + np.eye(len(c)), seen).T, dtype=np.float64)


def _with_disturbances(model: LinearModel, at_inputs: Array, at_outputs: Array) -> LinearModel:
    """Each disturbance is in units of its own drift, so that its process noise is 1."""
    into_states = (model.b_at_rest * at_inputs)[:, at_inputs > 0]
    into_outputs = np.diag(at_outputs)[:, at_outputs > 0]
    order, count = len(model.a), into_states.shape[1] + into_outputs.shape[1]
    a = np.eye(order + count)
    a[:order, : order + into_states.shape[1]] = np.hstack([model.a, into_states])
    unseen = np.zeros((len(model.c), into_states.shape[1]))
    drifting = zip((*model.inputs, *model.outputs), np.r_[at_inputs, at_outputs], strict=True)
    return replace(
        model,
        a=a,
        b=np.vstack([model.b, np.zeros((count, model.b.shape[1]))]),
        c=np.hstack([model.c, unseen, into_outputs]),
        states=(*model.states, *(f"the drift of {name}" for name, size in drifting if size > 0)),
    )
