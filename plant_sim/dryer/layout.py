"""The dryer's fixed geometry, and the names of its signals."""

from plant_sim.drying.section import HEIGHTS

POINTS = 18
"""Measuring points, evenly spaced, the last at the exit."""
LENGTH_M = 3.0
ZONE_STARTS_M = (0.0, 1.2, 1.8)
ZONES = len(ZONE_STARTS_M)
POINT_POSITIONS_M = tuple(LENGTH_M * point / POINTS for point in range(1, POINTS + 1))


def zone_at(position_m: float) -> int:
    """The zone that holds a position, counted from 0."""
    return sum(position_m > start for start in ZONE_STARTS_M[1:])


def _by_point(template: str) -> tuple[str, ...]:
    return tuple(template.format(f"Point{point:02}") for point in range(1, POINTS + 1))


SOLVENT = _by_point("{}.Solvent")
TEMPERATURE = _by_point("{}.Temperature")
THICKNESS = _by_point("Truth.{}.Thickness")
LINER_PRESSURE = _by_point("Truth.{}.LinerPressure")
ESTIMATED_THICKNESS = _by_point("Estimate.{}.Thickness")
AIR_TEMPERATURE = tuple(f"Zone{zone}.AirTemperature" for zone in range(1, ZONES + 1))
AIR_SETPOINT = tuple(f"Zone{zone}.AirSetpoint" for zone in range(1, ZONES + 1))
DIFFUSIVITY = _by_point("Truth.{}.Diffusivity")
ZONE_ENDS = tuple({zone_at(at): point for point, at in enumerate(POINT_POSITIONS_M)}.values())
"""The last point of each zone, counted from 0."""
LAYERS = tuple(
    tuple(f"Truth.Zone{zone}.Layer{layer}.Solvent" for layer in range(1, len(HEIGHTS) + 1))
    for zone in range(1, ZONES + 1)
)
SKIN = tuple(f"Truth.Zone{zone}.Skin" for zone in range(1, ZONES + 1))
TARGET = "Targets.ExitSolvent"
EXIT_SOLVENT = "Truth.ExitSolvent"
EXIT_THICKNESS = "Truth.ExitThickness"
PEAK_LINER_PRESSURE = "Truth.PeakLinerPressure"
FEED_SOLVENT = "Truth.FeedSolvent"
AIR_VAPOUR = "Truth.AirVapourPressure"
ESTIMATED_EXIT_SOLVENT = "Estimate.ExitSolvent"
ESTIMATED_EXIT_THICKNESS = "Estimate.ExitThickness"
ESTIMATED_FEED_SOLVENT = "Estimate.FeedSolvent"
ESTIMATED_AIR_VAPOUR = "Estimate.AirVapourPressure"
ESTIMATED_HEAT_TRANSFER = "Estimate.HeatTransferFactor"
ESTIMATED_MASS_TRANSFER = "Estimate.MassTransferFactor"
ESTIMATED_DIFFUSIVITY = "Estimate.DiffusivityFactor"
