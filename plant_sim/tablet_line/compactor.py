"""A roller compactor with a floating roll: Johanson's force balance, and the nip's mass balance."""

import math
from dataclasses import dataclass

from numpy.polynomial.legendre import leggauss

from plant_sim.powder import Hopper, Parcel
from plant_sim.tablet_line.parameters import CompactorParameters, TabletLineParameters

_QUADRATURE = [(float(x + 1) / 2, float(w) / 2) for x, w in zip(*leggauss(8), strict=True)]
# Rolls that touch would give an infinite stress.
_LEAST_GAP = 1e-6


def pressure_factor(design: CompactorParameters, gap: float) -> float:
    """The hydraulic pressure over the ribbon's density to the power K."""
    ratio = max(gap, _LEAST_GAP) / design.roll_radius
    # The stress peaks within this angle. With angle = peak * tan(u), few points suffice.
    peak = math.sqrt(2 * ratio)
    span, integral = math.atan(design.nip_angle / peak), 0.0
    for position, weight in _QUADRATURE:
        tangent = math.tan(span * position)
        cosine = math.cos(peak * tangent)
        stress = (ratio / ((1 + ratio - cosine) * cosine)) ** design.compressibility
        integral += weight * stress * cosine * (1 + tangent * tangent)
    area = design.roll_width * design.roll_radius / (1 + math.sin(design.friction_angle))
    return design.stress_coefficient * area / design.piston_area * integral * span * peak


def intake_area(design: CompactorParameters, gap: float) -> float:
    """Times the feed speed, the bulk volume that enters each second."""
    cosine = math.cos(design.inlet_angle)
    return design.roll_width * cosine * (gap + design.roll_radius * (1 - cosine))


def ribbon_area_rate(design: CompactorParameters, rpm: float) -> float:
    """In m2/s."""
    return design.roll_width * design.roll_radius * rpm * math.tau / 60


@dataclass
class Compactor:
    gap: float
    held: Parcel
    """The powder that holds the rolls apart."""
    density: float = math.nan
    outflow: float = 0.0
    """In kg/s, over the last step."""

    def advance(
        self,
        p: TabletLineParameters,
        hopper: Hopper,
        pressure: float,
        feed_speed: float,
        rpm: float,
        dt: float,
    ) -> Parcel:
        """Draws from the hopper, and gives the ribbon."""
        design, loose = p.compactor, p.excipient_bulk_density
        pressed = (pressure / pressure_factor(design, self.gap)) ** (1 / design.compressibility)
        self.density = min(max(pressed, loose), p.true_density)
        nip, inlet = math.sin(design.nip_angle), math.sin(design.inlet_angle)
        # Both in kg for each m of gap. The gap settles within a second, so the step is implicit.
        staying = (
            design.roll_width * design.roll_radius * (self.density * nip + loose * (inlet - nip))
        )
        leaving = self.density * ribbon_area_rate(design, rpm) * dt
        room_kg = (staying + leaving) * design.widest_gap - self.held.kg
        fed = hopper.draw(intake_area(design, self.gap) * feed_speed * dt, room_kg)
        present = self.held.plus(fed)
        self.gap = min(present.kg / (staying + leaving), design.widest_gap)
        ribbon, self.held = present.split(leaving / (staying + leaving))
        self.outflow = ribbon.kg / dt
        return ribbon
