"""Powder handling that several plants share."""

from plant_sim.powder.feeder import Feeder, FeederParameters
from plant_sim.powder.hopper import Hopper, HopperParameters
from plant_sim.powder.mixer import Mixer, MixerParameters
from plant_sim.powder.parcel import Parcel

__all__ = [
    "Feeder",
    "FeederParameters",
    "Hopper",
    "HopperParameters",
    "Mixer",
    "MixerParameters",
    "Parcel",
]
