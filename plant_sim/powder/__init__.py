"""Powder handling that several plants share."""

from plant_sim.powder.mixer import Mixer, MixerParameters

__all__ = ["Mixer", "MixerParameters"]
