"""Which load is on the shelf and whether it is dry, when any one signal of that may be wrong."""

import math
from typing import NamedTuple

from controllers.controller import Sample
from controllers.signals import reading
from plant_sim.lyo import tags

_NEARLY_DRY = 0.9
# A flow below this share of the forecast one has stopped.
_STOPPED = 0.3
_FLOW_DEVIATIONS = 5
# Without ice to cool it, a vial soon passes the forecast by this much.
_DRY_WARMING_K = 2.0


class Forecast(NamedTuple):
    """What the load would read now, if it still had ice."""

    dried: float
    """The share of the ice that is gone."""
    bottom_k: float
    vapour_g_h: float


class Load:
    """``suspects`` names the signals that the others contradict."""

    def __init__(self, vapour_noise: float) -> None:
        self._least_flow = _FLOW_DEVIATIONS * vapour_noise
        self._number = math.nan
        self.elapsed_s = 0.0
        self.is_dry = False
        self.suspects: set[str] = set()

    def join(self, sample: Sample) -> None:
        """With no history, the clock must be believed."""
        elapsed_s, self._number = reading(sample, tags.ELAPSED), reading(sample, tags.LOAD)
        self.elapsed_s = elapsed_s if elapsed_s > 0 else 0.0
        says_dry = reading(sample, tags.DRYING) < 0.5
        self.is_dry = says_dry and not reading(sample, tags.VAPOUR) > self._least_flow
        self.suspects = {tags.DRYING} if says_dry != self.is_dry else set()

    def follow(self, sample: Sample, gap_s: float, forecast: Forecast | None) -> bool:
        """Returns whether a new load has come. ``sample`` has no Good sensor that is distrusted."""
        clock_s, number, detector = (
            reading(sample, name) for name in (tags.ELAPSED, tags.LOAD, tags.DRYING)
        )
        tolerance_s, was_dry = 1 + 0.01 * gap_s, self.is_dry
        was_reset = 0 <= clock_s <= gap_s + tolerance_s < self.elapsed_s + gap_s
        is_counted = abs(number - self._number - 1) < 0.25
        if was_dry:
            flows = reading(sample, tags.VAPOUR) > self._least_flow
            signs = was_reset + is_counted + flows + (detector >= 0.5)
            # Three of the four signs are sound, unless there are fewer to be had.
            is_new = signs >= (1 if math.isnan(clock_s + number) else 2)
        else:
            nearly_dry = forecast is not None and forecast.dried > _NEARLY_DRY
            is_new = was_reset + is_counted + nearly_dry >= 2
        if is_new:
            self.elapsed_s, self._number = clock_s if was_reset else 0.0, self._number + 1
            self.is_dry = False
        else:
            self.elapsed_s += gap_s
            self.is_dry = was_dry or _has_dried(sample, forecast, self._least_flow)
        if math.isnan(self._number):
            self._number = number
        # After a load that came unseen, a clock that is back may read up to one gap more.
        if tolerance_s < clock_s - self.elapsed_s <= gap_s:
            self.elapsed_s = clock_s
        disagrees = {
            tags.ELAPSED: abs(clock_s - self.elapsed_s) > tolerance_s,
            tags.LOAD: abs(number - self._number) >= 0.5,
            tags.DRYING: detector >= 0.5 if self.is_dry else detector < 0.5,
        }
        self.suspects = {name for name, is_wrong in disagrees.items() if is_wrong}
        return is_new


def _has_dried(sample: Sample, forecast: Forecast | None, least_flow: float) -> bool:
    """It takes two signs, as the shelf is heated for the next load once this one is dry."""
    vapour, says_dry = reading(sample, tags.VAPOUR), reading(sample, tags.DRYING) < 0.5
    if forecast is None:
        return says_dry and not vapour > least_flow
    is_warm = reading(sample, tags.BOTTOM) > forecast.bottom_k + _DRY_WARMING_K
    if math.isnan(vapour) or forecast.vapour_g_h < 2 * least_flow:
        return says_dry + is_warm + (forecast.dried > _NEARLY_DRY) >= 2 and not vapour > least_flow
    has_stopped = abs(vapour) < _STOPPED * forecast.vapour_g_h
    return says_dry + is_warm + has_stopped >= 2
