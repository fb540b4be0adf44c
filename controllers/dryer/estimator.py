"""A UKF over the whole web: its profiles and thickness, the air, and the model's errors."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from controllers.controller import Sample, SolveError
from controllers.dryer import readings
from controllers.dryer.model import Array, Belief, Conditions, WebModel
from controllers.dryer.tuning import EstimatorTuning
from controllers.nonlinear.ukf import Ukf
from plant_sim import Tag
from plant_sim.dryer import layout
from plant_sim.drying import Parcel

_SENSORS = layout.SOLVENT + layout.TEMPERATURE + layout.AIR_TEMPERATURE
# A filter told that a sensor is perfect would chase the model's own rounding.
_LEAST_NOISE = np.repeat([2e-4, 0.05], [layout.POINTS, layout.POINTS + layout.ZONES])
_ERRORS = len(Conditions._fields)


class WebEstimator:
    """One filter for all parcels, so that every sensor informs the errors that they share.

    Positive quantities are filtered as logarithms. Points ahead of the leading tip hold
    imagined film that nothing measures, and that the controller ignores.
    """

    def __init__(self, model: WebModel, tags: Mapping[str, Tag], tuning: EstimatorTuning) -> None:
        self._model, self._tuning = model, tuning
        self._noise = np.maximum([tags[name].noise for name in _SENSORS], _LEAST_NOISE)
        self._ukf: Ukf | None = None
        self._time_s = 0.0
        self.reached = 0
        """How many points have film."""

        errors = np.array([*[tuning.transfer_error] * 3, tuning.vapour_error, tuning.feed_error])
        kelvins = tuning.temperature_drift_k
        self._prior = self._covariance(1.0, errors, 0.1, 2.0, 1e-3)
        self._drift = self._covariance(
            kelvins, tuning.drift * errors, tuning.solvent_drift, kelvins, 1e-5
        )
        self._upset = self._covariance(kelvins, errors, 0.02, kelvins, 1e-3)

    def update(self, sample: Sample) -> None:
        """Catch up with ``sample``. After a `SolveError` the next sample starts afresh."""
        intervals = round((sample.time_s - self._time_s) / self._model.interval_s)
        if self._ukf is not None and intervals == 0:
            return
        previous, self._ukf, self._time_s = self._ukf, None, sample.time_s
        seen = readings.points_reached(sample)
        carried_on = previous is not None and intervals > 0
        self.reached = min(max(seen, self.reached + intervals if carried_on else 0), layout.POINTS)
        if previous is None or not 0 < intervals < layout.POINTS:
            ukf = self._first(sample)
        else:
            ukf = self._next(previous, sample, intervals)
        errors = ukf.mean[layout.ZONES : layout.ZONES + _ERRORS]
        if not np.all(np.abs(errors) < 5):
            raise SolveError("the estimator diverged: no plausible model explains the readings")
        self._ukf = ukf

    def forget(self) -> None:
        """Start afresh at the next sample."""
        self._ukf = None

    def belief(self) -> Belief:
        """The best estimate, as of the last sample."""
        if self._ukf is None:
            raise SolveError("the estimator has no estimate")
        return self._unpack(self._ukf.mean)

    def estimates(self) -> dict[str, float]:
        """Values for the dryer's estimate tags."""
        if self._ukf is None:
            return {}
        _, conditions, web = self.belief()
        return {
            **readings.film_estimates(self._model, web, self.reached),
            layout.ESTIMATED_HEAT_TRANSFER: float(conditions.heat_transfer_factor),
            layout.ESTIMATED_MASS_TRANSFER: float(conditions.mass_transfer_factor),
            layout.ESTIMATED_DIFFUSIVITY: float(conditions.diffusivity_factor),
            layout.ESTIMATED_AIR_VAPOUR: float(conditions.air_vapour_pa),
            layout.ESTIMATED_FEED_SOLVENT: float(conditions.feed_solvent),
        }

    def _first(self, sample: Sample) -> Ukf:
        web = readings.web_from(self._model, sample)
        mean = _pack(readings.air_temperatures(sample), np.zeros(_ERRORS), web)
        ukf = Ukf(mean, self._prior)
        self._correct(ukf, sample)
        return ukf

    def _next(self, previous: Ukf, sample: Sample, intervals: int) -> Ukf:
        # Slow drift filters noise well but follows a step badly. When the readings do not fit,
        # take the interval again, supposing that conditions jumped at its start.
        transition = partial(self._transition, readings.air_setpoints(sample))
        for covariance in (previous.covariance, previous.covariance + self._upset):
            ukf = Ukf(previous.mean, covariance)
            for _ in range(intervals):
                ukf.predict(transition, self._drift)
            if self._correct(ukf, sample) < self._tuning.upset_surprise:
                break
        return ukf

    def _correct(self, ukf: Ukf, sample: Sample) -> float:
        return ukf.update(self._sensors, readings.good_values(sample, _SENSORS), self._noise)

    def _transition(self, setpoints: Array, states: Array) -> Array:
        air, conditions, web = self._unpack(states)
        return _pack(
            self._model.air_after(air.T, setpoints).T,
            states[layout.ZONES : layout.ZONES + _ERRORS],
            self._model.advance(web, air, setpoints, conditions),
        )

    def _sensors(self, states: Array) -> Array:
        air, _, web = self._unpack(states)
        return np.concatenate([self._model.film.solvent(web), web.temperature, air])

    def _unpack(self, states: Array) -> Belief:
        air, errors, parcels = np.split(states, [layout.ZONES, layout.ZONES + _ERRORS])
        heat, mass, diffusivity, vapour, feed = np.exp(errors)
        nominal, material = self._model.nominal, self._model.film.material
        feed_solvent = material.mass_fraction(feed * material.ratio(nominal.feed_solvent))
        logs = Parcel.from_flat(list(parcels.reshape(-1, layout.POINTS, *states.shape[1:])))
        return Belief(
            air,
            Conditions(heat, mass, diffusivity, vapour * nominal.air_vapour_pa, feed_solvent),
            Parcel(list(np.exp(logs.ratios)), logs.temperature, np.exp(logs.dry_thickness)),
        )

    def _covariance(
        self, air: float, errors: Array, solvent: float, temperature: float, dry_thickness: float
    ) -> Array:
        """From standard deviations. A parcel's nodes err mostly together."""
        nodes = self._model.film.nodes
        parcel = np.diag([*[(solvent / 10) ** 2] * nodes, temperature**2, dry_thickness**2])
        parcel[:nodes, :nodes] += solvent**2
        shared = np.diag([*[air**2] * layout.ZONES, *errors**2])
        web = np.kron(parcel, np.eye(layout.POINTS))
        corner = np.zeros((len(shared), len(web)))
        return np.block([[shared, corner], [corner.T, web]])


def _pack(air: Array, errors: Array, web: Parcel) -> Array:
    logs = Parcel(list(np.log(web.ratios)), web.temperature, np.log(web.dry_thickness))
    return np.concatenate([air, errors, *logs.flat()])
