"""The linear model: the plant's own equations, differentiated at its steady state."""

import math
from collections.abc import Mapping

import numpy as np

from controllers.linear import LinearModel, linearize
from controllers.linear.design import Array
from controllers.tablet_line.loops import MEASURED, MOVED
from plant_sim import Tag
from plant_sim.tablet_line import TabletLine, TabletLineParameters


def linear_model(
    parameters: TabletLineParameters, known: Mapping[str, Tag], period_s: float
) -> LinearModel:
    """From the eight inputs to the readings, with the sensors' lags as the last states.

    The hoppers are left out. What passes through them arrives minutes later, as a disturbance.
    """
    plant = TabletLine(parameters.changed(variability=0))
    rest, sensors = plant.save(), list(MEASURED.values())
    order, values = len(plant.fast_state), plant.read()
    x0 = [*plant.fast_state, *(values[name] for name in sensors)]
    lags_s = [known[name].lag_s for name in sensors]
    kept = np.array([math.exp(-period_s / lag_s) if lag_s else 0.0 for lag_s in lags_s])

    def update(state: Array, inputs: Array) -> Array:
        plant.restore(rest)
        plant.fast_state = state[:order].tolist()
        true = plant.step(dict(zip(MOVED.values(), inputs.tolist(), strict=True)), period_s)
        sensed = kept * state[order:] + (1 - kept) * [true[name] for name in sensors]
        return np.concatenate([plant.fast_state, sensed])

    u0 = {loop: rest["drives"][moved] for loop, moved in MOVED.items()}
    return linearize(update, lambda state: state[order:], x0, u0, list(MEASURED), period_s)
