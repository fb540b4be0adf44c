"""Keeps both hoppers' levels by trimming the flow set points, above any of the controllers."""

import math

from controllers.controller import Sample
from controllers.pid import Pid
from controllers.signals import reading
from controllers.tablet_line.settings import InventoryTuning
from plant_sim import Tag
from plant_sim.tablet_line import tags

_FLOWS = (tags.BLEND_FLOW, tags.RIBBON_FLOW, tags.TABLET_FLOW)
# The flow set points stay this far inside their bounds, to leave room for variation.
_MARGIN_KG_H = 0.4


class Inventory:
    """The blender sets the pace, and each machine after it follows the level of its own hopper."""

    def __init__(self, tuning: InventoryTuning, turret: Tag, dies: int) -> None:
        self._tuning = tuning
        self._tablets_per_h = 60 * dies * turret.low, 60 * dies * turret.high
        most = tuning.largest_trim_kg_h
        self._loops = {name: Pid(tuning.level, low=-most, high=most) for name in tags.LEVELS}
        self._trims = dict.fromkeys(tags.LEVELS, 0.0)
        self.flows: dict[str, float] = {}
        """The three flows' last set points, by the flow's name."""

    def start(self, sample: Sample) -> None:
        self._trims = dict.fromkeys(tags.LEVELS, 0.0)
        for level, loop in self._loops.items():
            loop.start(0.0, sample[tags.TARGETS[level]], reading(sample, level))
        self.flows = dict.fromkeys(_FLOWS, sample[tags.TARGETS[tags.BLEND_FLOW]])

    def setpoints(self, sample: Sample) -> dict[str, float]:
        """Of all eight outputs, by the output's name."""
        return {name: sample[target] for name, target in tags.TARGETS.items()} | self.flows

    def step(self, sample: Sample, dt: float) -> None:
        low, high = tags.BOUNDS[tags.BLEND_FLOW]
        low, high = low + _MARGIN_KG_H, high - _MARGIN_KG_H
        # Asked for more than the turret can carry, a central controller would alter the tablets.
        tablet_kg = 1e-3 * sample[tags.TARGETS[tags.MASS]]
        slowest, fastest = (tablet_kg * rate for rate in self._tablets_per_h)
        ranges = (low, high), (max(low, slowest), min(high, fastest))

        excess = sum(self._excess(reading(sample, level)) for level in tags.LEVELS)
        pace = sample[tags.TARGETS[tags.BLEND_FLOW]] - self._tuning.override_kg_h * excess
        upstream = self.flows[tags.BLEND_FLOW] = min(max(pace, low), high)
        for level, flow, (least, most) in zip(tags.LEVELS, _FLOWS[1:], ranges, strict=True):
            trim = self._loops[level].step(
                sample[tags.TARGETS[level]], reading(sample, level), dt, actual=self._trims[level]
            )
            self.flows[flow] = min(max(upstream + trim, least), most)
            self._trims[level], upstream = self.flows[flow] - upstream, self.flows[flow]

    def _excess(self, level: float) -> float:
        """How far a level is beyond its band, which shows that a machine cannot keep the pace."""
        offset = level - tags.NOMINAL_LEVEL
        beyond = abs(offset) - self._tuning.override_band
        return math.copysign(beyond, offset) if beyond > 0 else 0.0
