"""The open-loop tests, run on the model, from which the PI is tuned."""

import numpy as np

from controllers.dryer.model import WebModel
from controllers.pid import FirstOrderDeadTime
from plant_sim.dryer import layout
from plant_sim.dryer.parameters import AIR_HIGH_K, AIR_LOW_K
from plant_sim.drying import Parcel

_STEP_K = 1.0
_AIR_K = np.linspace(AIR_HIGH_K, AIR_LOW_K, 181)
_LEAST_SENSITIVITY = 1e-3


class SteadyStates:
    """The web after a long time with one temperature in all zones, for each that is legal."""

    def __init__(self, model: WebModel) -> None:
        webs = model.steady(np.tile(_AIR_K, (layout.ZONES, 1)), model.nominal)
        self._webs, self._solvent = np.array(webs.flat()), model.film.solvent(webs)
        if not self._solvent[-1, 0] < self._solvent[-1, -1]:
            raise ValueError("the PI cannot be tuned: in its model, warmer air gives no drier film")
        self._sensitivities = -np.gradient(np.log(self._solvent), _AIR_K, axis=1)

    def air_for(self, solvent: float, point: int = -1) -> float:
        """The temperature that gives this solvent, by default at the exit, or the nearer bound."""
        return float(np.interp(solvent, self._solvent[point], _AIR_K))

    def web(self, air: float) -> Parcel:
        place = np.interp(-air, -_AIR_K, np.arange(len(_AIR_K)))
        weights = np.maximum(1 - np.abs(np.arange(len(_AIR_K)) - place), 0)
        return Parcel.from_flat(list(self._webs @ weights))

    def sensitivity(self, point: int, solvent: float) -> float:
        """The share by which one more K dries the film at a point where it holds this much."""
        share = np.interp(solvent, self._solvent[point], self._sensitivities[point])
        return max(float(share), _LEAST_SENSITIVITY)


def step_test(model: WebModel, web: Parcel, air_temperature: float) -> FirstOrderDeadTime:
    """Step all zones from a steady ``web``, and fit the exit solvent by Smith's two points."""
    air = np.full(layout.ZONES, air_temperature)
    setpoints = air + _STEP_K
    solvent = [model.film.solvent(web)[-1]]
    for _ in range(layout.POINTS + 2):
        web = model.advance(web, air, setpoints, model.nominal)
        air = model.air_after(air, setpoints)
        solvent.append(model.film.solvent(web)[-1])
    change = np.array(solvent) - solvent[0]
    progress = np.maximum.accumulate(change / change[-1])
    early_s, late_s = np.interp([0.283, 0.632], progress, np.arange(len(change))) * model.interval_s
    lag_s = min(1.5 * (late_s - early_s), late_s)
    return FirstOrderDeadTime(float(change[-1] / _STEP_K), float(lag_s), float(late_s - lag_s))
