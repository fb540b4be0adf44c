"""The baseline: one shelf temperature for the whole load."""

import math
from collections.abc import Collection

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.lyo.limits import LONGEST_DRYING_S, SETTLING_S, LimitError, Limits, conflicts
from plant_sim import Settings
from plant_sim.lyo import LyoParameters, tags
from plant_sim.lyo.stepping import dry
from plant_sim.lyo.vial import Vial

_TOLERANCE_K = 0.005


def best_constant_shelf(parameters: LyoParameters, limits: Limits) -> float:
    """The warmest shelf, in K, that keeps the limits. Raises `LimitError` if none does."""
    vial = Vial(parameters)
    limits.check_load(vial)
    low, high = limits.shelf_low_k, limits.shelf_high_k
    if not _breach(vial, limits, high):
        low = high
    while high - low > _TOLERANCE_K:
        middle = (low + high) / 2
        low, high = (low, middle) if _breach(vial, limits, middle) else (middle, high)
    if low == limits.shelf_low_k and (breach := _breach(vial, limits, low)):
        raise breach
    *_, (_, ice) = dry(vial, vial.loaded(), low, LONGEST_DRYING_S)
    if ice.front < vial.height:
        raise limits.too_slow(f"the best constant shelf, {low:.1f} K,")
    return low


def _breach(vial: Vial, limits: Limits, shelf: float) -> LimitError | None:
    *_, (_, settled) = dry(vial, vial.loaded(), shelf, SETTLING_S)
    if vial.speed(settled) > limits.front_speed:
        return limits.not_held(speed=True)
    for _, ice in dry(vial, settled, shelf, LONGEST_DRYING_S):
        too_fast = vial.speed(ice) > limits.front_speed
        if too_fast or ice.temperatures.max() > limits.product_k:
            return limits.not_held(speed=too_fast)
    return None


class LyoFixed(Controller[LyoParameters, Settings]):
    """It trusts its model, reads no sensor and keeps no margin."""

    def __init__(self, setup: Setup[LyoParameters, Settings]) -> None:
        super().__init__(setup)
        self._limits: Limits | None = None
        self._shelf = math.nan
        self._refusal: LimitError | None = None
        self._conflicts: set[str] = set()

    def start(self, sample: Sample) -> None:
        """A recipe has no state to take over."""

    def step(self, sample: Sample) -> Moves:
        self._conflicts = conflicts(sample)
        if (limits := Limits.of(sample)) != self._limits:
            try:
                self._shelf, self._refusal = best_constant_shelf(self.setup.model, limits), None
            except LimitError as error:
                self._refusal = error
            self._limits = limits
        if self._refusal:
            raise self._refusal.with_traceback(None)
        return {tags.SHELF_SETPOINT: self._shelf}

    def alarms(self) -> Collection[str]:
        return self._conflicts.union(self._refusal.setpoints if self._refusal else ())

    def backup(self) -> "ColdShelf":
        return ColdShelf(self.setup)


class ColdShelf(Controller[LyoParameters, Settings]):
    """The fallback. A cold shelf costs time, where a held one can cost the load."""

    def start(self, sample: Sample) -> None:
        """There is no state."""

    def step(self, sample: Sample) -> Moves:
        return {tags.SHELF_SETPOINT: Limits.of(sample).shelf_low_k}
