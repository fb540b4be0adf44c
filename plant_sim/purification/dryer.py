"""A well-mixed bed of wet crystals, and the steam heater of its drying gas."""

import math
from dataclasses import dataclass

from plant_sim.purification.parameters import (
    AMBIENT_K,
    CRYSTAL_DENSITY,
    WATER_HEAT_CAPACITY,
    PurificationParameters,
)

GAS_HEAT_CAPACITY = 1020.0
SOLID_HEAT_CAPACITY = 2267.0
LATENT_HEAT = 2.33e6
_CRITICAL_MOISTURE, _EQUILIBRIUM_MOISTURE = 0.11, 0.0005
_GAS_DENSITY, _GAS_VISCOSITY, _GAS_CONDUCTIVITY, _VAPOUR_DIFFUSIVITY = 0.9, 2.3e-5, 0.033, 4e-5
_PRANDTL = _GAS_VISCOSITY * GAS_HEAT_CAPACITY / _GAS_CONDUCTIVITY
_SCHMIDT = _GAS_VISCOSITY / (_GAS_DENSITY * _VAPOUR_DIFFUSIVITY)
_SLIP_SPEED = 0.5
_SHELL_CAPACITY = 2000.0
_FINEST_M = 1e-6


def _effectiveness(p: PurificationParameters) -> float:
    return -math.expm1(-p.gas_conductance / (p.gas_flow * GAS_HEAT_CAPACITY))


def heated_gas(p: PurificationParameters, tubes: float) -> float:
    return AMBIENT_K + _effectiveness(p) * (tubes - AMBIENT_K)


def tube_warming(p: PurificationParameters, tubes: float, steam: float) -> float:
    """K/s of the heater's metal."""
    duty = p.gas_flow * GAS_HEAT_CAPACITY * (heated_gas(p, tubes) - AMBIENT_K)
    return (p.steam_conductance * (steam - tubes) - duty) / p.heater_capacity


def steady_heating(p: PurificationParameters, gas: float) -> tuple[float, float]:
    """The temperatures of tubes and steam that give this gas temperature."""
    tubes = AMBIENT_K + (gas - AMBIENT_K) / _effectiveness(p)
    return tubes, tubes + p.gas_flow * GAS_HEAT_CAPACITY * (gas - AMBIENT_K) / p.steam_conductance


def _saturated_vapour(temperature: float) -> float:
    """kg/m3, by Clausius and Clapeyron, up to the pressure of the atmosphere."""
    pressure = 101325 * math.exp(min(LATENT_HEAT / 461.5 * (1 / 373.15 - 1 / temperature), 0.0))
    return pressure / (461.5 * temperature)


@dataclass
class Bed:
    solids_kg: float
    liquid_kg: float
    temperature: float
    evaporation: float = 0.0
    """kg/s."""

    @property
    def moisture(self) -> float:
        return self.liquid_kg / self.solids_kg if self.solids_kg > 0 else math.nan

    def advance(
        self,
        p: PurificationParameters,
        cake: float,
        cake_temperature: float,
        diameter: float,
        gas: float,
        dt: float,
    ) -> float:
        """Take in ``cake`` kg/s of crystals, dry basis, and give the flow that leaves."""
        size = max(diameter, _FINEST_M)
        area = 6 * self.solids_kg / (CRYSTAL_DENSITY * size)
        # Ranz and Marshall: heat goes with Nusselt's number, and mass with Sherwood's.
        convection = 0.6 * math.sqrt(_GAS_DENSITY * _SLIP_SPEED * size / _GAS_VISCOSITY)
        heat = (2 + convection * math.cbrt(_PRANDTL)) * _GAS_CONDUCTIVITY / size * area
        mass = (2 + convection * math.cbrt(_SCHMIDT)) * _VAPOUR_DIFFUSIVITY / size * area
        gas_capacity, gas_volume = p.gas_flow * GAS_HEAT_CAPACITY, p.gas_flow / _GAS_DENSITY
        heating = -gas_capacity * math.expm1(-heat / gas_capacity) * (gas - self.temperature)
        if_wet = -gas_volume * math.expm1(-mass / gas_volume) * _saturated_vapour(self.temperature)

        leaving = dt / p.dryer_residence_s
        free = max(self.liquid_kg - _EQUILIBRIUM_MOISTURE * self.solids_kg, 0.0)
        critical = (_CRITICAL_MOISTURE - _EQUILIBRIUM_MOISTURE) * self.solids_kg
        wetness = free / critical if free < critical else 1.0
        self.evaporation = min(if_wet * wetness, free * (1 - leaving) / dt)

        fed = cake * (SOLID_HEAT_CAPACITY + p.cake_moisture * WATER_HEAT_CAPACITY)
        held = self.solids_kg * SOLID_HEAT_CAPACITY + self.liquid_kg * WATER_HEAT_CAPACITY
        gained = heating + fed * (cake_temperature - self.temperature)
        self.temperature += (
            (gained - LATENT_HEAT * self.evaporation) * dt / (held + _SHELL_CAPACITY)
        )
        outflow = self.solids_kg / p.dryer_residence_s
        self.liquid_kg += (
            cake * p.cake_moisture - self.evaporation
        ) * dt - leaving * self.liquid_kg
        self.solids_kg += (cake - outflow) * dt
        return outflow
