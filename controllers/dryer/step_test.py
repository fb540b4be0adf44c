"""The open-loop tests, run on the model, from which the PI is tuned."""

import numpy as np

from controllers.dryer.model import WebModel
from controllers.pid import FirstOrderDeadTime
from plant_sim.dryer import layout
from plant_sim.dryer.parameters import AIR_HIGH_K, AIR_LOW_K

_STEP_K = 1.0


def steady_air_temperature(model: WebModel, exit_solvent: float) -> float:
    """The one temperature for all zones that gives this exit solvent, or the nearer bound."""
    temperatures = np.linspace(AIR_HIGH_K, AIR_LOW_K, 181)
    webs = model.steady(np.tile(temperatures, (layout.ZONES, 1)), model.nominal)
    return float(np.interp(exit_solvent, model.film.solvent(webs)[-1], temperatures))


def step_test(model: WebModel, air_temperature: float) -> FirstOrderDeadTime:
    """Step all zones together, and fit the exit solvent's answer by Smith's two-point method."""
    air = np.full(layout.ZONES, air_temperature)
    setpoints = air + _STEP_K
    web = model.steady(air, model.nominal)
    solvent = [model.film.solvent(web)[-1]]
    for _ in range(layout.POINTS + 2):
        web = model.advance(web, air, setpoints, model.nominal)
        air = model.air_after(air, setpoints)
        solvent.append(model.film.solvent(web)[-1])
    change = np.array(solvent) - solvent[0]
    if not change[-1] < 0:
        raise ValueError("the PI cannot be tuned: in its model, warmer air gives no drier film")

    progress = np.maximum.accumulate(change / change[-1])
    early_s, late_s = np.interp([0.283, 0.632], progress, np.arange(len(change))) * model.interval_s
    lag_s = min(1.5 * (late_s - early_s), late_s)
    return FirstOrderDeadTime(float(change[-1] / _STEP_K), float(lag_s), float(late_s - lag_s))
