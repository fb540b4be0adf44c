"""A discrete linear model with named signals, an operating point and dead times."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from controllers.linear.design import Array, DesignError, ordered

_RELATIVE_STEP = 1e-6


@dataclass(frozen=True, eq=False)
class LinearModel:
    """x[k+1] = a x[k] + b v[k] and y[k] = y0 + c x[k].

    v has an entry for each tap (input, delay): that input less its ``u0``, that many periods
    ago. Dead times are thus no states, and cost an observer nothing. By default each input
    has one tap with no delay.
    """

    a: Array
    b: Array
    c: Array
    period_s: float
    inputs: tuple[str, ...]
    outputs: tuple[str, ...]
    u0: Array
    y0: Array
    taps: tuple[tuple[int, int], ...] = ()
    states: tuple[str, ...] = ()
    """Names for error messages."""

    def __post_init__(self) -> None:
        for name in ("a", "b", "c", "u0", "y0"):
            object.__setattr__(self, name, np.asarray(getattr(self, name), dtype=np.float64))
        order, inputs, outputs = len(self.a), len(self.inputs), len(self.outputs)
        object.__setattr__(self, "taps", self.taps or tuple((i, 0) for i in range(inputs)))
        object.__setattr__(self, "states", self.states or tuple(f"x{i}" for i in range(order)))
        shapes = {"a": (order, order), "b": (order, len(self.taps)), "c": (outputs, order)}
        for name, shape in (shapes | {"u0": (inputs,), "y0": (outputs,)}).items():
            matrix = getattr(self, name)
            if matrix.shape != shape or not np.isfinite(matrix).all():
                raise DesignError(f"{name} must be finite, of shape {shape}, not {matrix.shape}")

    @property
    def longest_delays(self) -> list[int]:
        """For each input, in periods."""
        inputs = range(len(self.inputs))
        return [max((d for i, d in self.taps if i == index), default=0) for index in inputs]

    @property
    def b_at_rest(self) -> Array:
        """``b`` for inputs that have been constant, with a column for each input."""
        return self.b @ np.eye(len(self.inputs))[[index for index, _ in self.taps]]

    def delayed(self, dead_times_s: Mapping[str, float]) -> LinearModel:
        """With these inputs acting later, each to the nearest period."""
        seconds = ordered(dead_times_s, self.inputs, "the dead times", 0.0)
        if not (seconds >= 0).all():
            raise DesignError("a dead time cannot be negative")
        more = np.round(seconds / self.period_s).astype(int).tolist()
        return replace(self, taps=tuple((i, delay + more[i]) for i, delay in self.taps))

    def without_taps(self) -> LinearModel:
        """The same model with its past inputs as further states: input by input, newest first."""
        delays = self.longest_delays
        order, starts = len(self.a), len(self.a) + np.cumsum([0, *delays])
        a, b = np.zeros((starts[-1], starts[-1])), np.zeros((starts[-1], len(self.inputs)))
        a[:order, :order] = self.a
        for column, (index, delay) in zip(self.b.T, self.taps, strict=True):
            (a[:order, starts[index] + delay - 1] if delay else b[:order, index])[:] += column
        names = list(self.states)
        for index, (start, delay) in enumerate(zip(starts, delays, strict=False)):
            if delay:
                b[start, index] = 1
                a[start : start + delay, start : start + delay] = np.eye(delay, k=-1)
                names += [f"past {self.inputs[index]}"] * delay
        c = np.hstack([self.c, np.zeros((len(self.c), starts[-1] - order))])
        return replace(self, a=a, b=b, c=c, taps=(), states=tuple(names))

    def simulate(self, inputs: ArrayLike) -> Array:
        """The outputs after each row of ``inputs``, starting from the operating point."""
        moved = np.asarray(inputs, dtype=np.float64) - self.u0
        tapped = [np.r_[np.zeros(delay), moved[:, i]][: len(moved)] for i, delay in self.taps]
        state, states = np.zeros(len(self.a)), []
        for push in np.transpose(tapped) @ self.b.T:
            state = self.a @ state + push
            states.append(state)
        return np.asarray(self.y0 + np.array(states) @ self.c.T)


def linearize(
    update: Callable[[Array, Array], ArrayLike],
    output: Callable[[Array], ArrayLike],
    x0: ArrayLike,
    u0: Mapping[str, float],
    outputs: Sequence[str],
    period_s: float,
    *,
    states: Sequence[str] = (),
    state_scales: ArrayLike | None = None,
) -> LinearModel:
    """The model about a steady state, by central differences.

    ``update(x, u)`` gives the state one period later, and ``output(x)`` the outputs. The
    model's states are in ``state_scales``, by default the sizes of ``x0``, which keeps the
    Riccati equations well conditioned.
    """
    steady, inputs = np.asarray(x0, dtype=np.float64), np.array(list(u0.values()), dtype=np.float64)
    scales = _sizes(steady) if state_scales is None else np.asarray(state_scales, dtype=np.float64)
    return LinearModel(
        a=_jacobian(lambda x: update(x, inputs), steady, scales) * scales / scales[:, None],
        b=_jacobian(lambda u: update(steady, u), inputs, _sizes(inputs)) / scales[:, None],
        c=_jacobian(output, steady, scales) * scales,
        period_s=period_s,
        inputs=tuple(u0),
        outputs=tuple(outputs),
        u0=inputs,
        y0=np.asarray(output(steady), dtype=np.float64),
        states=tuple(states),
    )


def _sizes(point: Array) -> Array:
    return np.where(point == 0, 1.0, np.abs(point))


def _jacobian(function: Callable[[Array], ArrayLike], point: Array, scales: Array) -> Array:
    steps = _RELATIVE_STEP * scales
    rises = [np.subtract(function(point + dx), function(point - dx)) for dx in np.diag(steps)]
    return np.asarray(np.transpose(rises) / (2 * steps), dtype=np.float64)
