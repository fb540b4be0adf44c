"""Ratio control, which makes the blend look to a controller as it does at the nominal point."""

from controllers.purification.mixer_copy import MixerCopy
from plant_sim.purification import Purification, PurificationParameters, tags

# Of API in the mixer's feed. They leave room to overdrive every legal target.
_LEANEST, _RICHEST = 0.05, 0.5


class Ratio:
    """The controller's demand is an excipient flow at the nominal point, in kg/s.

    It stands for a fraction of API in the feed, along the tangent at that point. So the loop's
    gain is the same at any target and any flow of crystals.
    """

    def __init__(self, model: PurificationParameters) -> None:
        plant = Purification(model)
        self.nominal = plant.read() | {t.name: t.initial for t in plant.tags() if t.initial}
        """The model's values at rest, by tag."""
        self._factor = model.feeder_factor
        self._fraction, self._total = tags.NOMINAL[tags.API_FRACTION], self.nominal[tags.INFLOW]
        self._rest = self._total * (1 - self._fraction) / self._factor
        self._slope = -self._factor * self._fraction / self._total
        self.low, self.high = self._demand_for(_RICHEST), self._demand_for(_LEANEST)

    def excipient(self, demand: float, api: float) -> float:
        """What to ask of the feeder."""
        fraction = self._fraction + self._slope * (demand - self._rest)
        return api * (1 / min(max(fraction, _LEANEST), _RICHEST) - 1) / self._factor

    def demand(self, excipient: float, api: float) -> float:
        """The inverse of `excipient`."""
        return self._demand_for(self.fraction(excipient, api))

    def fraction(self, excipient: float, api: float) -> float:
        """Of API in the feed, if the feeder delivers as the model says."""
        return api / (api + self._factor * excipient)

    def _demand_for(self, fraction: float) -> float:
        return self._rest + (fraction - self._fraction) / self._slope


class Predictor:
    """Smith's predictor, for the part of the mixer's residence time that is not nominal.

    That time varies tenfold over the legal targets, and no one tuning could suit them all.
    """

    def __init__(self, model: PurificationParameters, ratio: Ratio, lag_s: float) -> None:
        self._nominal, self._present = MixerCopy(model, lag_s), MixerCopy(model, lag_s)
        self._total, self._weir_mm = ratio.nominal[tags.INFLOW], ratio.nominal[tags.WEIR]

    def correction(self, fraction: float, total: float, weir_mm: float, dt: float) -> float:
        """What to add to the analyser's reading, given the mixer's feed. It is zero at rest."""
        self._nominal.update(fraction * self._total, self._total, self._weir_mm, dt)
        self._present.update(fraction * total, total, weir_mm, dt)
        return self._nominal.fraction - self._present.fraction
