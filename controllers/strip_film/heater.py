"""Tells from the film's thermometer whether the heater follows, or the thermometer is wrong."""

import math

from controllers.controller import Sample
from controllers.signals import reading
from controllers.watching import Latch
from plant_sim.strip_film import StripFilmParameters, tags

# Above this contact the film is within a tenth of a kelvin of the plate, in W/(m2 K).
_HELD_BY_THE_PLATE = 2e4
_WARMING_S = 5.0
_DEVIATIONS, _LEAST_TOLERANCE_K = 5.0, 0.5
_CLOSE = 0.2
_ALARM_AFTER_S = 40.0
# A slow heater catches up between moves, so it takes a whole batch to trust it again.
_CLEAR_AFTER_S = 600.0


class HeaterCheck:
    """A heater that fails to follow stays between the temperatures that were asked of it.

    A reading that leaves that span has no cause but the thermometer.
    """

    def __init__(self, model: StripFilmParameters, noise: float) -> None:
        self._applies = model.plate_contact >= _HELD_BY_THE_PLATE
        self._tolerance_k = max(_DEVIATIONS * noise, _LEAST_TOLERANCE_K)
        self._asked_span = (math.inf, -math.inf)
        """Since the reading last agreed closely."""
        self._culprit = ""
        self._differs = Latch(_ALARM_AFTER_S, _CLEAR_AFTER_S)
        self._plate_k = math.nan
        self._time_s = math.nan
        self.leaves_out_thermometer = False

    def suspects(self) -> set[str]:
        return {self._culprit} if self._differs.is_on else set()

    @property
    def is_failing(self) -> bool:
        return tags.AIR_TEMPERATURE in self.suspects()

    def plate_k(self, sample: Sample) -> float:
        """Where the plate really is. Between films, that is where it was last seen."""
        return sample[tags.AIR_TEMPERATURE] if math.isnan(self._plate_k) else self._plate_k

    def update(self, sample: Sample) -> None:
        asked, measured = sample[tags.AIR_TEMPERATURE], reading(sample, tags.TEMPERATURE)
        dt, self._time_s = max(0.0, sample.time_s - self._time_s), sample.time_s
        low, high = self._asked_span = (
            min(self._asked_span[0], asked),
            max(self._asked_span[1], asked),
        )
        if (
            not self._applies
            or math.isnan(measured)
            or not reading(sample, tags.CLOCK) >= _WARMING_S
        ):
            return
        differs = abs(measured - asked) > self._tolerance_k
        if abs(measured - asked) < _CLOSE * self._tolerance_k:
            self._asked_span = asked, asked
        elif not low - self._tolerance_k <= measured <= high + self._tolerance_k:
            self._culprit = tags.TEMPERATURE
        elif differs and not self._culprit:
            self._culprit = tags.AIR_TEMPERATURE
        if not self._differs.update(differs, dt) and not differs:
            self._culprit = ""
        self._plate_k = measured if differs and self._culprit == tags.AIR_TEMPERATURE else math.nan
        self.leaves_out_thermometer = differs and self._culprit == tags.TEMPERATURE
