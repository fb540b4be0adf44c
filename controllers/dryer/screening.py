"""Tests each sensor against all the others, and tells a faulty one from a real upset."""

from typing import NamedTuple

import numpy as np

from controllers.dryer.model import Array
from controllers.dryer.readings import SENSORS
from controllers.dryer.suspects import Mask, Suspects
from controllers.nonlinear.causes import Causes, explain
from plant_sim.dryer import layout

_FAULT_DEVIATIONS = 20.0
# With a fault of that size, this cost leaves out a reading that is 4 deviations off.
_FAULT_COST = 10.0
_MOST_CAUSES, _MOST_NEW_FAULTS = 6, 2
_SMOOTHING = 0.2
_SMOOTHED_VARIANCE = _SMOOTHING / (2 - _SMOOTHING)
_CLIPPED_DEVIATIONS, _AGREES_DEVIATIONS = 4.0, 2.5
# What the model's coarse grid may have wrong for good. No sensor is blamed for that much.
_MODEL_SOLVENT_SHARE, _MODEL_K = 0.02, 0.15


class Finding(NamedTuple):
    """Why a sample differs from what was expected."""

    faulty: Mask
    upsets: list[int]
    is_explained: bool


class Screening:
    """A fault moves one reading. An upset moves several, in a pattern that the model knows."""

    def __init__(self, upset_surprise: float) -> None:
        self._upset_surprise = upset_surprise
        self._smoothed = np.zeros(len(SENSORS))
        self.suspects = Suspects(SENSORS)

    def find(self, innovation: Array, covariance: Array, upsets: Causes) -> Finding:
        """``innovation`` is NaN for a bad reading."""
        used = np.flatnonzero(np.isfinite(innovation) & ~self.suspects.left_out)
        covariance = covariance[np.ix_(used, used)]
        faults = np.diag(_FAULT_DEVIATIONS * np.sqrt(np.diag(covariance)))
        # An upset costs a little more, as at the first gauge a new feed looks just like a fault.
        count = upsets.signatures.shape[1]
        costs = np.repeat([_FAULT_COST, self._upset_surprise**2 - 2], [len(used), count])
        earlier = (
            np.append(np.zeros(len(used)), np.broadcast_to(part, count)) for part in upsets[1:]
        )
        both = Causes(np.hstack([faults, upsets.signatures[used]]), *earlier)
        causes, surprise = explain(innovation[used], covariance, both, costs, _MOST_CAUSES)
        faulty = np.zeros(len(innovation), dtype=bool)
        faulty[[used[cause] for cause in causes if cause < len(used)]] = True
        return Finding(
            faulty,
            [cause - len(used) for cause in causes if cause >= len(used)],
            surprise < self._upset_surprise and faulty.sum() <= _MOST_NEW_FAULTS,
        )

    def review(
        self, found: Finding, expected: Array, innovation: Array, covariance: Array, upsets: Causes
    ) -> Mask:
        """Which readings to use. Errors too small to show in one sample show in their average."""
        is_read, deviations = np.isfinite(innovation), np.sqrt(np.diag(covariance))
        limit = _CLIPPED_DEVIATIONS * deviations
        change = _SMOOTHING * (np.clip(innovation, -limit, limit) - self._smoothed)
        self._smoothed += np.where(is_read, change, 0.0)
        if found.upsets or not found.is_explained:
            self._smoothed[~self.suspects.left_out] = 0.0

        lasting = np.full(len(expected), _MODEL_K)
        solvent = expected[: layout.POINTS]
        lasting[: layout.POINTS] = _MODEL_SOLVENT_SHARE * solvent * (1 - solvent)
        smoothed_covariance = _SMOOTHED_VARIANCE * covariance + np.diag(lasting**2)
        smoothed = np.where(is_read, self._smoothed, np.nan)
        slow = self.find(smoothed, smoothed_covariance, Causes(upsets.signatures))
        faulty = found.faulty | (slow.faulty & slow.is_explained)

        is_off = (np.abs(innovation) > _AGREES_DEVIATIONS * np.hypot(deviations, lasting)) | (
            np.abs(self._smoothed) > _AGREES_DEVIATIONS * np.sqrt(np.diag(smoothed_covariance))
        )
        disagree = is_read & np.where(self.suspects.left_out, is_off, faulty)
        self.suspects.count(is_read & ~disagree, disagree)
        return is_read & ~faulty & ~self.suspects.left_out
