"""Keeps both hoppers' levels by trimming the flow set points, above any of the regulators."""

import math
from collections.abc import Mapping

from controllers.pid import Pid
from controllers.tablet_line.filters import Span, clip
from controllers.tablet_line.loops import FLOWS
from controllers.tablet_line.settings import InventoryTuning
from plant_sim.tablet_line import tags

_TRIM_KG_H_PER_S = 0.1
# A level this far off is out of reach if the flows cannot differ by this much to bring it back.
_OFF_LEVEL, _LEAST_TRIM_KG_H = 0.05, 0.1


class Inventory:
    """The blender sets the pace, and each machine after it follows the level of its own hopper.

    Where a machine cannot, it sets the pace itself, and those before it follow the levels.
    """

    def __init__(self, tuning: InventoryTuning, pace: float) -> None:
        self._tuning = tuning
        most = tuning.largest_trim_kg_h
        self._loops = {
            level: Pid(tuning.level, low=-most, high=most, max_rate=_TRIM_KG_H_PER_S)
            for level in tags.LEVELS
        }
        for loop in self._loops.values():
            loop.start(0.0, tags.NOMINAL_LEVEL, tags.NOMINAL_LEVEL)
        self._trims = dict.fromkeys(tags.LEVELS, 0.0)
        self.flows = dict.fromkeys(FLOWS, pace)
        """The three flows' last set points, by the flow's name."""
        self.out_of_reach: list[str] = []

    def step(
        self,
        targets: Mapping[str, float],
        readings: Mapping[str, float],
        spans: Mapping[str, Span],
        dt: float,
    ) -> None:
        """``spans`` are what each machine can carry."""
        levels = {
            level: targets[level] if math.isnan(readings[level]) else readings[level]
            for level in tags.LEVELS
        }
        first, second = (
            loop.step(targets[level], levels[level], dt, actual=self._trims[level])
            for level, loop in self._loops.items()
        )
        excess = sum(map(self._excess, levels.values()))
        pace = targets[tags.BLEND_FLOW] - self._tuning.override_kg_h * excess
        at_blender, at_compactor, at_press = (spans[flow] for flow in FLOWS)
        tablets = clip(clip(clip(pace, at_blender) + first, at_compactor) + second, at_press)
        ribbon = clip(tablets - second, at_compactor)
        blend = clip(ribbon - first, at_blender)
        self.flows = dict(zip(FLOWS, (blend, ribbon, tablets), strict=True))
        self._trims = dict(zip(tags.LEVELS, (ribbon - blend, tablets - ribbon), strict=True))
        self.out_of_reach = [
            level
            for level, trim in self._trims.items()
            for error in [levels[level] - targets[level]]
            if abs(error) > _OFF_LEVEL and trim * math.copysign(1, error) < _LEAST_TRIM_KG_H
        ]

    def _excess(self, level: float) -> float:
        """How far a level is beyond its band, which shows that a machine cannot keep the pace."""
        offset = level - tags.NOMINAL_LEVEL
        beyond = abs(offset) - self._tuning.override_band
        return math.copysign(beyond, offset) if beyond > 0 else 0.0
