"""What a die's fill becomes: Kawakita's compression, and Kuentz and Leuenberger's hardness."""

import math
from functools import lru_cache

from plant_sim.tablet_line.parameters import PressParameters, TabletLineParameters

# No pores are left at 1, where the force would be infinite: the overload spring yields first.
DENSEST = 0.98


def die_area(design: PressParameters) -> float:
    return math.pi * design.die_diameter**2 / 4


def relative_density(p: TabletLineParameters, tablet_kg: float, height: float) -> float:
    return min(tablet_kg / (p.true_density * die_area(p.press) * height), DENSEST)


def hardness_mpa(design: PressParameters, relative: float) -> float:
    critical = design.critical_density
    if relative <= critical:
        return 0.0
    weakness = math.exp(relative - critical) * (1 - relative) / (1 - critical)
    return design.max_hardness_mpa * (1 - weakness)


@lru_cache(maxsize=16)
def density_for_hardness(design: PressParameters, wanted_mpa: float) -> float:
    """By bisection: hardness rises with density."""
    low, high = design.critical_density, DENSEST
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if hardness_mpa(design, middle) < wanted_mpa else (low, middle)
    return low


def force_kn(p: TabletLineParameters, tablet_kg: float, fill_m3: float, height: float) -> float:
    """On the punch, to press the fill to ``height``. Kawakita's a is the fill's porosity."""
    if fill_m3 <= die_area(p.press) * height:
        return 0.0
    loose = tablet_kg / (p.true_density * fill_m3)
    pressed = relative_density(p, tablet_kg, height)
    strain, porosity = 1 - loose / pressed, 1 - loose
    return 1e3 * die_area(p.press) * strain / (p.press.kawakita_per_mpa * (porosity - strain))
