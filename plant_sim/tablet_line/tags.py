"""The line's signals. Nominal values and bounds are those of the paper's Tables 2 and 3."""

from collections.abc import Mapping
from dataclasses import replace

from plant_sim.tags import Role, Tag

EXCIPIENT_SPEED = "ExcipientFeeder.Speed"
EXCIPIENT_FLOW = "ExcipientFeeder.Flow"
EXCIPIENT_WEIGHT = "ExcipientFeeder.Weight"
API_SPEED = "ApiFeeder.Speed"
API_FLOW = "ApiFeeder.Flow"
API_WEIGHT = "ApiFeeder.Weight"
BLEND_FLOW = "Blender.Flow"
API_FRACTION = "Blender.ApiFraction"
RSD = "Blender.Rsd"
BLEND_LEVEL = "Compactor.HopperLevel"
PRESSURE = "Compactor.Pressure"
FEED_SPEED = "Compactor.FeedSpeed"
ROLL_SPEED = "Compactor.RollSpeed"
DENSITY = "Compactor.RibbonDensity"
GAP = "Compactor.Gap"
RIBBON_FLOW = "Compactor.Flow"
GRANULE_LEVEL = "Press.HopperLevel"
TURRET_SPEED = "Press.TurretSpeed"
HEIGHT = "Press.TabletHeight"
FILL_VOLUME = "Press.FillVolume"
TABLET_FLOW = "Press.Flow"
HARDNESS = "Press.Hardness"
MASS = "Press.TabletMass"
PRE_FORCE = "Press.PrecompressionForce"
MAIN_FORCE = "Press.MainForce"
TABLET_API = "Truth.TabletApiFraction"
SPILLED = "Truth.Spilled"
OFF_SPEC = "Truth.OffSpecFraction"

NOMINAL = {
    BLEND_FLOW: 20.0,
    API_FRACTION: 0.15,
    DENSITY: 1.057,
    GAP: 1.6,
    RIBBON_FLOW: 20.0,
    TABLET_FLOW: 20.0,
    HARDNESS: 5.433,
    MASS: 0.4566,
}
BOUNDS = {
    BLEND_FLOW: (17.0, 23.0),
    API_FRACTION: (0.1, 0.2),
    DENSITY: (0.8, 1.2),
    GAP: (1.0, 5.0),
    RIBBON_FLOW: (17.0, 23.0),
    TABLET_FLOW: (17.0, 23.0),
    HARDNESS: (4.0, 6.0),
    MASS: (0.44, 0.47),
}
LEVELS = (BLEND_LEVEL, GRANULE_LEVEL)
NOMINAL_LEVEL = 0.5
TARGETS = {
    BLEND_FLOW: "Targets.Throughput",
    API_FRACTION: "Targets.ApiFraction",
    DENSITY: "Targets.RibbonDensity",
    GAP: "Targets.Gap",
    HARDNESS: "Targets.Hardness",
    MASS: "Targets.TabletMass",
    BLEND_LEVEL: "Targets.CompactorLevel",
    GRANULE_LEVEL: "Targets.PressLevel",
}
"""The three flows must be equal in the long run, so they share one target."""
INNER_SETPOINTS = {
    flow: f"{flow}Setpoint"
    for flow in (EXCIPIENT_FLOW, API_FLOW, BLEND_FLOW, RIBBON_FLOW, TABLET_FLOW)
}

