"""The PI's feedforward, and the film that the model expects of it."""

import numpy as np

from controllers.dryer.air import AirLog
from controllers.dryer.model import WebModel
from controllers.dryer.step_test import SteadyStates
from plant_sim.dryer import layout

_LAGS_TO_SETTLE = 8


class Recipe:
    """Feedback holds the film to what is expected here, or both would make the same move."""

    def __init__(
        self, model: WebModel, steady: SteadyStates, period_s: float, time_s: float, air: float
    ) -> None:
        self._model, self._web = model, steady.web(air)
        self._log = AirLog(model, period_s, time_s, np.full(layout.ZONES, air))
        self._settled_at_s = time_s
        self.air = air
        """The set point of every zone."""

    def solvent(self, point: int) -> float:
        return float(self._model.film.solvent(self._web)[point])

    def is_settling(self, time_s: float) -> bool:
        """Whether its last move is still working through the dryer."""
        return time_s < self._settled_at_s

    def catch_up(self, time_s: float, is_due: bool) -> None:
        """Call at every sample. ``is_due`` keeps its cycles in step with the soft sensor's."""
        self._log.note(time_s, np.full(layout.ZONES, self.air))
        legs = self._log.take_legs() if is_due else []
        since_s = time_s - sum(leg.share for leg in legs) * self._model.interval_s
        for share, means in legs if self.is_settling(since_s) else ():
            self._web = self._model.travel(self._web, means, self._model.nominal, share)

    def move(self, time_s: float, air: float) -> None:
        if air != self.air:
            model = self._model.parameters
            # Twice the residence time, as legs of part of an interval blur the change's end.
            settling_s = 2 * model.residence_s + _LAGS_TO_SETTLE * model.heater_lag_s
            self.air, self._settled_at_s = air, time_s + settling_s
