"""The plant's own mixer equations, fed with flows that the controller knows."""

import math

from controllers.purification.filters import Lag
from plant_sim.powder import Mixer
from plant_sim.purification import PurificationParameters

LEAST_FLOW = 1e-4
"""kg/s. Noise can make a flow negative, and a ratio needs something to divide by."""


class MixerCopy:
    """It starts at rest on its first feeds. Its values lag as the real readings do."""

    def __init__(
        self, model: PurificationParameters, fraction_lag_s: float = 0, holdup_lag_s: float = 0
    ) -> None:
        self._mixer, self._rpm = Mixer(model.mixer), model.mixer_rpm
        self._fraction, self._holdup = Lag(fraction_lag_s), Lag(holdup_lag_s)
        self.api = self.total = self.fraction = self.holdup = math.nan

    def update(self, api: float, total: float, weir_mm: float, dt: float) -> None:
        """The feeds are in kg/s, as they are at the end of ``dt``."""
        api = max(api, LEAST_FLOW)
        total = max(total, api)
        if math.isnan(self.api):
            self._mixer.settle(api, total - api, self._rpm, weir_mm)
        else:
            mean_api, mean_total = (api + self.api) / 2, (total + self.total) / 2
            steps = math.ceil(dt)
            for _ in range(steps):
                self._mixer.advance(mean_api, mean_total - mean_api, self._rpm, dt / steps, weir_mm)
        self.api, self.total = api, total
        self.fraction = self._fraction.update(self._mixer.api_fraction, dt)
        self.holdup = self._holdup.update(self._mixer.holdup, dt)
