"""What a linear design is given, and how it says that it cannot be made."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, model_validator

from plant_sim import Settings

Array = NDArray[np.float64]


class DesignError(ValueError):
    """A model and a tuning that give no controller. The message names the signals."""


class InputLimits(NamedTuple):
    """Hard limits of one input."""

    low: float = -math.inf
    high: float = math.inf
    max_rate: float | None = None
    """Per second."""


class MpcTuning(Settings):
    """Weights are by signal name, and multiply the signal before it is squared."""

    prediction_horizon: PositiveInt = Field(default=10, le=2000)
    """Periods."""
    control_horizon: PositiveInt = Field(default=2, le=200)
    """The number of moves planned."""
    move_spacing: float = Field(default=1.0, ge=1)
    """Each planned move is held this many times longer than the one before."""
    output_weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """On the distance from the set point. An output with none has limits only."""
    rate_weights: dict[str, PositiveFloat] = Field(default_factory=dict)
    """On each move's size. Every input needs one."""
    input_weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """On the distance from the operating point. They trade offset for economy."""
    limit_weight: PositiveFloat = 1e3
    """On an output's worst excess over its limits, in widths of the allowed band."""
    terminal_weight: bool = False
    """Add the Riccati cost of all time after the horizon."""

    def move_stages(self) -> list[int]:
        """The stage at which each planned move is made."""
        holds = np.round(self.move_spacing ** np.arange(self.control_horizon - 1))
        return [0, *np.cumsum(np.minimum(holds, self.prediction_horizon)).astype(int).tolist()]

    @model_validator(mode="after")
    def _moves_fit_the_horizon(self) -> Self:
        if self.move_stages()[-1] >= self.prediction_horizon:
            raise ValueError(
                f"the last move comes at stage {self.move_stages()[-1]}, "
                f"beyond a prediction_horizon of {self.prediction_horizon}"
            )
        return self


class LqiTuning(Settings):
    """Weights are by signal name, and multiply the signal before it is squared."""

    output_weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    integral_weights: dict[str, NonNegativeFloat] = Field(default_factory=dict)
    """On the time integral of the error. Only outputs that have one follow set points."""
    input_weights: dict[str, PositiveFloat] = Field(default_factory=dict)
    """Every input needs one."""
    tracking_s: PositiveFloat = 1.0
    """How soon the integral action gives up what a limit holds back."""
    feedforward: bool = False
    """Move the inputs at once on a new set point, and not through the integrals alone."""


def require_known(given: Mapping[str, object], names: Sequence[str], what: str) -> None:
    if unknown := [name for name in given if name not in names]:
        raise DesignError(f"{what} names '{unknown[0]}', which is not among {', '.join(names)}")


def ordered(
    values: Mapping[str, float], names: Sequence[str], what: str, default: float | None = None
) -> Array:
    """``values`` in the order of ``names``. With no default, each name needs one."""
    require_known(values, names, what)
    if default is None and (missing := [name for name in names if name not in values]):
        raise DesignError(f"{what} lacks {', '.join(missing)}")
    return np.array([values.get(name, default) for name in names], dtype=np.float64)


def limit_arrays(
    limits: Mapping[str, InputLimits], names: Sequence[str], period_s: float
) -> tuple[Array, Array, Array]:
    """Each input's low, high and largest move in a period."""
    require_known(limits, names, "the input limits")
    each = [limits.get(name, InputLimits()) for name in names]
    rows = [(limit.low, limit.high, (limit.max_rate or math.inf) * period_s) for limit in each]
    low, high, max_move = np.array(rows, dtype=np.float64).T
    return low, high, max_move
