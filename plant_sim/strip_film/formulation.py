"""Water in plasticised HPMC: equations 4 to 9 and 12 of Naseri et al. (2019)."""

from collections.abc import Sequence

from plant_sim.drying import WATER, Material, Value, exp, sqrt
from plant_sim.strip_film.parameters import StripFilmParameters

WATER_MOLAR_MASS = 18.015
_WATER_DENSITY = 1000.0
_GLYCERIN_DENSITY = 1260.0
_WATER_TG_K, _HPMC_TG_K, _GLYCERIN_TG_K = 136.15, 435.65, 190.15
_GLYCERIN_SHARE = 3.92 / (3.92 + 13.72)
"""Of the solids, leaving out the drug, which does not plasticise (Table 1)."""

# Table 2.
_WATER_FREE_VOLUME = 2.18e-6
_WATER_FREE_VOLUME_OFFSET_K = -152.29
_WATER_HOLE_VOLUME = 1.071e-3
_POLYMER_HOLE_VOLUME = 6.958e-4
_PRE_EXPONENTIAL = 8.55e-8


class FreeVolume:
    """Vrentas and Duda's self-diffusivity, made mutual by Zielinski and Hanley's relation."""

    def __init__(self, parameters: StripFilmParameters) -> None:
        self._parameters = parameters
        water = _WATER_DENSITY * _WATER_TG_K
        hpmc = (1 - _GLYCERIN_SHARE) * water / (parameters.polymer_density * _HPMC_TG_K)
        glycerin = _GLYCERIN_SHARE * water / (_GLYCERIN_DENSITY * _GLYCERIN_TG_K)
        self._solids_weight = hpmc + glycerin
        self._solids_tg_k = (hpmc * _HPMC_TG_K + glycerin * _GLYCERIN_TG_K) / (hpmc + glycerin)

    def glass_transition(self, moisture: Value) -> Value:
        """Gordon and Taylor's rule, at this mass of water per mass of solids."""
        weight = self._solids_weight
        return (moisture * _WATER_TG_K + weight * self._solids_tg_k) / (moisture + weight)

    def __call__(self, ratios: Sequence[Value], temperature: Value) -> list[Value]:
        """The mutual diffusivity at each volume of water per volume of solids."""
        parameters = self._parameters
        density_ratio = _WATER_DENSITY / parameters.polymer_density
        water_holes = _WATER_FREE_VOLUME * (_WATER_FREE_VOLUME_OFFSET_K + temperature)
        polymer_jump = parameters.jump_ratio * _POLYMER_HOLE_VOLUME
        expansion, twice_chi = parameters.polymer_free_volume, 2 * parameters.flory_huggins
        above_offset = temperature + parameters.polymer_free_volume_offset_k
        diffusivities = []
        for ratio in ratios:
            moisture, water = ratio * density_ratio, ratio / (1 + ratio)
            # A glass keeps the holes it had at its transition. The corner is rounded over 1 K.
            below = self.glass_transition(moisture) - temperature
            polymer_holes = expansion * (above_offset + (below + sqrt(below * below + 1)) / 2)
            needed = moisture * _WATER_HOLE_VOLUME + polymer_jump
            own = _PRE_EXPONENTIAL * exp(-needed / (moisture * water_holes + polymer_holes))
            mutual = (1 - water * (1 - density_ratio)) * (1 - water) * (1 - twice_chi * water)
            diffusivities.append(own * mutual)
        return diffusivities


def formulation(parameters: StripFilmParameters) -> Material:
    """The film's material."""
    return Material(
        polymer_density=parameters.polymer_density,
        solvent_density=_WATER_DENSITY,
        molar_mass=WATER_MOLAR_MASS,
        # That of the wet film. The plate makes it matter only in the first second.
        heat_capacity=3700.0,
        flory_huggins=parameters.flory_huggins,
        diffusivity=FreeVolume(parameters),
        saturation=WATER,
        latent_heat=_latent_heat,
    )


def _latent_heat(temperature: Value) -> Value:
    return 2.501e6 - 2400.0 * (temperature - 273.15)
