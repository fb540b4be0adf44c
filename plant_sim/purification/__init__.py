"""The API purification train of Sen et al., Processes 2 (2014)."""

from plant_sim.purification.parameters import PurificationParameters
from plant_sim.purification.plant import Purification

__all__ = ["Purification", "PurificationParameters"]
