"""Keeps count of which sensors have disagreed with the others for long enough to be named."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Mask = NDArray[np.bool_]

# An upset in the feed passes any one gauge in fewer cycles than this.
_STRIKES = 4.0


class Suspects:
    """A sensor is left out at four strikes, and taken back when it has none."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._strikes = np.zeros(len(names))
        self.left_out: Mask = np.zeros(len(names), dtype=bool)

    def count(self, agree: Mask, disagree: Mask) -> None:
        """Call once a cycle. A sensor that could not be tested does neither."""
        # Forgiving slowly at first lets the strikes of a sensor that is only noisy add up.
        forgiven = agree * np.where(self.left_out, 1.0, 0.25)
        self._strikes = np.clip(self._strikes + disagree - forgiven, 0, _STRIKES)
        self.left_out = np.where(self.left_out, self._strikes > 0, self._strikes >= _STRIKES)

    def alarms(self) -> list[str]:
        """The names of those that are left out."""
        return [self._names[at] for at in np.flatnonzero(self.left_out).tolist()]
