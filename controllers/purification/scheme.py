"""What both schemes do with each sample, around their own four outer loops."""

import math
from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import TypeVar

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.purification.loops import LOOPS
from controllers.purification.ratio import Ratio
from controllers.purification.regulatory import RegulatoryLayer
from controllers.purification.settings import CascadeTuning
from controllers.watching import require_period
from plant_sim.purification import PurificationParameters, tags

TuningT = TypeVar("TuningT", bound=CascadeTuning)

_SHORTEST_PERIOD_S, _LONGEST_PERIOD_S = 0.1, 10.0
# After a longer silence the moves in between are unknown, and every estimate starts afresh.
_LONGEST_GAP_S = 60.0


class Scheme(Controller[PurificationParameters, TuningT]):
    def __init__(self, setup: Setup[PurificationParameters, TuningT]) -> None:
        super().__init__(setup)
        require_period(setup, _SHORTEST_PERIOD_S, _LONGEST_PERIOD_S)
        self._ratio = ratio = Ratio(setup.model)
        self._layer = RegulatoryLayer(setup, ratio)
        self._demand_tags = {loop: setup.tags[name] for loop, (_, name) in LOOPS.items()} | {
            "saturation": setup.tags[tags.TEMPERATURE_SETPOINT],
            "api": replace(setup.tags[tags.EXCIPIENT], low=ratio.low, high=ratio.high),
        }
        self._last_s, self._dt = math.nan, setup.period_s

    def start(self, sample: Sample) -> None:
        self._see(sample, is_in_control=True)
        self._layer.start(sample)

    def step(self, sample: Sample) -> Moves:
        self._see(sample, is_in_control=True)
        return self._layer.moves(sample, self._demands(), self._dt)

    def track(self, sample: Sample) -> None:
        self._see(sample, is_in_control=False)

    def forget(self) -> None:
        self._last_s = math.nan
        self._layer = RegulatoryLayer(self.setup, self._ratio)

    def estimates(self) -> Mapping[str, float]:
        return {tags.TEMPERATURE_SETPOINT: self._layer.slave.setpoint}

    def alarms(self) -> Collection[str]:
        return self._layer.alarms()

    @abstractmethod
    def _begin(self) -> None:
        """Start from the layer's first sample."""

    @abstractmethod
    def _close(self, loop: str) -> None:
        """Carry on from what the layer has made of a loop while it was open."""

    @abstractmethod
    def _demands(self) -> Mapping[str, float]:
        """By loop, from what the layer has seen."""

    def _follow(self) -> None:
        """Take in a sample that the layer has just seen, whoever is in control."""

    def _see(self, sample: Sample, is_in_control: bool) -> None:
        elapsed_s = sample.time_s - self._last_s
        if elapsed_s == 0:
            return
        if elapsed_s < 0 or elapsed_s > _LONGEST_GAP_S:
            self.forget()
        is_new, were_open = math.isnan(self._last_s), self._layer.open_loops
        self._last_s, self._dt = sample.time_s, self.setup.period_s if is_new else elapsed_s
        self._layer.see(sample, self._dt, is_in_control)
        if is_new:
            self._begin()
            return
        for loop in sorted(were_open - self._layer.open_loops):
            self._close(loop)
        self._follow()
