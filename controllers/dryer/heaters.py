"""Notices a heater that does not follow its set point, and keeps trying it until it does."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from controllers.controller import Moves, Sample
from controllers.dryer.model import Array
from plant_sim import Tag
from plant_sim.dryer import layout
from plant_sim.drying import Value

_TOLERANCE_K = 1.0
# A heater may be somewhat slower than its model, and so trail by a share of a move.
_TRAILING_SHARE = 0.25
_CYCLES_TO_FAIL = 2
_PROBE_K = 2.0
_PROBE_SETTLED_K, _PROBE_FOLLOWED_K = 0.4, 0.7


class HeaterResponse(NamedTuple):
    """By zone, a heater obeys its base plus its share of the set point that it is given."""

    bases: Sequence[Value] = (0.0,) * layout.ZONES
    shares: Sequence[Value] = (1.0,) * layout.ZONES

    def obeyed(self, setpoints: Sequence[Value]) -> list[Value]:
        return [base + share * given for base, share, given in zip(*self, setpoints, strict=True)]


class Heaters:
    """A failed heater's set point stays near its air, so it makes no bump when it comes back."""

    def __init__(self, tags: Mapping[str, Tag], period_s: float) -> None:
        self.tags = [tags[name] for name in layout.AIR_SETPOINT]
        self._period_s = period_s
        self.follow = np.ones(layout.ZONES, dtype=bool)
        self._misses = np.zeros(layout.ZONES, dtype=int)
        self._air, self._expected, self._probes = np.full((3, layout.ZONES), math.nan)

    def judge(self, air: Array, expected: Array) -> None:
        """Call once a cycle. ``air`` is NaN in a zone where the sensors cannot tell."""
        gap, moved = np.abs(air - expected), np.nan_to_num(np.abs(expected - self._expected))
        self._air, self._expected = np.where(np.isnan(air), self._air, air), expected
        self._misses = (self._misses + 1) * (gap > _TOLERANCE_K + _TRAILING_SHARE * moved)
        probed = (np.abs(expected - self._probes) < _PROBE_SETTLED_K) & np.isfinite(air)
        self.follow = np.where(
            self.follow, self._misses < _CYCLES_TO_FAIL, probed & (gap < _PROBE_FOLLOWED_K)
        )
        self._probes = np.where(probed, math.nan, self._probes)

    def moves(self, wanted: Array, sample: Sample) -> Moves:
        """A failed heater is asked for just a small step toward what is wanted."""
        for zone in np.flatnonzero(~self.follow & np.isnan(self._probes)):
            air, tag = self._air[zone], self.tags[zone]
            step = math.copysign(_PROBE_K, wanted[zone] - air)
            probe = air + step if tag.low <= air + step <= tag.high else air - step
            self._probes[zone] = min(max(probe, tag.low), tag.high)
        return self.limited(wanted, sample.values)

    def limited(self, wanted: Array, before: Mapping[str, float]) -> Moves:
        """As much of ``wanted`` as one period allows."""
        asked = np.where(np.isnan(self._probes), wanted, self._probes).tolist()
        return {
            tag.name: tag.limit(value, before[tag.name], self._period_s)
            for tag, value in zip(self.tags, asked, strict=True)
        }

    def have_no_more(self, setpoints: Array, side: int) -> bool:
        """Whether all that follow are about at their upper (1) or their lower (-1) bound."""
        bounds = [tag.high if side > 0 else tag.low for tag in self.tags]
        return bool((np.abs(setpoints - bounds) < _TOLERANCE_K)[self.follow].all())

    def alarms(self) -> list[str]:
        """The set points of those that do not follow."""
        return [
            tag.name for tag, follows in zip(self.tags, self.follow, strict=True) if not follows
        ]
