"""The distribution of the crystals' lengths, by the method of characteristics.

All crystals grow at one speed and leave at one rate. So those born before some moment stay
longer than all born since, and a list of such moments gives the distribution with no numerical
diffusion. It feeds nothing back: the moments alone drive the plant.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

CLASS_EDGES_M = tuple(0.25e-3 * edge for edge in range(12))
"""The last class is open: it holds every longer crystal."""

_SPACING_M = 2.5e-5
_LONGEST_M = CLASS_EDGES_M[-1] + _SPACING_M


@dataclass
class Lengths:
    """``longer[i]`` crystals in each m3 are longer than ``lengths[i]``, which rise."""

    lengths: NDArray[np.float64]
    longer: NDArray[np.float64]

    @classmethod
    def steady(cls, count: float, mean_m: float) -> Self:
        """A well-mixed vessel at rest has an exponential distribution."""
        lengths = np.arange(_SPACING_M, _LONGEST_M + _SPACING_M, _SPACING_M)
        return cls(lengths, count * np.exp(-lengths / max(mean_m, 1e-12)))

    def advance(self, growth_m: float, share_left: float, count: float) -> None:
        """``count`` is the number of crystals afterwards."""
        # The moments are washed out in steps. This gives their mean length to the exponential.
        flushed = 1 - share_left
        self.lengths += growth_m * (-math.log(share_left) / flushed if 0 < flushed < 1 else 1.0)
        self.longer *= share_left
        if self.lengths[0] >= _SPACING_M:
            kept = int(np.searchsorted(self.lengths, _LONGEST_M)) + 1
            self.lengths = np.concatenate([[0.0], self.lengths[:kept]])
            self.longer = np.concatenate([[count], self.longer[:kept]])

    def shares(self, count: float) -> list[float]:
        """Of the crystals, by number, in each class."""
        logarithms = np.log(np.maximum(self.longer, np.finfo(float).tiny))
        longer = np.exp(np.interp(CLASS_EDGES_M[1:], self.lengths, logarithms)) / count
        above = [1.0, *longer.tolist(), 0.0]
        return [more - fewer for more, fewer in pairwise(above)]
