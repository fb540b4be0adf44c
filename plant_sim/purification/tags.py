"""The train's signals."""

from collections.abc import Mapping
from dataclasses import replace

from plant_sim.purification.sizes import CLASS_EDGES_M
from plant_sim.tags import Role, Tag

SATURATION = "Crystallizer.SaturationConcentration"
TEMPERATURE = "Crystallizer.Temperature"
TEMPERATURE_SETPOINT = "Crystallizer.TemperatureSetpoint"
CONCENTRATION = "Crystallizer.Concentration"
COOLANT = "Crystallizer.CoolantTemperature"
LEVEL = "Filter.Level"
GAS = "Dryer.GasTemperature"
BED = "Dryer.BedTemperature"
STEAM = "Dryer.SteamTemperature"
API_FRACTION = "Mixer.ApiFraction"
HOLDUP = "Mixer.Holdup"
API_INFLOW = "Mixer.ApiInflow"
INFLOW = "Mixer.Inflow"
OUTFLOW = "Mixer.Outflow"
RSD = "Mixer.Rsd"
EXCIPIENT = "Mixer.ExcipientFlow"
WEIR = "Mixer.WeirHeight"
WIDTH = "Truth.CrystalWidth"
LENGTH = "Truth.CrystalLength"
MOISTURE = "Truth.Moisture"
OVERFLOW = "Truth.FilterOverflow"
LENGTH_CLASSES = tuple(f"Truth.Class{at:02}.Share" for at in range(1, len(CLASS_EDGES_M) + 1))

TARGETS = {
    name: f"Targets.{name.partition('.')[2]}" for name in (SATURATION, GAS, API_FRACTION, HOLDUP)
}
NOMINAL = {SATURATION: 68.5, GAS: 500.0, API_FRACTION: 0.15, HOLDUP: 6.0}
CONTROL_BAND = 0.02

_S, _A, _T = Role.SENSOR, Role.ACTUATOR, Role.TRUTH
_READINGS = (
    Tag(SATURATION, _S, "kg/m3", 0, 200, "Solubility in the crystallizer", noise=0.1, lag_s=8),
    Tag(TEMPERATURE, _S, "K", 273, 373, "Slurry temperature", noise=0.02, lag_s=3),
    Tag(CONCENTRATION, _S, "kg/m3", 0, 200, "Dissolved API", noise=0.2, lag_s=8),
    Tag(LEVEL, _S, "", 0, 1, "Share of the filter's trough that is full", noise=0.002),
    Tag(GAS, _S, "K", 273, 650, "Gas entering the dryer", noise=0.5, lag_s=5),
    Tag(BED, _S, "K", 273, 650, "Crystals in the dryer", noise=0.2, lag_s=5),
    Tag(API_FRACTION, _S, "kg/kg", 0, 1, "API in the blend that leaves", noise=5e-4, lag_s=5),
    Tag(HOLDUP, _S, "kg", 0, 20, "Powder in the mixer", noise=0.01, lag_s=2),
    Tag(API_INFLOW, _S, "kg/s", 0, 0.1, "Dry crystals entering the mixer", noise=5e-5),
    Tag(INFLOW, _S, "kg/s", 0, 0.2, "All powder entering the mixer", noise=2e-4),
    Tag(OUTFLOW, _S, "kg/s", 0, 0.2, "Blend leaving the mixer", noise=2e-4),
    Tag(RSD, _S, "", 0, 1, "Relative standard deviation of the blend", noise=5e-4, lag_s=5),
    Tag(WIDTH, _T, "m", 0, 1e-3, "Mean crystal width"),
    Tag(LENGTH, _T, "m", 0, 5e-3, "Mean crystal length"),
    Tag(MOISTURE, _T, "kg/kg", 0, 0.5, "Liquid on the dried crystals"),
    Tag(OVERFLOW, _T, "kg/s", 0, 0.1, "Crystals lost from a full trough"),
    Tag(TEMPERATURE_SETPOINT, Role.ESTIMATE, "K", 298.15, 333.15, "Set point of the slave PID"),
)
# The initial values are nominal: each plant replaces them with its own steady ones.
ACTUATORS = (
    Tag(COOLANT, _A, "K", 278.15, 333.15, "Water entering the jacket", initial=301, max_rate=1),
    Tag(STEAM, _A, "K", 400, 650, "Superheated steam", initial=553, max_rate=5, safe=450),
    Tag(EXCIPIENT, _A, "kg/s", 0, 0.12, "Excipient feeder's demand", initial=0.05, max_rate=0.005),
    Tag(WEIR, _A, "mm", 10, 50, "Weir at the mixer's outlet", initial=30, max_rate=1),
)
_TARGET_RANGES = {SATURATION: (45, 100), GAS: (400, 560), API_FRACTION: (0.08, 0.3), HOLDUP: (4, 8)}


def purification_tags(steady: Mapping[str, float]) -> tuple[Tag, ...]:
    """Actuators start at ``steady``. The feed never stops, so most are also safe there."""
    actuators = [
        replace(tag, initial=steady[tag.name], safe=tag.safe or steady[tag.name])
        for tag in ACTUATORS
    ]
    units = {tag.name: tag.unit for tag in _READINGS}
    targets = [
        Tag(
            TARGETS[name],
            Role.SETPOINT,
            units[name],
            low,
            high,
            f"Target for {name}",
            initial=NOMINAL[name],
            refers_to=name,
        )
        for name, (low, high) in _TARGET_RANGES.items()
    ]
    classes = [
        Tag(name, _T, "", 0, 1, f"Crystals in the class from {edge * 1e3:g} mm long", edition=2)
        for name, edge in zip(LENGTH_CLASSES, CLASS_EDGES_M, strict=True)
    ]
    return (*_READINGS, *actuators, *targets, *classes)
