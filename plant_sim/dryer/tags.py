"""The dryer's signals."""

from collections.abc import Iterator
from functools import partial

from plant_sim.dryer import layout
from plant_sim.dryer.parameters import AIR_HIGH_K, AIR_LOW_K, DryerParameters
from plant_sim.drying.section import HEIGHTS
from plant_sim.tags import Role, Tag

_MAX_AIR_RATE = 5.0 / 200.0
"""The paper's 5 K a sample, in K/s."""
_FRACTION = ("kg/kg", 0.0, 1.0)
_KELVIN = ("K", 250.0, 400.0)
_METRES = ("m", 0.0, 0.006)
_PASCALS = ("Pa", 0.0, 2e5)
_FACTOR = ("", 0.0, 10.0)


def dryer_tags(parameters: DryerParameters) -> tuple[Tag, ...]:
    """Every tag, with the noise and starting values that the parameters give."""
    truth = tuple(_truth())
    return (*_sensors(parameters), *_controls(parameters), *truth, *_estimates(truth), *_inside())


def _sensors(parameters: DryerParameters) -> Iterator[Tag]:
    kelvins = parameters.temperature_noise
    for solvent, temperature, position in zip(
        layout.SOLVENT, layout.TEMPERATURE, layout.POINT_POSITIONS_M, strict=True
    ):
        where = f"{position:.2f} m from the inlet"
        noise = parameters.solvent_noise[layout.zone_at(position)]
        yield Tag(solvent, Role.SENSOR, *_FRACTION, f"Solvent in the film {where}", noise=noise)
        yield Tag(temperature, Role.SENSOR, *_KELVIN, f"Film temperature {where}", noise=kelvins)
    for zone, name in enumerate(layout.AIR_TEMPERATURE, 1):
        yield Tag(name, Role.SENSOR, *_KELVIN, f"Air temperature in zone {zone}", noise=kelvins)


def _controls(parameters: DryerParameters) -> Iterator[Tag]:
    for zone, name in enumerate(layout.AIR_SETPOINT, 1):
        yield Tag(
            name,
            Role.ACTUATOR,
            "K",
            AIR_LOW_K,
            AIR_HIGH_K,
            f"Set point of the air heater in zone {zone}",
            initial=parameters.initial_air_temperature,
            max_rate=_MAX_AIR_RATE,
            safe=AIR_LOW_K,
        )
    yield Tag(
        layout.TARGET,
        Role.SETPOINT,
        "kg/kg",
        0.001,
        0.5,
        "Solvent wanted in the film at the exit; the upper limit when saving energy",
        initial=0.01,
        refers_to=layout.EXIT_SOLVENT,
    )


def _truth() -> Iterator[Tag]:
    yield Tag(layout.EXIT_SOLVENT, Role.TRUTH, *_FRACTION, "Solvent in the film at the exit")
    yield Tag(layout.EXIT_THICKNESS, Role.TRUTH, *_METRES, "Film thickness at the exit")
    yield Tag(layout.FEED_SOLVENT, Role.TRUTH, *_FRACTION, "Solvent in the feed")
    yield Tag(layout.AIR_VAPOUR, Role.TRUTH, *_PASCALS, "Solvent vapour in the air")
    yield Tag(layout.PEAK_LINER_PRESSURE, Role.TRUTH, *_PASCALS, "Highest pressure at the liner")
    for thickness, pressure, position in zip(
        layout.THICKNESS, layout.LINER_PRESSURE, layout.POINT_POSITIONS_M, strict=True
    ):
        where = f"{position:.2f} m from the inlet"
        yield Tag(thickness, Role.TRUTH, *_METRES, f"Film thickness {where}")
        yield Tag(pressure, Role.TRUTH, *_PASCALS, f"Solvent pressure at the liner {where}")


def _inside() -> Iterator[Tag]:
    truth = partial(Tag, role=Role.TRUTH, low=0.0, high=1.0, edition=2)
    for name, position in zip(layout.DIFFUSIVITY, layout.POINT_POSITIONS_M, strict=True):
        about = f"Mutual diffusivity at the film's mean solvent {position:.2f} m from the inlet"
        yield truth(name, unit="m2/s", description=about)
    for zone, (layers, skin) in enumerate(zip(layout.LAYERS, layout.SKIN, strict=True), 1):
        where = f"at zone {zone}'s last point"
        for name, height in zip(layers, HEIGHTS, strict=True):
            yield truth(name, unit="kg/kg", description=f"Solvent {height:.0%} up the film {where}")
        yield truth(skin, unit="", description=f"Share of the thickness that is skin {where}")


def _estimates(truth: tuple[Tag, ...]) -> Iterator[Tag]:
    by_name = {tag.name: tag for tag in truth}
    for name, true_name in (
        (layout.ESTIMATED_EXIT_SOLVENT, layout.EXIT_SOLVENT),
        (layout.ESTIMATED_EXIT_THICKNESS, layout.EXIT_THICKNESS),
        (layout.ESTIMATED_FEED_SOLVENT, layout.FEED_SOLVENT),
        (layout.ESTIMATED_AIR_VAPOUR, layout.AIR_VAPOUR),
        *zip(layout.ESTIMATED_THICKNESS, layout.THICKNESS, strict=True),
    ):
        true = by_name[true_name]
        description = f"{true.description}, estimated"
        yield Tag(
            name, Role.ESTIMATE, true.unit, true.low, true.high, description, refers_to=true_name
        )
    for name, kind in (
        (layout.ESTIMATED_HEAT_TRANSFER, "Heat transfer"),
        (layout.ESTIMATED_MASS_TRANSFER, "Mass transfer"),
        (layout.ESTIMATED_DIFFUSIVITY, "Diffusivity"),
    ):
        yield Tag(name, Role.ESTIMATE, *_FACTOR, f"{kind} over the model's, estimated")
