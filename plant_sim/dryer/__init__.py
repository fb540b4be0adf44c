"""The continuous thin-film dryer of Mesbah et al., Ind. Eng. Chem. Res. (2014)."""

from plant_sim.dryer.parameters import DryerParameters
from plant_sim.dryer.plant import Dryer

__all__ = ["Dryer", "DryerParameters"]
