"""The line's equations at rest, solved for the inputs: its start, and the PIDs' feedforward."""

from collections.abc import Mapping

from plant_sim.tablet_line import compactor, press, tags
from plant_sim.tablet_line.parameters import TabletLineParameters


def steady_inputs(
    p: TabletLineParameters, outputs: Mapping[str, float], granule_density: float | None = None
) -> dict[str, float]:
    """The actuators' values that give these eight outputs, with full feeders and all fills at 1.

    Both are by tag name and in the tags' units. The result may be out of range.
    ``granule_density`` is that of an earlier ribbon, if the press still works through its granules.
    """
    fraction, blend_kg_min = outputs[tags.API_FRACTION], outputs[tags.BLEND_FLOW] / 60
    excipient, api = (f.kg_per_rev(f.capacity_kg) for f in (p.excipient_feeder, p.api_feeder))
    rolls, ribbon_kg_s = p.compactor, outputs[tags.RIBBON_FLOW] / 3600
    density, gap = 1e3 * outputs[tags.DENSITY], 1e-3 * outputs[tags.GAP]
    intake_kg_m = p.blend_density(fraction) * compactor.intake_area(rolls, gap)
    tablet_kg = 1e-3 * outputs[tags.MASS]
    relative = press.density_for_hardness(p.press, outputs[tags.HARDNESS])
    at_the_press = density if granule_density is None else 1e3 * granule_density
    return {
        tags.EXCIPIENT_SPEED: blend_kg_min * (1 - fraction) / excipient,
        tags.API_SPEED: blend_kg_min * fraction / api,
        tags.PRESSURE: 1e-6
        * compactor.pressure_factor(rolls, gap)
        * density**rolls.compressibility,
        tags.FEED_SPEED: 100 * ribbon_kg_s / intake_kg_m,
        tags.ROLL_SPEED: ribbon_kg_s / (density * gap * compactor.ribbon_area_rate(rolls, 1.0)),
        tags.TURRET_SPEED: outputs[tags.TABLET_FLOW] / (60 * p.press.dies * tablet_kg),
        tags.HEIGHT: 1e3 * tablet_kg / (relative * p.true_density * press.die_area(p.press)),
        tags.FILL_VOLUME: 1e6 * tablet_kg / (at_the_press * p.granule_packing),
    }
