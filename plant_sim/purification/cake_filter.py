"""A rotary drum filter at constant pressure. The fuller its trough, the more drum is wetted."""

import math
from dataclasses import dataclass
from typing import Self

from plant_sim.purification.parameters import CRYSTAL_DENSITY, PurificationParameters

VISCOSITY = 1e-3
_WETTED_WHEN_FULL = 0.5
_FINEST_M = 1e-6


def cake_resistance(p: PurificationParameters, diameter: float) -> float:
    """m/kg, by the laminar term of Ergun's equation."""
    voids, size = p.cake_porosity, max(diameter, _FINEST_M)
    return 150 * (1 - voids) / (size**2 * voids**3 * CRYSTAL_DENSITY)


def throughput(p: PurificationParameters, level: float, solids: float, diameter: float) -> float:
    """m3/s: the paper's eq. 11, integrated over the time that the cloth is under slurry."""
    push = p.filter_pressure * _WETTED_WHEN_FULL * level * p.drum_period_s / VISCOSITY
    cake, medium = cake_resistance(p, diameter) * solids, p.medium_resistance
    depth = 2 * push / (medium + math.sqrt(medium**2 + 2 * cake * push))
    return p.filter_area * depth / p.drum_period_s


@dataclass
class CakeFilter:
    slurry_m3: float
    solids_kg: float
    overflow: float = 0.0
    """Crystals lost over the trough's edge, kg/s."""

    @classmethod
    def steady(cls, p: PurificationParameters, solids: float, diameter: float) -> Self:
        depth = p.feed_flow * p.drum_period_s / p.filter_area
        push = depth * (p.medium_resistance + cake_resistance(p, diameter) * solids * depth / 2)
        level = push * VISCOSITY / (p.filter_pressure * _WETTED_WHEN_FULL * p.drum_period_s)
        slurry = min(level, 1.0) * p.trough_volume
        spilt = max(p.feed_flow - throughput(p, 1.0, solids, diameter), 0.0)
        return cls(slurry, slurry * solids, spilt * solids)

    def advance(
        self, p: PurificationParameters, solids: float, diameter: float, dt: float
    ) -> float:
        """Take in slurry with ``solids`` kg/m3, and give the cake's dry flow in kg/s."""
        slurry = self.slurry_m3 + p.feed_flow * dt
        density = (self.solids_kg + p.feed_flow * solids * dt) / slurry
        level = self.slurry_m3 / p.trough_volume
        filtered = min(throughput(p, level, density, diameter) * dt, slurry)
        self.slurry_m3 = min(slurry - filtered, p.trough_volume)
        self.solids_kg = self.slurry_m3 * density
        self.overflow = (slurry - filtered - self.slurry_m3) * density / dt
        return filtered * density / dt
