"""The solvent through a film's thickness, and the dry skin at its surface."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

HEIGHTS = (0.0, 0.4, 0.7, 0.85, 0.95, 1.0)
"""Where a plant reports its film, as shares of the thickness. They crowd toward the skin."""
HEIGHT_AXIS = "Height in the film: 0 at the bottom, 1 at the surface"

_SKIN_SHARE = 0.5


class Section(NamedTuple):
    """The solvent's mass fraction at each node's share of the present thickness."""

    heights: NDArray[np.float64]
    solvent: NDArray[np.float64]

    def at_heights(self) -> list[float]:
        """At each of `HEIGHTS`."""
        return [float(each) for each in np.interp(HEIGHTS, self.heights, self.solvent)]

    def skin(self) -> float:
        """The share of the thickness, at the surface, with under half the solvent of the bottom."""
        level = _SKIN_SHARE * self.solvent[0]
        if not self.solvent[-1] < level:
            return 0.0
        below = int(np.flatnonzero(self.solvent >= level)[-1])
        edge = [below + 1, below]
        return 1 - float(np.interp(level, self.solvent[edge], self.heights[edge]))
