"""The figures and charts of a run of the line."""

from collections.abc import Mapping
from operator import itemgetter

from plant_sim.requirements import Band, Limit, Requirements
from plant_sim.results import Kpi, Trend
from plant_sim.tablet_line import tags


def _any_outside(values: Mapping[str, float]) -> float:
    return float(not all(tags.within_bounds(name, values[name]) for name in tags.BOUNDS))


_levels = itemgetter(*tags.LEVELS)
KPIS = (
    Kpi("off_spec_fraction", "last", itemgetter(tags.OFF_SPEC), "Tablets, made or on their way"),
    Kpi("out_of_bounds_fraction", "mean", _any_outside, "Time with any output out of its bounds"),
    Kpi("tablets_kg_h", "mean", itemgetter(tags.TABLET_FLOW), "Mean production"),
    Kpi("lowest_level", "min", lambda values: min(_levels(values)), "Of either hopper"),
    Kpi("highest_level", "max", lambda values: max(_levels(values)), "Of either hopper"),
    Kpi("spilled_kg", "last", itemgetter(tags.SPILLED), "Lost from full hoppers"),
)
_OF_THE_PRODUCT = (tags.API_FRACTION, tags.DENSITY, tags.HARDNESS, tags.MASS)
REQUIREMENTS = Requirements(
    settling_s=1000.0,
    bands={
        tags.TARGETS[tags.BLEND_FLOW]: Band(share=0.05),
        tags.TARGETS[tags.API_FRACTION]: Band(0.005, 0.005),
        tags.TARGETS[tags.DENSITY]: Band(share=0.02),
        tags.TARGETS[tags.GAP]: Band(share=0.05),
        tags.TARGETS[tags.HARDNESS]: Band(share=0.05),
        tags.TARGETS[tags.MASS]: Band(share=0.01),
        **{tags.TARGETS[level]: Band(0.05, 0.05) for level in tags.LEVELS},
    },
    limits=[
        Limit(name, low=tags.BOUNDS[name][0], high=tags.BOUNDS[name][1], slack=0.01)
        for name in _OF_THE_PRODUCT
    ],
    redundant=("*.Flow", "*.Weight", *tags.LEVELS, tags.API_FRACTION, tags.MASS),
)
CHARTS = (
    Trend("Flows along the line", (tags.BLEND_FLOW, tags.RIBBON_FLOW, tags.TABLET_FLOW)),
    Trend("API from blend to tablet", (tags.API_FRACTION, tags.TABLET_API)),
    Trend("Feeder weights", (tags.EXCIPIENT_WEIGHT, tags.API_WEIGHT)),
    Trend("Compression forces", (tags.PRE_FORCE, tags.MAIN_FORCE)),
)
