"""The estimator's state as one vector, and how it moves. A second axis holds cases."""

import numpy as np
from numpy.typing import ArrayLike

from controllers.dryer.air import Leg
from controllers.dryer.model import Array, Conditions, WebModel
from plant_sim.dryer import layout
from plant_sim.dryer.heater import air_after, mean_air
from plant_sim.drying import Parcel

AIR = slice(0, layout.ZONES)
"""How far each zone's air is from that of a healthy heater."""
HEATERS = slice(AIR.stop, AIR.stop + layout.ZONES)
"""How far the set point that each heater obeys is from the one it was given."""
ERRORS = slice(HEATERS.stop, HEATERS.stop + len(Conditions._fields))
"""The logarithm of each of the `Conditions` over the model's."""
WEB = slice(ERRORS.stop, None)
"""Each of a parcel's values by point. Those that must stay positive are logarithms."""


class WebState:
    """Between the vector and the model."""

    def __init__(self, model: WebModel) -> None:
        self._model = model
        self.size = WEB.start + (model.film.nodes + 2) * layout.POINTS
        points = np.arange(self.size - WEB.start) % layout.POINTS
        self._of_one_parcel = np.equal.outer(points, points)

    def of(self, web: Parcel) -> Array:
        """The state with this web, and nothing wrong."""
        return np.concatenate([np.zeros(WEB.start), _logs(web)])

    def conditions(self, states: Array) -> Conditions:
        heat, mass, diffusivity, vapour, feed, *rest = np.exp(states[ERRORS])
        nominal, material = self._model.nominal, self._model.film.material
        feed_solvent = material.mass_fraction(feed * material.ratio(nominal.feed_solvent))
        return Conditions(
            heat, mass, diffusivity, vapour * nominal.air_vapour_pa, feed_solvent, *rest
        )

    def web(self, states: Array) -> Parcel:
        logs = Parcel.from_flat(list(states[WEB].reshape(-1, layout.POINTS, *states.shape[1:])))
        return Parcel(list(np.exp(logs.ratios)), logs.temperature, np.exp(logs.dry_thickness))

    def readings(self, healthy_air: Array, states: Array) -> Array:
        """What each sensor would show."""
        web, air = self.web(states), (healthy_air + states[AIR].T).T
        return np.concatenate([self._model.film.solvent(web), web.temperature, air])

    def after(self, leg: Leg, states: Array) -> Array:
        model, air, heaters = self._model, states[AIR], states[HEATERS]
        leg_s, lag_s = leg.share * model.interval_s, model.parameters.heater_lag_s
        dt = leg_s / model.steps
        means = [
            (healthy + mean_air(air, heaters, step * dt, dt, lag_s).T).T
            for step, healthy in enumerate(leg.means)
        ]
        web = model.travel(self.web(states), np.array(means), self.conditions(states), leg.share)
        air = air_after(air, heaters, leg_s, lag_s)
        return np.concatenate([air, heaters, states[ERRORS], _logs(web)])

    def covariance(
        self,
        *,
        air: ArrayLike = 0.0,
        heaters: ArrayLike = 0.0,
        errors: ArrayLike = 0.0,
        solvent: ArrayLike = 0.0,
        temperature: float = 0.0,
        dry_thickness: float = 0.0,
    ) -> Array:
        """From standard deviations. A parcel's nodes err mostly together."""
        nodes = self._model.film.nodes
        together, alone = np.zeros((2, self.size))
        alone[AIR], alone[HEATERS], alone[ERRORS] = air, heaters, errors
        together[WEB].reshape(-1, layout.POINTS)[:nodes] = solvent
        alone[WEB].reshape(-1, layout.POINTS)[nodes:] = [[temperature], [dry_thickness]]
        return self.by_parcel(together) + np.diag(alone**2 + (together / 10) ** 2)

    def by_parcel(self, change: Array) -> Array:
        """The covariance if each parcel may be off by its part of ``change``, on its own."""
        covariance = np.zeros((self.size, self.size))
        covariance[WEB, WEB] = np.outer(change[WEB], change[WEB]) * self._of_one_parcel
        return covariance


def _logs(web: Parcel) -> Array:
    logs = Parcel(list(np.log(web.ratios)), web.temperature, np.log(web.dry_thickness))
    return np.concatenate(logs.flat())
