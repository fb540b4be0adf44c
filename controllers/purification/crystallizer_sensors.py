"""The thermometer and the saturation sensor, each as the other's check and stand-in."""

import math
from collections.abc import Mapping

from controllers.controller import Sample
from controllers.purification.blame import DEVIATIONS, Blame
from controllers.purification.filters import Lag, Mean, first_known
from controllers.signals import reading
from plant_sim import Tag
from plant_sim.purification import tags
from plant_sim.purification.crystallizer import (
    SOLUBILITY_SLOPE,
    saturation_temperature,
    solubility,
)

_LEAST_TOLERANCE_KG_M3 = 0.6
_PROBATION_S = 60.0
_MEMORY_S = 100.0


class CrystallizerSensors:
    """When the two disagree, the dissolved concentration decides.

    It stays a few percent above saturation, whatever the feed and the cooling do.
    """

    def __init__(self, known: Mapping[str, Tag], supersaturation: float, is_checked: bool) -> None:
        """``supersaturation`` is the model's dissolved concentration over saturation."""
        sensor, thermometer = known[tags.SATURATION], known[tags.TEMPERATURE]
        # Each gets the other's lag, so that they can be compared while the temperature moves.
        self._direct, self._inferred = Lag(thermometer.lag_s), Lag(sensor.lag_s)
        self._dissolved, self._accepted = Lag(thermometer.lag_s), Mean(_MEMORY_S)
        slower_by_s = max(sensor.lag_s - thermometer.lag_s, 0.0)
        self._delayed, self._delayed_model = Lag(slower_by_s), Lag(slower_by_s)
        self._supersaturation = Lag(_MEMORY_S)
        self._supersaturation.update(supersaturation, 1.0)
        noise = math.hypot(sensor.noise, SOLUBILITY_SLOPE * thermometer.noise)
        self._tolerance = max(DEVIATIONS * noise, _LEAST_TOLERANCE_KG_M3)
        self._is_checked = is_checked
        self.blame = Blame(_PROBATION_S)
        self.saturation = self.temperature = math.nan
        """The best values that there are: NaN only if neither sensor can be used."""

    def update(self, sample: Sample, modelled: float, dt: float) -> None:
        """``modelled`` is the coolant's part in the saturation, as late as the thermometer."""
        saturation = reading(sample, tags.SATURATION)
        temperature = reading(sample, tags.TEMPERATURE)
        before = self._direct.value, self._inferred.value
        direct = self._direct.update(first_known(saturation, solubility(temperature)), dt)
        inferred = self._inferred.update(first_known(solubility(temperature), saturation), dt)
        dissolved = self._dissolved.update(reading(sample, tags.CONCENTRATION), dt)
        if self._is_checked and not math.isnan(saturation + temperature):
            # Sampling blurs a real change, which shows in both. A fault shows in one.
            change = first_known(min(abs(direct - before[0]), abs(inferred - before[1])), 0.0)
            self.blame.update(self._suspect(dissolved, self._tolerance + change, dt), dt)
        saturation = self.blame.screen(tags.SATURATION, saturation)
        temperature = self.blame.screen(tags.TEMPERATURE, temperature)
        # A stand-in must be as quick as the sensor that it replaces, or its loop overshoots.
        unseen = modelled - self._delayed_model.update(modelled, dt)
        self.temperature = first_known(temperature, saturation_temperature(saturation + unseen))
        delayed = self._delayed.update(solubility(self.temperature), dt)
        self.saturation = first_known(saturation, math.nan if math.isnan(temperature) else delayed)
        self._accepted.update(self.saturation, dt)

    def _suspect(self, dissolved: float, tolerance: float, dt: float) -> str:
        direct, inferred = self._direct.value, self._inferred.value
        if abs(direct - inferred) < tolerance / 2 and not math.isnan(dissolved):
            self._supersaturation.update(dissolved / inferred, dt)
        if not self.blame.disagree(direct - inferred, tolerance):
            return ""
        referee = first_known(dissolved / self._supersaturation.value, self._accepted.value)
        is_nearer = abs(direct - referee) < abs(inferred - referee)
        return tags.TEMPERATURE if is_nearer else tags.SATURATION
