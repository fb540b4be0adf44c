"""Heat and mass transfer from the air to the film: Appendix B of Naseri et al. (2019)."""

from plant_sim.drying import GAS_CONSTANT, Surroundings, Value
from plant_sim.strip_film.formulation import WATER_MOLAR_MASS
from plant_sim.strip_film.parameters import StripFilmParameters

_LAMINAR_UP_TO, _TURBULENT_FROM = 0.2, 0.6
"""The velocities at which the paper uses each correlation, in m/s."""
_PRANDTL = 0.705
_AIR_HEAT_CAPACITY = 1007.0


def surroundings(
    parameters: StripFilmParameters, temperature: Value, velocity: Value, factor: Value = 1.0
) -> Surroundings:
    """What the film meets in air of this temperature and velocity. ``factor`` scales transfer."""
    # Dry air at one atmosphere: the ideal gas, Sutherland's viscosity and Fuller's diffusivity.
    density = 353.0 / temperature
    viscosity = 1.458e-6 * temperature**1.5 / (temperature + 110.4) / density
    diffusivity = 2.51e-5 * (temperature / 298.15) ** 1.75
    schmidt = viscosity / diffusivity
    heat_per_mass = density * _AIR_HEAT_CAPACITY * (schmidt / _PRANDTL) ** (2 / 3)

    def laminar(speed: Value) -> Value:
        reynolds = speed * parameters.length / viscosity
        return 0.109 * reynolds**0.7234 * schmidt ** (1 / 3) * diffusivity / parameters.length

    def turbulent(speed: Value) -> Value:
        diameter = parameters.hydraulic_diameter
        nusselt = 0.037 * (speed * diameter / viscosity) ** 0.8 * _PRANDTL**0.33
        conductivity = density * viscosity * _AIR_HEAT_CAPACITY / _PRANDTL
        return nusselt * conductivity / (diameter * heat_per_mass)

    # The laminar excess fades across the gap. Switching would make faster air dry more slowly.
    # A comparison is used as a factor because symbols cannot branch.
    to_go = (_TURBULENT_FROM - velocity) / (_TURBULENT_FROM - _LAMINAR_UP_TO)
    fade = (to_go * (to_go > 0)) ** 2
    excess = laminar(_LAMINAR_UP_TO) - turbulent(_LAMINAR_UP_TO)
    mass_transfer = factor * parameters.transfer_factor * (turbulent(velocity) + fade * excess)
    return Surroundings(
        temperature,
        parameters.air_humidity * GAS_CONSTANT / WATER_MOLAR_MASS * temperature,
        mass_transfer,
        mass_transfer * heat_per_mass + parameters.plate_contact,
    )
