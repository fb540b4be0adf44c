"""What a film is made of. A *ratio* is the volume of solvent per volume of polymer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from plant_sim.drying.algebra import Value, exp

GAS_CONSTANT = 8314.0
"""J/(kmol K)."""


@dataclass(frozen=True, kw_only=True)
class Material:
    """A polymer and a solvent that mix with no change of volume."""

    polymer_density: float
    solvent_density: float
    molar_mass: float
    """Of the solvent, kg/kmol."""
    heat_capacity: float
    flory_huggins: float
    """At most 0.5: above that the solution can split into two phases."""
    diffusivity: Callable[[Sequence[Value], Value], Sequence[Value]]
    """The mutual diffusivity at each of several ratios, at one temperature."""
    saturation: Callable[[Value], tuple[Value, Value]]
    """The pure solvent's vapour pressure at a temperature, and its slope."""
    latent_heat: Callable[[Value], Value]

    def ratio(self, solvent: Value) -> Value:
        """The ratio of a solution with this mass fraction of solvent."""
        return solvent / (1 - solvent) * (self.polymer_density / self.solvent_density)

    def mass_fraction(self, ratio: Value) -> Value:
        """The wet-basis mass fraction of solvent at this ratio."""
        return ratio / (ratio + self.polymer_density / self.solvent_density)

    def activity(self, ratio: Value) -> tuple[Value, Value]:
        """The solvent's Flory-Huggins activity, and its elasticity d ln(activity)/d ln(ratio)."""
        polymer = 1 / (1 + ratio)
        solvent = ratio * polymer
        squared = polymer * polymer
        activity = solvent * exp(polymer + self.flory_huggins * squared)
        return activity, squared * (1 - 2 * self.flory_huggins * solvent)

    def partial_pressure(self, ratio: Value, temperature: Value) -> Value:
        """The pressure of the vapour in equilibrium with the solution."""
        return self.activity(ratio)[0] * self.saturation(temperature)[0]
