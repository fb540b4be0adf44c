"""The linear model: the plant's own equations, differentiated at its steady state."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

import numpy as np

from controllers.linear import InputLimits, LinearModel, linearize
from controllers.linear.design import Array
from controllers.tablet_line.loops import MEASURED, MOVED
from plant_sim import Tag
from plant_sim.tablet_line import TabletLine, TabletLineParameters

_LOGARITHMIC = ("density", "ribbon", "gap")
# A starved compactor reads zero, which has no logarithm.
_LEAST_SHARE = 0.05


class Scaling:
    """Schedules the compactor's gains, by giving the regulators the logarithms of its signals.

    Its equations are nearly products of powers, so in logarithms one linear model serves from
    the narrowest gap to the widest. At the model's steady state values and slopes are unchanged.
    """

    def __init__(self, model: LinearModel) -> None:
        rest = dict(zip((*MEASURED.values(), *MOVED.values()), (*model.y0, *model.u0), strict=True))
        names = [side[loop] for loop in _LOGARITHMIC for side in (MEASURED, MOVED)]
        self._rest = {name: float(rest[name]) for name in names}

    def scaled(self, name: str, value: float) -> float:
        rest = self._rest.get(name)
        return value if rest is None else rest * (1 + math.log(max(value / rest, _LEAST_SHARE)))

    def unscaled(self, name: str, value: float) -> float:
        rest = self._rest.get(name)
        return value if rest is None else rest * math.exp(value / rest - 1)

    def limits(self, tag: Tag) -> InputLimits:
        """The rate is exact only at the steady state."""
        low, high = (self.scaled(tag.name, bound) for bound in (tag.low, tag.high))
        return InputLimits(low, high, tag.max_rate)


def linear_model(
    parameters: TabletLineParameters, known: Mapping[str, Tag], period_s: float
) -> LinearModel:
    """From the eight inputs to the readings, with the sensors' lags as the last states.

    The hoppers are left out. What passes through them arrives minutes later, as a disturbance.
    """
    steps = math.ceil(period_s)
    lags_s = tuple(known[name].lag_s for name in MEASURED.values())
    short = _over_one_step(parameters, lags_s, period_s / steps)
    a, b = short.a, short.b
    for _ in range(steps - 1):
        a, b = short.a @ a, short.a @ b + short.b
    return replace(short, a=a, b=b, period_s=period_s)


# A controller and its backup share it.
@lru_cache(maxsize=4)
def _over_one_step(
    parameters: TabletLineParameters, lags_s: tuple[float, ...], step_s: float
) -> LinearModel:
    plant = TabletLine(parameters.changed(variability=0))
    rest, sensors = plant.save(), list(MEASURED.values())
    order, values = len(plant.fast_state), plant.read()
    x0 = [*plant.fast_state, *(values[name] for name in sensors)]
    kept = np.array([math.exp(-step_s / lag_s) if lag_s else 0.0 for lag_s in lags_s])

    def update(state: Array, inputs: Array) -> Array:
        plant.restore(rest)
        plant.fast_state = state[:order].tolist()
        true = plant.step(dict(zip(MOVED.values(), inputs.tolist(), strict=True)), step_s)
        sensed = kept * state[order:] + (1 - kept) * [true[name] for name in sensors]
        return np.concatenate([plant.fast_state, sensed])

    u0 = {loop: rest["drives"][moved] for loop, moved in MOVED.items()}
    return linearize(update, lambda state: state[order:], x0, u0, list(MEASURED), step_s)
