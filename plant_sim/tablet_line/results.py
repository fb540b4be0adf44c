"""The figures and charts of a run of the line."""

from collections.abc import Mapping
from operator import itemgetter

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
CHARTS = (
    Trend("Flows along the line", (tags.BLEND_FLOW, tags.RIBBON_FLOW, tags.TABLET_FLOW)),
    Trend("API from blend to tablet", (tags.API_FRACTION, tags.TABLET_API)),
    Trend("Feeder weights", (tags.EXCIPIENT_WEIGHT, tags.API_WEIGHT)),
    Trend("Compression forces", (tags.PRE_FORCE, tags.MAIN_FORCE)),
)
