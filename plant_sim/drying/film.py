"""A shrinking film that dries from one face.

Depth x is measured in dry polymer, so the mesh does not move. With u the volume of solvent
per volume of polymer, du/dt = d/dx (D / (1 + u)^2 du/dx). Nothing crosses the liner, the
surface evaporates into the air, and the film has one temperature through its thickness.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from plant_sim.drying.algebra import Value, sqrt
from plant_sim.drying.material import GAS_CONSTANT, Material
from plant_sim.drying.section import Section


class Parcel(NamedTuple):
    """The state of one piece of film, or of many if its values are arrays."""

    ratios: Sequence[Value]
    """Solvent per polymer by volume at each node, from the liner to the surface."""
    temperature: Value
    dry_thickness: Value

    def flat(self) -> list[Value]:
        """Every value in one list, to keep in an array."""
        return [*self.ratios, self.temperature, self.dry_thickness]

    @classmethod
    def from_flat(cls, values: Sequence[Value]) -> Self:
        """The inverse of `flat`."""
        return cls(values[:-2], values[-2], values[-1])


class Surroundings(NamedTuple):
    """What a parcel exchanges heat and solvent with."""

    temperature: Value
    vapour_pressure: Value
    mass_transfer: Value
    """m/s."""
    heat_transfer: Value
    """W/(m2 K). A large value holds the film at the surroundings' temperature."""


