"""One transfer function of second order, with a lead and a dead time."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from controllers.linear.design import Array
from controllers.linear.model import LinearModel


class Channel(NamedTuple):
    """gain (lead_s s + 1) exp(-dead_time_s s) / ((lag_s s + 1) (second_lag_s s + 1)).

    If `damping` is below 1, the response rings. Both lags are then its natural time T, and the
    denominator is T^2 s^2 + 2 damping T s + 1.
    """

    input: str
    output: str
    gain: float
    lag_s: float
    second_lag_s: float
    lead_s: float
    dead_time_s: float
    r_squared: float
    """The share of the response's variance that this explains."""

    @property
    def damping(self) -> float:
        """The damping ratio of the denominator."""
        product = self.lag_s * self.second_lag_s
        return (self.lag_s + self.second_lag_s) / (2 * math.sqrt(product)) if product else math.inf


class RingingChannel(Channel):
    """Programs unpack a channel's eight fields, so the damping cannot be a ninth."""

    _damping = 1.0

    @property
    def damping(self) -> float:
        return self._damping

    def damped(self, damping: float) -> Self:
        self._damping = damping
        return self

    def _replace(self, /, **changes: Any) -> Self:
        """A tuple's own would lose the damping."""
        return type(self)(*Channel(*self)._replace(**changes)).damped(self._damping)


def shapes(time_s: Array, lag_s: float, second_lag_s: float, damping: float) -> Array:
    """The denominator's step response and its slope. Gain and lead weigh these linearly."""
    since = np.maximum(time_s, 0)
    if damping < 1:
        angle, fading = math.sqrt(1 - damping**2) / lag_s, np.exp(-damping * since / lag_s)
        swing = fading * np.sin(angle * since) / angle
        rise = 1 - fading * np.cos(angle * since) - damping / lag_s * swing
        return np.column_stack([rise, swing / lag_s**2])
    gap = (lag_s - second_lag_s) or 1e-7 * lag_s
    slow = np.exp(-since / (second_lag_s + gap))
    fast = np.exp(-since / second_lag_s) if second_lag_s else 1.0 * (since == 0)
    slope = (slow - fast) / gap
    return np.column_stack([1 - slow - second_lag_s * slope, slope])


def step_response(channel: Channel, time_s: Array) -> Array:
    """To a step of 1 at time 0."""
    own = shapes(time_s - channel.dead_time_s, channel.lag_s, channel.second_lag_s, channel.damping)
    return np.asarray(channel.gain * own @ [1, channel.lead_s])


def denominator(channel: Channel) -> tuple[float, float]:
    """The coefficients of s^2 and of s."""
    rings = channel.damping < 1
    first = 2 * channel.damping * channel.lag_s if rings else channel.lag_s + channel.second_lag_s
    return channel.lag_s * channel.second_lag_s, first


def formula(channel: Channel) -> str:
    """With times in seconds."""
    lead = f" ({channel.lead_s:.4g} s + 1)" if channel.lead_s else ""
    delay = f" exp(-{channel.dead_time_s:.4g} s)" if channel.dead_time_s else ""
    if channel.damping < 1:
        below = "({:.4g} s^2 + {:.4g} s + 1)".format(*denominator(channel))
    elif channel.second_lag_s:
        below = f"(({channel.lag_s:.4g} s + 1) ({channel.second_lag_s:.4g} s + 1))"
    else:
        below = f"({channel.lag_s:.4g} s + 1)"
    return f"{channel.gain:.4g}{lead}{delay} / {below}"


def realize(
    channels: Sequence[Channel], u0: Mapping[str, float], y0: Mapping[str, float], period_s: float
) -> LinearModel:
    """With two states for each channel, and dead times to the nearest period."""
    from scipy.linalg import expm

    inputs, outputs, order = tuple(u0), tuple(y0), 2 * len(channels)
    a, b = np.zeros((order, order)), np.zeros((order, len(channels)))
    c = np.zeros((len(outputs), order))
    for index, each in enumerate(channels):
        own = slice(2 * index, 2 * index + 2)
        first, second = 1 / (each.second_lag_s or 1e-6 * period_s), 1 / each.lag_s
        rates = np.array([[-first, 0, first], [second, -second, 0], [0, 0, 0]])
        if each.damping < 1:
            rates[0] = np.array([1 - 2 * each.damping, 2 * each.damping - 2, 1]) * second
        held = expm(rates * period_s)
        a[own, own], b[own, index] = held[:2, :2], each.gain * held[:2, 2]
        c[outputs.index(each.output), own] = each.lead_s * second, 1 - each.lead_s * second
    taps = tuple((inputs.index(k.input), round(k.dead_time_s / period_s)) for k in channels)
    states = tuple(f"{each.input} to {each.output}" for each in channels for _ in range(2))
    point = (np.array(list(values.values())) for values in (u0, y0))
    return LinearModel(a, b, c, period_s, inputs, outputs, next(point), next(point), taps, states)
