"""Primary drying in a lyophilizer, after Srisuma and Braatz, arXiv:2509.10826."""

from plant_sim.lyo.parameters import LyoParameters
from plant_sim.lyo.plant import Lyo

__all__ = ["Lyo", "LyoParameters"]