class Film:
    """A material on a grid of nodes, which crowd toward the surface where a skin forms."""

    def __init__(self, material: Material, nodes: int) -> None:
        if nodes < 2:
            raise ValueError(f"a film needs at least 2 nodes, not {nodes}")
        self.material = material
        self.nodes = nodes
        self._depths = depths = [1 - (1 - node / (nodes - 1)) ** 2 for node in range(nodes)]
        faces = [0.0, *((below + above) / 2 for below, above in pairwise(depths)), 1.0]
        self._gaps = [above - below for below, above in pairwise(depths)]
        self._shares = [above - below for below, above in pairwise(faces)]

    def cast(self, solvent: Value, temperature: Value, thickness: Value) -> Parcel:
        """Fresh, uniform film with this mass fraction of solvent and this wet thickness."""
        ratio = self.material.ratio(solvent)
        return Parcel([ratio] * self.nodes, temperature, thickness / (1 + ratio))

    def resample(self, parcel: Parcel, source: "Film") -> Parcel:
        """A parcel from another grid, on this one, with the same solvent. Not for symbols."""
        weights = [np.interp(self._depths, source._depths, unit) for unit in np.eye(source.nodes)]
        shape = list(np.tensordot(weights, parcel.ratios, axes=(0, 0)))
        scale = source.mean_ratio(parcel) / self._mean(shape)
        return parcel._replace(ratios=[scale * ratio for ratio in shape])

    def mean_ratio(self, parcel: Parcel) -> Value:
        """The volume of solvent per volume of polymer in the whole parcel."""
        return self._mean(parcel.ratios)

    def solvent(self, parcel: Parcel) -> Value:
        """The mass of solvent per mass of film."""
        return self.material.mass_fraction(self.mean_ratio(parcel))

    def thickness(self, parcel: Parcel) -> Value:
        """The thickness of polymer and solvent together."""
        return parcel.dry_thickness * (1 + self.mean_ratio(parcel))

    def mass(self, parcel: Parcel) -> Value:
        """Polymer and solvent together, in kg/m2."""
        solvent = self.material.solvent_density * self.mean_ratio(parcel)
        return parcel.dry_thickness * (self.material.polymer_density + solvent)

    def liner_pressure(self, parcel: Parcel) -> Value:
        """The solvent's pressure at the liner, where bubbles would form."""
        return self.material.partial_pressure(parcel.ratios[0], parcel.temperature)

    def section(self, parcel: Parcel) -> Section:
        """One parcel from the liner to the surface. Not for symbols or arrays."""
        ratios = [float(ratio) for ratio in parcel.ratios]
        layers = (
            gap * (2 + a + b) for gap, (a, b) in zip(self._gaps, pairwise(ratios), strict=True)
        )
        heights = np.fromiter(accumulate(layers, initial=0.0), np.float64)
        return Section(heights / heights[-1], self.material.mass_fraction(np.array(ratios)))

    def flux(self, parcel: Parcel, air: Surroundings) -> Value:
        """The solvent leaving the surface at this instant, in kg/(m2 s)."""
        surface = self.material.partial_pressure(parcel.ratios[-1], parcel.temperature)
        difference = surface / parcel.temperature - air.vapour_pressure / air.temperature
        return air.mass_transfer * (self.material.molar_mass / GAS_CONSTANT) * difference

    def step(self, parcel: Parcel, air: Surroundings, dt: float, mobility: Value = 1.0) -> Parcel:
        """The parcel ``dt`` seconds on, to second order, by extrapolating `rough_step`.

        ``mobility`` multiplies the material's diffusivity, so that an estimator can correct it.
        """
        once = self.rough_step(parcel, air, dt, mobility)
        halfway = self.rough_step(parcel, air, dt / 2, mobility)
        twice = self.rough_step(halfway, air, dt / 2, mobility)
        # Extrapolating logarithms keeps every node positive; the scale restores the balance.
        shape = [
            fine * fine / coarse for fine, coarse in zip(twice.ratios, once.ratios, strict=True)
        ]
        scale = self.mean_ratio(twice) ** 2 / (self.mean_ratio(once) * self._mean(shape))
        temperature = 2 * twice.temperature - once.temperature
        return Parcel([scale * ratio for ratio in shape], temperature, parcel.dry_thickness)

    def rough_step(
        self, parcel: Parcel, air: Surroundings, dt: float, mobility: Value = 1.0
    ) -> Parcel:
        """One implicit first-order step: smooth, conservative, and positive for any ``dt``."""
        faces = [(below + above) / 2 for below, above in pairwise(parcel.ratios)]
        diffusivities = self.material.diffusivity(faces, parcel.temperature)
        reach = mobility * dt / (parcel.dry_thickness * parcel.dry_thickness)

        # Eliminate from the liner up, which leaves each node linear in the one above it.
        capacity, content = self._shares[0], self._shares[0] * parcel.ratios[0]
        eliminated = []
        for node, (face, diffusivity) in enumerate(zip(faces, diffusivities, strict=True), 1):
            conductance = reach * diffusivity / (self._gaps[node - 1] * (1 + face) ** 2)
            total = capacity + conductance
            own, coupling = content / total, conductance / total
            eliminated.append((own, coupling))
            capacity = self._shares[node] + coupling * capacity
            content = self._shares[node] * parcel.ratios[node] + coupling * content

        fall_per_flux = dt / (capacity * parcel.dry_thickness * self.material.solvent_density)
        surface, temperature = self._surface(parcel, air, dt, content / capacity, fall_per_flux)
        ratios = [surface]
        for own, coupling in reversed(eliminated):
            ratios.append(own + coupling * ratios[-1])
        return Parcel(ratios[::-1], temperature, parcel.dry_thickness)

    def _surface(
        self, parcel: Parcel, air: Surroundings, dt: float, sealed: Value, fall_per_flux: Value
    ) -> tuple[Value, Value]:
        """The new surface ratio and temperature, which both fall linearly with the new flux.

        A tangent to the activity would overshoot to negative solvent as the film dries out.
        A hyperbola through the origin with the same value and slope cannot, and it leaves
        only a quadratic to solve.
        """
        material = self.material
        inertia = self.mass(parcel) * (material.heat_capacity / dt) + air.heat_transfer
        warming = air.heat_transfer * (air.temperature - parcel.temperature) / inertia
        cooling_per_flux = material.latent_heat(parcel.temperature) / inertia

        # A smooth min(warming, 0): a tangent taken above the new temperature can go negative.
        shift = warming * (1 - warming / sqrt(warming * warming + 1)) / 2
        anchor = parcel.temperature + shift
        pressure, pressure_slope = material.saturation(anchor)
        activity, elasticity = material.activity(parcel.ratios[-1])
        transfer = air.mass_transfer * (material.molar_mass / GAS_CONSTANT)
        flux_per_pa = transfer * activity / anchor
        flux_per_k = flux_per_pa * (pressure_slope - pressure / anchor)
        outward = flux_per_pa * pressure + flux_per_k * (warming - shift)
        inward = transfer * air.vapour_pressure / air.temperature

        knee, bend = elasticity * parcel.ratios[-1], 1 - elasticity
        quadratic = bend + flux_per_k * cooling_per_flux
        linear = knee - sealed * quadratic + fall_per_flux * (outward - inward * bend)
        constant = knee * (sealed + fall_per_flux * inward)
        surface = 2 * constant / (linear + sqrt(linear * linear + 4 * quadratic * constant))
        flux = (sealed - surface) / fall_per_flux
        return surface, parcel.temperature + warming - cooling_per_flux * flux

    def _mean(self, ratios: Sequence[Value]) -> Value:
        return sum(share * ratio for share, ratio in zip(self._shares, ratios, strict=True))
