"""Solvent leaving a polymer film. The equations run on numpy arrays and casadi symbols alike."""

from plant_sim.drying.algebra import Value, exp, log, sqrt
from plant_sim.drying.film import Film, Parcel, Surroundings
from plant_sim.drying.material import GAS_CONSTANT, Material
from plant_sim.drying.vapour import ETHANOL, WATER, Raoult

__all__ = [
    "ETHANOL",
    "GAS_CONSTANT",
    "WATER",
    "Film",
    "Material",
    "Parcel",
    "Raoult",
    "Surroundings",
    "Value",
    "exp",
    "log",
    "sqrt",
]
