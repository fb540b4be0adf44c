"""The random part of how well each screw and die fills."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

# Relative standard deviations: excipient screw, API screw, the compactor's auger, the dies.
_DEVIATIONS = (0.01, 0.01, 0.005, 0.002)
_MEMORY_S = 60.0


class Wander:
    """Ornstein-Uhlenbeck processes, stepped exactly so that their spread is that of any step."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.default_rng(seed)
        self._values = [0.0] * len(_DEVIATIONS)

    def advance(self, scale: float, dt: float) -> list[float]:
        """The factor on each fill."""
        kept = math.exp(-dt / _MEMORY_S)
        fresh = scale * math.sqrt(1 - kept * kept)
        draws = self._random.standard_normal(len(_DEVIATIONS)).tolist()
        self._values = [
            kept * value + fresh * deviation * draw
            for value, deviation, draw in zip(self._values, _DEVIATIONS, draws, strict=True)
        ]
        return [math.exp(value) for value in self._values]

    def save(self) -> dict[str, Any]:
        return {"values": list(self._values), "random": self._random.bit_generator.state}

    def restore(self, state: Mapping[str, Any]) -> None:
        self._values = list(state["values"])
        self._random.bit_generator.state = state["random"]
