"""The paper's polymer solution, as parts for the drying core."""

from collections.abc import Sequence

from plant_sim.dryer.parameters import DryerParameters
from plant_sim.drying import ETHANOL, GAS_CONSTANT, WATER, Material, Raoult, Value, exp
from plant_sim.drying.algebra import power

_PRINTED_D0 = 4.45e-9
_D0_BY_SET = {"printed": _PRINTED_D0, "fitted": 300 * _PRINTED_D0}
_WATER_KG_KMOL, _ETHANOL_KG_KMOL = 18.015, 46.069


def formulation(parameters: DryerParameters) -> Material:
    """The material that these parameters describe."""
    d0 = _D0_BY_SET[parameters.parameter_set] * parameters.diffusivity_factor
    activation_k = parameters.activation_energy_j_kmol / GAS_CONSTANT
    ethanol = parameters.ethanol_mole_fraction

    def diffusivity(ratios: Sequence[Value], temperature: Value) -> list[Value]:
        # The paper's eq. 10, whose (1 - polymer) / (1 + polymer) is ratio / (2 + ratio).
        dilute = d0 * exp(-activation_k / temperature)
        return [dilute * power(u / (2 + u), parameters.diffusivity_exponent) for u in ratios]

    return Material(
        polymer_density=parameters.polymer_density,
        solvent_density=parameters.solvent_density,
        molar_mass=(1 - ethanol) * _WATER_KG_KMOL + ethanol * _ETHANOL_KG_KMOL,
        heat_capacity=parameters.heat_capacity,
        flory_huggins=parameters.flory_huggins,
        diffusivity=diffusivity,
        saturation=Raoult([(1 - ethanol, WATER), (ethanol, ETHANOL)]),
        latent_heat=lambda temperature: 2502535 - 2386 * (temperature - 273),  # eq. 18
    )
