"""The dryer's filter and web, as their libraries would ordinarily compute them."""

from itertools import pairwise

import casadi
import numpy as np
from filterpy.kalman import MerweScaledSigmaPoints, UnscentedKalmanFilter, unscented_transform
from scipy.integrate import solve_ivp

from controllers.nonlinear.compiled import Compiled
from plant_sim.dryer import DryerParameters, layout
from plant_sim.dryer.formulation import formulation
from plant_sim.drying import Film, Parcel, Surroundings


class PointByPointUkf:
    """Stock filterpy behind `Ukf`'s methods. The model gets one sigma point at a time."""

    def __init__(self, mean: np.ndarray, covariance: np.ndarray) -> None:
        size = len(mean)
        points = MerweScaledSigmaPoints(size, alpha=size**-0.5, beta=2.0, kappa=0.0)
        self._filter = UnscentedKalmanFilter(size, 1, dt=1.0, hx=None, fx=None, points=points)
        self._filter.x, self._filter.P = mean.copy(), covariance.copy()

    @property
    def mean(self) -> np.ndarray:
        return self._filter.x.copy()

    @property
    def covariance(self) -> np.ndarray:
        return self._filter.P

    @property
    def gain(self) -> np.ndarray:
        return self._filter.K

    def predict(self, transition, process_noise: np.ndarray) -> None:
        self._filter.Q = process_noise
        self._filter.predict(fx=lambda state, _: transition(state))

    def expect(self, sensors, deviations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ukf = self._filter
        readings = np.array([sensors(state) for state in ukf.points_fn.sigma_points(ukf.x, ukf.P)])
        return unscented_transform(readings, ukf.Wm, ukf.Wc, np.diag(deviations**2))

    def update(self, sensors, readings: np.ndarray, deviations: np.ndarray) -> float:
        ukf, good = self._filter, np.isfinite(readings)
        # There are no sigma points before the first prediction.
        ukf.sigmas_f = ukf.points_fn.sigma_points(ukf.x, ukf.P)
        noise = np.diag(deviations[good] ** 2)
        ukf.update(readings[good], R=noise, hx=lambda state: sensors(state)[good])
        return (ukf.y @ ukf.SI @ ukf.y - good.sum()) / np.sqrt(2 * good.sum())


class ParcelOde:
    """The plant's equations on its grid, for scipy, with compiled rates and exact Jacobian."""

    def __init__(self, parameters: DryerParameters, air: np.ndarray, setpoints: np.ndarray) -> None:
        self.film = Film(formulation(parameters), parameters.nodes)
        self._parameters, self._air, self._setpoints = parameters, air, setpoints
        state, given = casadi.SX.sym("state", parameters.nodes + 1), casadi.SX.sym("given", 4)
        time_s = casadi.SX.sym("time_s")
        dry_thickness, start, setpoint, mass_transfer = casadi.vertsplit(given)
        around = Surroundings(
            setpoint + (start - setpoint) * casadi.exp(-time_s / parameters.heater_lag_s),
            parameters.air_vapour_pa,
            mass_transfer,
            parameters.heat_transfer,
        )
        parcel = Parcel.from_flat([*casadi.vertsplit(state), dry_thickness])
        rates = casadi.vertcat(*_rates(self.film, parcel, around))
        self._rates, self._jacobian = (
            Compiled(casadi.Function("ode", [time_s, state, given], [casadi.densify(result)]))
            for result in (rates, casadi.jacobian(rates, state).T)
        )

    def travel(
        self, parcel: np.ndarray, age_s: float, dt: float, rtol: float, method: str = "BDF"
    ) -> np.ndarray:
        """A flat parcel ``dt`` later. The solver restarts only at a zone boundary."""
        speed = layout.LENGTH_M / self._parameters.residence_s
        crossings = (start / speed - age_s for start in layout.ZONE_STARTS_M)
        state, size = parcel[:-1], len(parcel) - 1
        for span in pairwise([0.0, *(at for at in crossings if 1e-6 < at < dt - 1e-6), dt]):
            zone = layout.zone_at((age_s + sum(span) / 2) * speed)
            mass_transfer = self._parameters.mass_transfer[zone]
            given = np.array([parcel[-1], self._air[zone], self._setpoints[zone], mass_transfer])
            state = solve_ivp(
                lambda *arguments: self._rates(*arguments)[0],
                span,
                state,
                method,
                jac=lambda *arguments: self._jacobian(*arguments)[0].reshape(size, size),
                args=(given,),
                rtol=rtol,
                atol=rtol * 1e-3,
            ).y[:, -1]
        return np.append(state, parcel[-1])


def _rates(film: Film, parcel: Parcel, air: Surroundings) -> list:
    material, ratios, depth = film.material, parcel.ratios, parcel.dry_thickness
    nodes = 1 - np.linspace(1, 0, film.nodes) ** 2
    widths = np.diff([0, *(nodes[1:] + nodes[:-1]) / 2, 1]).tolist()
    faces = [(below + above) / 2 for below, above in pairwise(ratios)]
    diffusivities = material.diffusivity(faces, parcel.temperature)
    flux = film.flux(parcel, air)
    upward = [0.0]
    for at, gap in enumerate(np.diff(nodes).tolist()):
        gradient = (ratios[at + 1] - ratios[at]) / (gap * depth)
        upward.append(-diffusivities[at] / (1 + faces[at]) ** 2 * gradient)
    upward.append(flux / material.solvent_density)
    heat = air.heat_transfer * (air.temperature - parcel.temperature)
    heat -= flux * material.latent_heat(parcel.temperature)
    return [
        *((upward[at] - upward[at + 1]) / (width * depth) for at, width in enumerate(widths)),
        heat / (film.mass(parcel) * material.heat_capacity),
    ]
