"""A linear model from step tests: one transfer function from each input to each output."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from controllers.linear.design import Array, DesignError, ordered
from controllers.linear.model import LinearModel

Process = Callable[[Array], ArrayLike]
"""Takes the inputs for one period, and gives the outputs at its end."""

# Effects below this share of the output's largest are left out of the model.
_NEGLIGIBLE = 0.005
_FITTED_POINTS = 300


class Channel(NamedTuple):
    """gain (lead_s s + 1) exp(-dead_time_s s) / ((lag_s s + 1) (second_lag_s s + 1))."""

    input: str
    output: str
    gain: float
    lag_s: float
    second_lag_s: float
    lead_s: float
    dead_time_s: float
    r_squared: float
    """The share of the step response's variance that this explains."""


@dataclass(frozen=True)
class Identified:
    """A model, and the fits that it is made of."""

    model: LinearModel
    channels: tuple[Channel, ...]

    def report(self) -> str:
        """A table of the fits and their quality."""
        width = max(len(f"{each.input} -> {each.output}") for each in self.channels)
        lines = [f"{'':{width}}" + "".join(f"{name:>14}" for name in Channel._fields[2:])]
        for each in self.channels:
            figures = "".join(f"{figure:14.5g}" for figure in each[2:])
            lines.append(f"{f'{each.input} -> {each.output}':{width}}{figures}")
        return "\n".join(lines)


def identify(
    new_process: Callable[[], Process],
    u0: Mapping[str, float],
    steps: Mapping[str, float],
    outputs: Sequence[str],
    period_s: float,
    duration_s: float,
    *,
    without: Collection[tuple[str, str]] = (),
) -> Identified:
    """Step each input of a stable process in turn, and fit what follows.

    ``new_process`` gives the process at rest at ``u0``. One more test, with no step, is
    subtracted from the others, so that a slow drift is not taken for a response. ``without``
    has the pairs of input and output to leave out, such as one that a feedforward cancels.
    """
    inputs, rest = tuple(u0), np.array(list(u0.values()), dtype=np.float64)
    sizes = ordered(steps, inputs, "the steps")
    time_s = np.arange(1, round(duration_s / period_s) + 1, dtype=np.float64) * period_s
    if len(time_s) < 10 or not sizes.all():
        raise DesignError("a step test needs at least 10 periods, and a step in every input")

    def test(held: Array) -> Array:
        process = new_process()
        return np.array([process(held) for _ in time_s], dtype=np.float64)

    baseline = test(rest)
    responses = np.array([test(rest + step) - baseline for step in np.diag(sizes)])
    if not np.isfinite(responses).all():
        raise DesignError("a step test gave an output that is not finite")
    channels = []
    for column, output in enumerate(outputs):
        reach = np.abs(responses[:, :, column]).max(axis=1)
        if reach.max() <= 1e-12 * np.abs(baseline[:, column]).max():
            raise DesignError(f"no input moves {output}")
        for row in np.flatnonzero(reach > _NEGLIGIBLE * reach.max()):
            if (inputs[row], output) not in without:
                figures = _fit(time_s, responses[row, :, column] / sizes[row])
                channels.append(Channel(inputs[row], output, *figures))
    model = _realize(channels, u0, dict(zip(outputs, baseline[0], strict=True)), period_s)
    return Identified(model, tuple(channels))


def _shapes(time_s: Array, lag_s: float, second_lag_s: float, dead_time_s: float) -> Array:
    """The step response of the two lags and its slope. Gain and lead weigh these linearly."""
    since = np.maximum(time_s - dead_time_s, 0)
    gap = (lag_s - second_lag_s) or 1e-7 * lag_s
    slow, fast = np.exp(-since / (second_lag_s + gap)), np.exp(-since / second_lag_s)
    slope = (slow - fast) / gap
    return np.column_stack([1 - slow - second_lag_s * slope, slope])


def _fit(time_s: Array, response: Array) -> tuple[float, float, float, float, float, float]:
    from scipy.optimize import least_squares

    period_s, size = time_s[0], np.abs(response).max()
    # Dense at the start, where the dead time shows and where a controller lives.
    kept = np.unique((np.linspace(0, 1, _FITTED_POINTS) ** 2 * (len(time_s) - 1)).astype(int))

    def weigh(lags: Array, dead_time_s: float) -> tuple[Array, Array]:
        shapes = _shapes(time_s[kept], lags.max(), lags.min(), dead_time_s)
        weights = np.linalg.lstsq(shapes, response[kept])[0]
        return weights, (shapes @ weights - response[kept]) / size

    low, high = np.log(period_s / 10), np.log(10 * time_s[-1])
    onset_s = time_s[np.argmax(np.abs(response) > 0.02 * size)] - period_s
    rise_s = time_s[np.argmax(np.abs(response) > 0.63 * size)] - onset_s
    trials = [
        least_squares(
            lambda x: weigh(np.exp(x[:2]), x[2])[1],
            [*np.clip(np.log([first * rise_s, second * rise_s]), low, high), 0.7 * onset_s],
            bounds=([low, low, 0], [high, high, time_s[-1]]),
            x_scale=[1, 1, rise_s],
            max_nfev=40,
        )
        for first, second in ((0.8, 0.2), (5.0, 0.8))
    ]
    best = min(trials, key=lambda trial: trial.cost).x
    # The model delays by whole periods, so fit the lags again to the dead time that it will have.
    dead_time_s = period_s * np.floor(best[2] / period_s + 0.25)
    again = least_squares(
        lambda x: weigh(np.exp(x), dead_time_s)[1], best[:2], bounds=(low, high), max_nfev=40
    )
    lags = np.exp(again.x)
    gain, kick = weights = weigh(lags, dead_time_s)[0]
    misfit = _shapes(time_s, lags.max(), lags.min(), dead_time_s) @ weights - response
    r_squared = 1 - misfit @ misfit / (len(time_s) * np.var(np.r_[0, response]))
    figures = (gain, lags.max(), lags.min(), kick / gain, dead_time_s, r_squared)
    return tuple(map(float, figures))  # type: ignore[return-value]


def _realize(
    channels: Sequence[Channel], u0: Mapping[str, float], y0: Mapping[str, float], period_s: float
) -> LinearModel:
    from scipy.linalg import expm

    inputs, outputs, order = tuple(u0), tuple(y0), 2 * len(channels)
    a, b = np.zeros((order, order)), np.zeros((order, len(channels)))
    c = np.zeros((len(outputs), order))
    for index, each in enumerate(channels):
        own = slice(2 * index, 2 * index + 2)
        first, second = 1 / each.second_lag_s, 1 / each.lag_s
        rates = np.array([[-first, 0, first], [second, -second, 0], [0, 0, 0]])
        held = expm(rates * period_s)
        a[own, own], b[own, index] = held[:2, :2], each.gain * held[:2, 2]
        c[outputs.index(each.output), own] = each.lead_s * second, 1 - each.lead_s * second
    taps = tuple((inputs.index(k.input), round(k.dead_time_s / period_s)) for k in channels)
    states = tuple(f"{each.input} to {each.output}" for each in channels for _ in range(2))
    point = (np.array(list(values.values())) for values in (u0, y0))
    return LinearModel(a, b, c, period_s, inputs, outputs, next(point), next(point), taps, states)
