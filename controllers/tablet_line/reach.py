"""The steady state nearest to the targets that the actuators can hold.

The product's limits come first, then the hoppers, then the targets. Of those, the throughput
gives way first, then the ribbon's density, the hardness and the tablets' mass. The gap gives way
only to a limit or to the rolls' speed, and the API's fraction only to a limit or the hoppers.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from controllers.tablet_line.filters import Span, clip
from plant_sim.tablet_line import TabletLineParameters, compactor, press, tags

# Set points stay this far inside their bounds, to leave room for variation.
_MARGINS = {
    tags.BLEND_FLOW: 0.4,
    tags.API_FRACTION: 0.002,
    tags.DENSITY: 0.01,
    tags.GAP: 0.0,
    tags.HARDNESS: 0.06,
    tags.MASS: 0.001,
}
LIMITS = {
    name: (tags.BOUNDS[name][0] + margin, tags.BOUNDS[name][1] - margin)
    for name, margin in _MARGINS.items()
}
# The density leaves this share of the fill volume for the mass's loop to work with.
_FILL_ROOM = 0.006


class Reachable(NamedTuple):
    outputs: dict[str, float]
    """By the output's name. The blender's flow stands for that of the whole line."""
    flows: dict[str, Span]
    """What each of the three machines can carry."""


def reachable(
    p: TabletLineParameters,
    targets: Mapping[str, float],
    spans: Mapping[str, Span],
    granule_density: float,
    ribbon_kg_h: float,
) -> Reachable:
    """``targets`` are by output. ``spans`` are the actuators', as `steady_inputs` counts them."""
    wanted = {name: clip(targets[name], limits) for name, limits in LIMITS.items()}
    solid_g = _times(spans[tags.HEIGHT], p.true_density * press.die_area(p.press))
    fill_cm3 = _times(spans[tags.FILL_VOLUME], p.granule_packing)
    lightest, heaviest = (
        clip(grams * press.density_for_hardness(p.press, hardness), LIMITS[tags.MASS])
        for grams, hardness in zip(solid_g, LIMITS[tags.HARDNESS], strict=True)
    )
    mass = clip(wanted[tags.MASS], (lightest, heaviest))
    room = min(1 + _FILL_ROOM, math.sqrt(fill_cm3[1] / fill_cm3[0]))
    density = clip(wanted[tags.DENSITY], (mass * room / fill_cm3[1], mass / room / fill_cm3[0]))
    allowed = lightest / fill_cm3[1], heaviest / fill_cm3[0]
    density, gap = _ribbon(p, spans, density, allowed, wanted[tags.GAP], ribbon_kg_h)

    mass = clip(mass, _times(fill_cm3, granule_density))
    softest, hardest = (
        press.hardness_mpa(p.press, min(mass / grams, press.DENSEST)) for grams in solid_g[::-1]
    )
    intake = p.blend_density(wanted[tags.API_FRACTION]) * compactor.intake_area(
        p.compactor, 1e-3 * gap
    )
    ribbon = _times(spans[tags.FEED_SPEED], 36 * intake)
    tablets = _times(spans[tags.TURRET_SPEED], 0.06 * p.press.dies * mass)
    slowest, fastest = (
        clip(clip(clip(end, ribbon), tablets), LIMITS[tags.BLEND_FLOW])
        for end in LIMITS[tags.BLEND_FLOW]
    )
    fraction, blend = _blend(p, spans, wanted[tags.API_FRACTION], slowest, fastest)
    flows = {tags.BLEND_FLOW: blend, tags.RIBBON_FLOW: ribbon, tags.TABLET_FLOW: tablets}
    outputs = {
        tags.BLEND_FLOW: clip(clip(wanted[tags.BLEND_FLOW], (slowest, fastest)), blend),
        tags.API_FRACTION: fraction,
        tags.DENSITY: density,
        tags.GAP: gap,
        tags.HARDNESS: clip(wanted[tags.HARDNESS], (softest, hardest)),
        tags.MASS: mass,
    }
    low, high = LIMITS[tags.BLEND_FLOW]
    return Reachable(outputs, {name: (clip(low, s), clip(high, s)) for name, s in flows.items()})


def _ribbon(
    p: TabletLineParameters,
    spans: Mapping[str, Span],
    density: float,
    allowed: Span,
    gap: float,
    kg_h: float,
) -> tuple[float, float]:
    """Density and gap. Outside the ``allowed`` densities, the tablets would break a limit."""
    design = p.compactor

    def pressed(gap_mm: float) -> Span:
        factor = compactor.pressure_factor(design, 1e-3 * gap_mm)
        low, high = (
            1e-3 * (1e6 * mpa / factor) ** (1 / design.compressibility)
            for mpa in spans[tags.PRESSURE]
        )
        return low, high

    mm_rpm = kg_h / (3600 * clip(density, pressed(gap)) * compactor.ribbon_area_rate(design, 1.0))
    slowest, fastest = spans[tags.ROLL_SPEED]
    gap = clip(clip(gap, (mm_rpm / fastest, mm_rpm / slowest)), LIMITS[tags.GAP])
    at_this_gap = pressed(gap)
    density = clip(density, at_this_gap)
    safe = clip(clip(density, allowed), LIMITS[tags.DENSITY])
    if (nearest := clip(safe, at_this_gap)) != safe:
        # At a given pressure the density is nearly a power of the gap.
        power = math.log(pressed(2 * gap)[0] / at_this_gap[0]) / math.log(2)
        gap = clip(gap * (safe / nearest) ** (1 / power), LIMITS[tags.GAP])
        return clip(safe, pressed(gap)), gap
    return safe, gap


def _blend(
    p: TabletLineParameters,
    spans: Mapping[str, Span],
    fraction: float,
    slowest: float,
    fastest: float,
) -> tuple[float, Span]:
    """The API's fraction, and the flows at which the feeders can keep it: ratio control."""
    excipient, api = (
        _times(spans[speed], 60 * design.kg_per_rev(design.capacity_kg))
        for speed, design in (
            (tags.EXCIPIENT_SPEED, p.excipient_feeder),
            (tags.API_SPEED, p.api_feeder),
        )
    )
    fraction = clip(fraction, (api[0] / fastest, api[1] / slowest))
    fraction = clip(fraction, (1 - excipient[1] / slowest, 1 - excipient[0] / fastest))
    fraction = clip(fraction, LIMITS[tags.API_FRACTION])
    most = min(excipient[1] / (1 - fraction), api[1] / fraction)
    return fraction, (min(max(excipient[0] / (1 - fraction), api[0] / fraction), most), most)


def _times(span: Span, factor: float) -> Span:
    return span[0] * factor, span[1] * factor
