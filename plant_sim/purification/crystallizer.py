"""A jacketed, well-mixed cooling crystallizer, whose crystals grow in width and length.

Growth does not depend on size, so seven mixed moments of the population balance close exactly.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

from plant_sim.purification.parameters import (
    CRYSTAL_DENSITY,
    WATER_DENSITY,
    WATER_HEAT_CAPACITY,
    PurificationParameters,
)
from plant_sim.purification.sizes import Lengths

SOLUBILITY_SLOPE = 2.7357
_SOLUBILITY_AT_0_C = -40.925
# The fitted line crosses zero at 15 deg C.
_LEAST_SOLUBILITY = 1.0
_VOLUME_HEAT = WATER_DENSITY * WATER_HEAT_CAPACITY


def solubility(temperature: float) -> float:
    """Eq. 9 of the paper, in kg/m3."""
    return max(SOLUBILITY_SLOPE * (temperature - 273.15) + _SOLUBILITY_AT_0_C, _LEAST_SOLUBILITY)


def saturation_temperature(concentration: float) -> float:
    return (concentration - _SOLUBILITY_AT_0_C) / SOLUBILITY_SLOPE + 273.15


class Moments(NamedTuple):
    """m_ij is the sum of width^i length^j over the crystals in one m3."""

    m00: float
    m10: float
    m01: float
    m20: float
    m11: float
    m30: float
    m21: float

    @property
    def solids(self) -> float:
        """kg/m3, for square prisms with pyramid ends: the shape behind the paper's eq. 8."""
        return CRYSTAL_DENSITY * (self.m21 - 2 / 3 * self.m30)

    @property
    def diameter(self) -> float:
        """Of the sphere with the mean crystal's volume."""
        return math.cbrt(6 / math.pi * self.solids / CRYSTAL_DENSITY / self.m00)

    def steady_lengths(self) -> Lengths:
        return Lengths.steady(self.m00, self.m01 / self.m00)

    def growth(self, wider: float, longer: float) -> "Moments":
        """How fast growth at these speeds changes each moment."""
        m00, m10, m01, m20, m11, _, _ = self
        return Moments(
            0.0,
            wider * m00,
            longer * m00,
            2 * wider * m10,
            wider * m01 + longer * m10,
            3 * wider * m20,
            2 * wider * m11 + longer * m20,
        )


def kinetics(
    p: PurificationParameters, concentration: float, temperature: float
) -> tuple[float, float, float]:
    """Births per m3 and second, and growth in width and in length, m/s."""
    drive = max(concentration / solubility(temperature) - 1, 0.0)
    longer = p.length_growth * drive**p.length_order
    # The shape needs a length of at least the width, which the power laws break near saturation.
    wider = min(p.width_growth * drive**p.width_order, longer)
    return p.seed_rate + p.nucleation * drive**p.nucleation_order, wider, longer


def steady_cooling(p: PurificationParameters, temperature: float) -> tuple[float, float]:
    """The temperatures of jacket and coolant that hold the crystallizer here."""
    duty = p.feed_flow * _VOLUME_HEAT * (p.feed_temperature - temperature)
    jacket = temperature - duty / p.jacket_conductance
    return jacket, jacket - duty / (p.coolant_flow * WATER_HEAT_CAPACITY)


@dataclass
class Crystallizer:
    temperature: float
    jacket: float
    concentration: float
    moments: Moments
    lengths: Lengths

    @classmethod
    def steady(cls, p: PurificationParameters, temperature: float) -> Self:
        residence_s = p.crystallizer_volume / p.feed_flow

        def population(concentration: float) -> Moments:
            births, wider, longer = kinetics(p, concentration, temperature)
            n, w, z = births * residence_s, wider * residence_s, longer * residence_s
            return Moments(
                n, n * w, n * z, 2 * n * w * w, 2 * n * w * z, 6 * n * w**3, 6 * n * w * w * z
            )

        low, high = 0.0, p.feed_concentration
        for _ in range(60):
            middle = (low + high) / 2
            too_rich = middle + population(middle).solids > p.feed_concentration
            low, high = (low, middle) if too_rich else (middle, high)
        moments = population(low)
        jacket = steady_cooling(p, temperature)[0]
        return cls(temperature, jacket, low, moments, moments.steady_lengths())

    def advance(self, p: PurificationParameters, coolant: float, dt: float) -> None:
        births, wider, longer = kinetics(p, self.concentration, self.temperature)
        growth = self.moments.growth(wider, longer)
        flushed = p.feed_flow / p.crystallizer_volume * dt
        # However fast the kinetics, a step cannot take the solution below saturation.
        available = (1 - flushed) * max(self.concentration - solubility(self.temperature), 0.0)
        forming = growth.solids
        growing_s = available / forming if forming * dt > available else dt
        after = [
            m * (1 - flushed) + g * growing_s for m, g in zip(self.moments, growth, strict=True)
        ]
        after[0] += births * dt
        self.moments = Moments(*after)
        self.lengths.advance(longer * growing_s, 1 - flushed, self.moments.m00)
        self.concentration += flushed * (p.feed_concentration - self.concentration)
        self.concentration -= forming * growing_s

        removed = p.jacket_conductance * (self.temperature - self.jacket) * dt
        self.temperature += flushed * (p.feed_temperature - self.temperature)
        self.temperature -= removed / (_VOLUME_HEAT * p.crystallizer_volume)
        swept = p.coolant_flow * (coolant - self.jacket) * dt
        self.jacket += (swept + removed / WATER_HEAT_CAPACITY) / p.jacket_water_kg
