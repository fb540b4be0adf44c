"""Between the dryer's tags and the arrays that its estimators work on."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from controllers.controller import Sample
from controllers.dryer.model import POINT_ZONES, Array, WebModel
from plant_sim import Tag
from plant_sim.dryer import layout
from plant_sim.drying import Parcel

SENSORS = layout.SOLVENT + layout.TEMPERATURE + layout.AIR_TEMPERATURE
# A filter told that a sensor is perfect would chase the model's own rounding.
_LEAST_SOLVENT_NOISE, _LEAST_NOISE_K = 2e-4, 0.05
_WITNESSES_OF_THE_AIR = 2


def noise(tags: Mapping[str, Tag], names: Sequence[str]) -> Array:
    """The standard deviation to assume for each of these sensors."""
    least = [_LEAST_SOLVENT_NOISE if name in layout.SOLVENT else _LEAST_NOISE_K for name in names]
    return np.maximum([tags[name].noise for name in names], least)


def good_values(sample: Sample, names: Sequence[str]) -> Array:
    """The values of these tags, with NaN for any that cannot be trusted."""
    return np.array([sample[name] if sample.is_good(name) else math.nan for name in names])


def air_setpoints(sample: Sample) -> Array:
    """Where the actuators are, and were over the period just ended."""
    return np.array([sample[name] for name in layout.AIR_SETPOINT])


def air_temperatures(sample: Sample, tip: float) -> Array:
    """NaN in a zone with no film yet, where nothing tells a bad thermometer from a bad heater."""
    witnesses = np.bincount(POINT_ZONES[: points_with_film(tip)], minlength=layout.ZONES)
    measured = good_values(sample, layout.AIR_TEMPERATURE)
    return np.where(witnesses >= _WITNESSES_OF_THE_AIR, measured, math.nan)


def points_with_film(tip: float) -> int:
    """How many points a tip that has got this far has passed."""
    return min(math.floor(tip + 1e-6), layout.POINTS)


def points_reached(sample: Sample) -> int:
    """The furthest point at which a sensor sees film; 0 if none does."""
    sensors = enumerate(zip(layout.SOLVENT, layout.TEMPERATURE, strict=True), 1)
    return max((point for point, names in sensors if any(map(sample.is_good, names))), default=0)


def web_from(model: WebModel, sample: Sample) -> Parcel:
    """A first guess with no history: steady profiles, scaled to the measured solvent."""
    steady = model.steady(air_setpoints(sample), model.nominal)
    return model.with_solvent(steady, good_values(sample, layout.SOLVENT))


def film_estimates(model: WebModel, web: Parcel, tip: float) -> dict[str, float]:
    """The estimate tags that describe the film. They are NaN where there is none yet."""
    has_film = np.arange(layout.POINTS) < points_with_film(tip)
    thickness = np.where(has_film, model.film.thickness(web), math.nan).tolist()
    solvent = np.where(has_film, model.film.solvent(web), math.nan).tolist()
    return {
        **dict(zip(layout.ESTIMATED_THICKNESS, thickness, strict=True)),
        layout.ESTIMATED_EXIT_THICKNESS: thickness[-1],
        layout.ESTIMATED_EXIT_SOLVENT: solvent[-1],
    }