_S, _A, _T = Role.SENSOR, Role.ACTUATOR, Role.TRUTH
READINGS = (
    Tag(EXCIPIENT_FLOW, _S, "kg/h", 0, 50, "Excipient fed", noise=0.1, lag_s=2),
    Tag(EXCIPIENT_WEIGHT, _S, "kg", 0, 20, "Excipient in its feeder", noise=0.002),
    Tag(API_FLOW, _S, "kg/h", 0, 50, "API fed", noise=0.02, lag_s=2),
    Tag(API_WEIGHT, _S, "kg", 0, 20, "API in its feeder", noise=0.001),
    Tag(BLEND_FLOW, _S, "kg/h", 0, 100, "Blend leaving the blender", noise=0.1, lag_s=2),
    Tag(API_FRACTION, _S, "kg/kg", 0, 1, "API in that blend", noise=0.001, lag_s=4),
    Tag(RSD, _S, "", 0, 1, "Relative standard deviation of the blend", noise=5e-4, lag_s=4),
    Tag(DENSITY, _S, "g/cm3", 0, 3, "Ribbon leaving the rolls", noise=0.003, lag_s=2),
    Tag(GAP, _S, "mm", 0, 8, "Between the rolls", noise=0.005),
    Tag(RIBBON_FLOW, _S, "kg/h", 0, 250, "Ribbon entering the mill", noise=0.1, lag_s=2),
    Tag(TABLET_FLOW, _S, "kg/h", 0, 50, "Tablets leaving the press", noise=0.1, lag_s=2),
    Tag(HARDNESS, _S, "MPa", 0, 20, "Of the tablets", noise=0.03, lag_s=4),
    Tag(MASS, _S, "g", 0, 1, "Of one tablet", noise=0.001, lag_s=2),
    Tag(PRE_FORCE, _S, "kN", 0, 200, "On the punch at precompression", noise=0.02),
    Tag(MAIN_FORCE, _S, "kN", 0, 200, "On the punch at main compression", noise=0.05),
    *(
        Tag(name, _S, "", 0, 1, "Share of its height", noise=0.002, alarm_low=0.1, alarm_high=0.9)
        for name in LEVELS
    ),
    Tag(TABLET_API, _T, "kg/kg", 0, 1, "API in the tablets"),
    Tag(SPILLED, _T, "kg", 0, 1e6, "Lost so far from full hoppers"),
    Tag(OFF_SPEC, _T, "", 0, 1, "Share of tablets so far, with those still in the line as powder"),
    *(
        Tag(inner, Role.ESTIMATE, "kg/h", 0, 50, f"Inner set point for {flow}")
        for flow, inner in INNER_SETPOINTS.items()
    ),
)
# The initial values are the paper's: each plant replaces them with its own steady ones.
ACTUATORS = (
    Tag(EXCIPIENT_SPEED, _A, "rpm", 0, 240, "Excipient screw", initial=207.6, max_rate=20),
    Tag(API_SPEED, _A, "rpm", 0, 240, "API screw", initial=37.4, max_rate=20),
    Tag(PRESSURE, _A, "MPa", 1, 10, "Hydraulic pressure on the rolls", initial=1, max_rate=0.5),
    Tag(FEED_SPEED, _A, "cm/s", 1, 5, "Powder entering the rolls", initial=2.017, max_rate=0.2),
    Tag(ROLL_SPEED, _A, "rpm", 1, 10, "Both rolls", initial=5, max_rate=0.5),
    Tag(TURRET_SPEED, _A, "rpm", 40, 50, "The press's turret", initial=45, max_rate=1),
    Tag(HEIGHT, _A, "mm", 3.8, 5, "Between the punches", initial=4, max_rate=0.05),
    Tag(FILL_VOLUME, _A, "cm3", 0.9, 1.1, "Of one die", initial=0.96, max_rate=0.01),
)
DRIVE_LAGS_S = {
    EXCIPIENT_SPEED: 3.0,
    API_SPEED: 3.0,
    PRESSURE: 6.0,
    FEED_SPEED: 6.0,
    ROLL_SPEED: 6.0,
    TURRET_SPEED: 4.0,
    HEIGHT: 3.0,
    FILL_VOLUME: 3.0,
}
# The turret's range carries only 17.5 to 21.9 kg/h of nominal tablets.
_TARGET_RANGES = BOUNDS | {BLEND_FLOW: (18.0, 21.5)} | dict.fromkeys(LEVELS, (0.35, 0.65))


def line_tags(steady: Mapping[str, float]) -> tuple[Tag, ...]:
    """Actuators start at ``steady``. Rolls and turret cannot stop, so all are safe there too."""
    units = {tag.name: tag.unit for tag in READINGS}
    return (
        *READINGS,
        *(replace(tag, initial=steady[tag.name], safe=steady[tag.name]) for tag in ACTUATORS),
        *(
            Tag(
                target,
                Role.SETPOINT,
                units[name],
                *_TARGET_RANGES[name],
                f"Target for {name}",
                initial=NOMINAL.get(name, NOMINAL_LEVEL),
                refers_to=name,
            )
            for name, target in TARGETS.items()
        ),
    )


def within_bounds(name: str, value: float) -> bool:
    """NaN never is."""
    return BOUNDS[name][0] <= value <= BOUNDS[name][1]
