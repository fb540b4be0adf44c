"""The mixer's five sensors, with a stand-in for any one that is Bad or left out."""

import math
from collections.abc import Mapping

from controllers.controller import Sample
from controllers.purification.api_balance import ApiBalance, MeterDoubt
from controllers.purification.filters import Lag, Mean, first_known
from controllers.purification.mixer_copy import LEAST_FLOW, MixerCopy
from controllers.purification.powder_balance import PowderBalance
from controllers.signals import reading
from plant_sim import Tag
from plant_sim.purification import PurificationParameters, tags
from plant_sim.purification.plant import SUPPLY_LAGS_S

API_FILTER_S = 4.0
_SMOOTHING_S, _LEARNING_S = 10.0, 100.0


class MixerSensors:
    """Flows are in kg/s."""

    def __init__(
        self,
        known: Mapping[str, Tag],
        model: PurificationParameters,
        period_s: float,
        api: float,
        is_checked: bool,
    ) -> None:
        """``api`` is the flow to assume until one has been measured."""
        lags_s = known[tags.API_FRACTION].lag_s, known[tags.HOLDUP].lag_s + SUPPLY_LAGS_S[tags.WEIR]
        self._metered, self._inferred = MixerCopy(model, *lags_s), MixerCopy(model, *lags_s)
        # The mixer as it would be if the feeder and the weir did as they are told.
        self._commanded = MixerCopy(model, *lags_s)
        self._api_balance = ApiBalance(known, self._metered, self._inferred)
        self._powder_balance, self._doubt = PowderBalance(known, period_s), MeterDoubt(known)
        self.blames = self._api_balance.blame, self._powder_balance.blame
        self._demanded, self._api = Lag(SUPPLY_LAGS_S[tags.EXCIPIENT]), Mean(API_FILTER_S)
        self._surplus, self._kg_per_mm = Mean(_SMOOTHING_S), model.mixer.retained_kg_per_mm
        self._feeder_factor, self._is_checked = model.feeder_factor, is_checked
        self.api = api
        self.fraction = self.holdup = self.total = self.demanded = math.nan
        self.weir_mm = math.nan
        """The height at which the model would hold what the mixer does."""
        self.excipient = self.unexplained_kg = math.nan
        """What the feeder delivers, and the hold-up that flows and weir do not account for.

        These two have no stand-in, because they are to show what an actuator really does.
        """

    def update(self, sample: Sample, dt: float, feeder_follows: bool) -> None:
        of_api, of_powder = self.blames
        metered, inflow = reading(sample, tags.API_INFLOW), reading(sample, tags.INFLOW)
        fraction, holdup = reading(sample, tags.API_FRACTION), reading(sample, tags.HOLDUP)
        total = of_powder.screen(tags.INFLOW, inflow)
        demanded = self._demanded.update(sample[tags.EXCIPIENT], dt, was_held=True)
        excipient, weir_mm = self._feeder_factor * demanded, sample[tags.WEIR]
        if self._is_checked:
            self._doubt.update(metered, total, demanded, dt)
        if of_api.named == tags.API_INFLOW:
            self._doubt.settle()
        if of_api.left_out == tags.API_INFLOW:
            api = first_known(total - excipient, self.api)
        else:
            api = first_known(self._doubt.held, metered, total - excipient, self.api)
        self.api = max(self._api.update(api, dt), LEAST_FLOW)

        fed = first_known(total, api + excipient)
        self._metered.update(first_known(metered, api), fed, weir_mm, dt)
        self._inferred.update(fed - excipient, fed, weir_mm, dt)
        self._commanded.update(api, api + excipient, weir_mm, dt)
        if self._is_checked:
            gain = inflow - reading(sample, tags.OUTFLOW)
            surplus = self._surplus.update(inflow - api - excipient, dt)
            self._powder_balance.update(holdup, gain, self._commanded.holdup, surplus, dt)
        holdup = of_powder.screen(tags.HOLDUP, holdup)
        self.holdup = first_known(holdup, self._powder_balance.stand_in(self._commanded.holdup))
        if self._is_checked:
            testable = math.nan if math.isnan(metered + total) else fraction
            self._api_balance.update(testable, self.holdup, dt)
            if feeder_follows and self._api_balance.is_closed and math.isnan(self._doubt.held):
                learned = self._doubt.feeder_factor - self._feeder_factor
                self._feeder_factor += learned * dt / _LEARNING_S
        copy = self._inferred if of_api.left_out == tags.API_INFLOW else self._metered
        self.fraction = first_known(of_api.screen(tags.API_FRACTION, fraction), copy.fraction)
        self.excipient = total - of_api.screen(tags.API_INFLOW, metered)
        self.unexplained_kg = holdup - self._metered.holdup
        self.total, self.demanded = fed, demanded
        self.weir_mm = max(weir_mm + (self.holdup - self._metered.holdup) / self._kg_per_mm, 0.0)
