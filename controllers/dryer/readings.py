"""Between the dryer's tags and the arrays that its estimators work on."""

import math
from collections.abc import Sequence

import numpy as np

from controllers.controller import Sample
from controllers.dryer.model import Array, WebModel
from plant_sim.dryer import layout
from plant_sim.drying import Parcel


def good_values(sample: Sample, names: Sequence[str]) -> Array:
    """The values of these tags, with NaN for any that cannot be trusted."""
    return np.array([sample[name] if sample.is_good(name) else math.nan for name in names])


def air_setpoints(sample: Sample) -> Array:
    """Where the actuators are, and were over the period just ended."""
    return np.array([sample[name] for name in layout.AIR_SETPOINT])


def air_temperatures(sample: Sample) -> Array:
    """The measured air, or its set point where the sensor is bad."""
    measured = good_values(sample, layout.AIR_TEMPERATURE)
    return np.where(np.isnan(measured), air_setpoints(sample), measured)


def points_reached(sample: Sample) -> int:
    """The furthest point at which a sensor sees film; 0 if none does."""
    sensors = enumerate(zip(layout.SOLVENT, layout.TEMPERATURE, strict=True), 1)
    return max((point for point, names in sensors if any(map(sample.is_good, names))), default=0)


def web_from(model: WebModel, sample: Sample) -> Parcel:
    """A first guess with no history: steady profiles, scaled to the measured solvent."""
    steady = model.steady(air_temperatures(sample), model.nominal)
    return model.with_solvent(steady, good_values(sample, layout.SOLVENT))


def film_estimates(model: WebModel, web: Parcel, reached: int) -> dict[str, float]:
    """The estimate tags that describe the film. They are NaN where there is none yet."""
    has_film = np.arange(layout.POINTS) < reached
    thickness = np.where(has_film, model.film.thickness(web), math.nan).tolist()
    solvent = np.where(has_film, model.film.solvent(web), math.nan).tolist()
    return {
        **dict(zip(layout.ESTIMATED_THICKNESS, thickness, strict=True)),
        layout.ESTIMATED_EXIT_THICKNESS: thickness[-1],
        layout.ESTIMATED_EXIT_SOLVENT: solvent[-1],
    }
