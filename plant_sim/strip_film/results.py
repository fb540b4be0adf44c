"""The figures and charts of a strip-film run."""

import math
from collections.abc import Mapping
from operator import itemgetter

from plant_sim.drying.section import HEIGHT_AXIS, HEIGHTS
from plant_sim.requirements import Limit, Requirements
from plant_sim.results import Chart, Curve, Kpi, Profile, Trend
from plant_sim.strip_film import tags
from plant_sim.strip_film.parameters import StripFilmParameters


def strip_film_kpis(parameters: StripFilmParameters) -> tuple[Kpi, ...]:
    """The figures by which controllers are compared."""
    return (
        Kpi("drying_time_s", "last", itemgetter(tags.DRYING_TIME), "Of the last film out"),
        Kpi("batches", "last", itemgetter(tags.BATCHES), "Films taken out"),
        Kpi(
            "max_final_moisture",
            "max",
            itemgetter(tags.FINAL_MOISTURE),
            "Water per solids in the wettest film out, kg/kg",
        ),
        Kpi(
            "peak_flux_ratio",
            "max",
            lambda values: values[tags.FLUX] / parameters.max_flux,
            "Highest drying flux over its limit",
        ),
        Kpi("mean_flux", "mean", _flux_or_zero, "Water removed over the whole run, kg/(m2 s)"),
        Kpi(
            "moisture_rmse",
            "rms",
            lambda values: values.get(tags.ESTIMATED_MOISTURE, math.nan) - values[tags.MOISTURE],
            "Error of the estimated moisture, kg/kg",
            uses_estimates=True,
        ),
    )


def strip_film_requirements(parameters: StripFilmParameters) -> Requirements:
    """Half an hour holds a whole batch at the paper's reference condition."""
    return Requirements(
        settling_s=1800.0,
        reaction_s=200.0,
        limits=(Limit(tags.FLUX, high=parameters.max_flux, slack=0.02),),
        output_kpi="mean_flux",
    )


def strip_film_charts(parameters: StripFilmParameters) -> tuple[Chart, ...]:
    """The drying curves, as in the paper's figures 5 to 10."""
    return (
        Profile("Water through the film", tags.LAYERS, HEIGHTS, HEIGHT_AXIS),
        Curve(
            "Mutual diffusivity at the surface",
            (tags.SURFACE_DIFFUSIVITY,),
            tags.LAYERS[-1:],
            "Water at the surface (kg/kg)",
        ),
        Curve("Drying rate", (tags.FLUX,), (tags.MOISTURE,), "Water per solids (kg/kg)"),
        Trend("Moisture", (tags.MOISTURE,), limits={"target": parameters.target_moisture}),
        Trend("Drying flux", (tags.FLUX,), limits={"limit": parameters.max_flux}),
        Trend("Thickness", (tags.THICKNESS,)),
        Trend("Film temperature and glass transition", (tags.TEMPERATURE, tags.GLASS_TRANSITION)),
        Trend("Skin, as a share of the film", (tags.SKIN,)),
    )


def _flux_or_zero(values: Mapping[str, float]) -> float:
    """Between two films nothing dries."""
    return 0.0 if math.isnan(values[tags.FLUX]) else values[tags.FLUX]
