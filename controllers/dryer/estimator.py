"""A UKF over the whole web: its profiles and thickness, the heaters, and the model's errors."""

import math
from functools import partial
from typing import Any

import numpy as np

from controllers.controller import Sample, Setup, SolveError
from controllers.dryer import readings
from controllers.dryer.air import AirLog, Leg
from controllers.dryer.heaters import Heaters
from controllers.dryer.model import Array, Belief, Conditions, WebModel
from controllers.dryer.screening import Screening
from controllers.dryer.tuning import EstimatorTuning
from controllers.dryer.upsets import Upsets
from controllers.dryer.web_state import AIR, ERRORS, HEATERS, WebState
from controllers.nonlinear.ukf import Ukf
from plant_sim.dryer import layout

# A steady dryer cannot tell a thicker coat from slower transfer, so the coat is taken as given
# until the edge of a new one is seen to travel.
_COAT_ERROR = 0.002
_DOUBTED_DEVIATIONS = 2.0
_FAN_ERROR = 0.05
_FEED_JUMP, _COAT_JUMP, _FAN_JUMP = 0.2, 0.1, 0.2
# A heater this far off is watched by the thermometers alone. Any other is taken to obey.
_ASTRAY_K = 0.4
_ODDEST_PARCEL = 0.3


class WebEstimator:
    """One filter for all parcels, so that every sensor informs the errors that they share.

    Points ahead of the leading tip hold imagined film that nothing measures, and that the
    controller ignores.
    """

    def __init__(self, model: WebModel, setup: Setup[Any, Any], tuning: EstimatorTuning) -> None:
        self._model, self._setup, self._tuning = model, setup, tuning
        self._state = state = WebState(model)
        self._noise = readings.noise(setup.tags, readings.SENSORS)
        self.forget()

        shared = [*[tuning.transfer_error] * 3, tuning.vapour_error]
        errors = np.array([*shared, tuning.feed_error, _COAT_ERROR, *[_FAN_ERROR] * 2])
        # A column a kind. The last changes mass transfer in zone 1, and undoes that in the others.
        self._error_jumps = np.column_stack(
            [
                np.diag([*shared, _FEED_JUMP, _COAT_JUMP, *[_FAN_JUMP] * 2]),
                _FAN_JUMP * np.array(Conditions(0, 1, 0, 0, 0, 0, -1, -1)),
            ]
        )
        kelvins = tuning.temperature_drift_k
        self._prior = state.covariance(
            air=2.0, heaters=0.1, errors=errors, solvent=0.1, temperature=2.0, dry_thickness=1e-3
        )
        self._drift = state.covariance(
            air=kelvins,
            errors=tuning.drift * errors,
            solvent=tuning.solvent_drift,
            temperature=kelvins,
            dry_thickness=1e-5,
        )
        self._unforeseen = state.covariance(errors=errors, solvent=0.05, temperature=0.5)

    def forget(self) -> None:
        """Start afresh at the next sample."""
        self._ukf: Ukf | None = None
        self._screening = Screening(self._tuning.upset_surprise)
        self.heaters = Heaters(self._setup.tags, self._setup.period_s)
        self.tip = 0.0
        """How far the film has got, in points."""

    def update(self, sample: Sample) -> bool:
        """Whether the estimate moved on, as it does once a cycle. Raises `SolveError`."""
        previous, self._ukf = self._ukf, None
        if previous is None or not self._log.reaches(sample.time_s):
            ukf = self._first(sample)
        else:
            self._log.note(sample.time_s, readings.air_setpoints(sample))
            if not self._log.is_due:
                self._ukf = previous
                return False
            ukf = self._predict(previous, readings.air_setpoints(sample))
        self.tip = min(max(self.tip, readings.points_reached(sample)), layout.POINTS)
        ukf = self._correct(ukf, sample)
        if not np.all(np.abs(ukf.mean[ERRORS]) < 5):
            raise SolveError("the estimator diverged: no plausible model explains the readings")
        self._ukf = ukf
        return True

    def belief(self) -> Belief:
        """The best estimate, as of the last cycle."""
        if self._ukf is None:
            raise SolveError("the estimator has no estimate")
        mean, state = self._ukf.mean, self._state
        return Belief(self._log.air + mean[AIR], state.conditions(mean), state.web(mean))

    def heater_offsets(self) -> Array:
        """How far each heater is from obeying its set point."""
        return np.zeros(layout.ZONES) if self._ukf is None else self._ukf.mean[HEATERS]

    def thickness_doubt(self) -> float:
        """The share by which film may be thicker than estimated, since its coat has jumped."""
        if self._ukf is None:
            return 0.0
        variances = Conditions(*np.diag(self._ukf.covariance)[ERRORS])
        added = max(variances.wet_thickness_factor - _COAT_ERROR**2, 0.0)
        return _DOUBTED_DEVIATIONS * math.sqrt(added)

    def alarms(self) -> list[str]:
        """The sensors that are left out, and the heaters that do not follow."""
        return self._screening.suspects.alarms() + self.heaters.alarms()

    def estimates(self) -> dict[str, float]:
        """Values for the dryer's estimate tags."""
        if self._ukf is None:
            return {}
        _, conditions, web = self.belief()
        return {
            **readings.film_estimates(self._model, web, self.tip),
            layout.ESTIMATED_HEAT_TRANSFER: float(conditions.heat_transfer_factor),
            layout.ESTIMATED_MASS_TRANSFER: float(conditions.mass_transfer_factor),
            layout.ESTIMATED_DIFFUSIVITY: float(conditions.diffusivity_factor),
            layout.ESTIMATED_AIR_VAPOUR: float(conditions.air_vapour_pa),
            layout.ESTIMATED_FEED_SOLVENT: float(conditions.feed_solvent),
        }

    def _first(self, sample: Sample) -> Ukf:
        self.tip, self._setpoints = 0.0, readings.air_setpoints(sample)
        self._log = AirLog(self._model, self._setup.period_s, sample.time_s, self._setpoints)
        self._upsets = Upsets(self._state.size, self._error_jumps)
        self._were_used = np.ones(len(readings.SENSORS), dtype=bool)
        return Ukf(self._state.of(readings.web_from(self._model, sample)), self._prior)

    def _predict(self, previous: Ukf, setpoints: Array) -> Ukf:
        mean, move = previous.mean, np.abs(setpoints - self._setpoints)
        self._setpoints = setpoints
        is_astray = (np.abs(mean[HEATERS]) > _ASTRAY_K) | ~self.heaters.follow
        mean[HEATERS] *= np.where(is_astray, 1.0, 0.5)
        doubt = np.where(is_astray, move + 0.3 * np.abs(mean[HEATERS]) + 0.1, 0.05 * move + 0.01)
        ukf = Ukf(mean, previous.covariance + self._state.covariance(heaters=doubt))
        for leg in self._log.take_legs():
            transition = partial(self._state.after, leg)
            self._upsets.follow(transition, ukf.mean)
            ukf.predict(transition, leg.share * self._drift + self._blur(leg, ukf.mean))
            self.tip += leg.share
        return ukf

    def _blur(self, leg: Leg, mean: Array) -> Array | float:
        """After part of an interval, the film at a point is like either of two parcels."""
        if math.isclose(leg.share, 1):
            return 0.0
        change = (self._state.after(leg, mean) - mean) / leg.share
        return leg.share * (1 - leg.share) * self._state.by_parcel(change)

    def _correct(self, ukf: Ukf, sample: Sample) -> Ukf:
        values = readings.good_values(sample, readings.SENSORS)
        values[-layout.ZONES :] = readings.air_temperatures(sample, self.tip)
        sensors = partial(self._state.readings, self._log.air)
        upsets = self._upsets.causes(sensors, ukf.mean)

        expected, spread = ukf.expect(sensors, self._noise)
        found = self._screening.find(values - expected, spread, upsets)
        if not found.is_explained:
            ukf = Ukf(ukf.mean, ukf.covariance + self._unforeseen)
            expected, spread = ukf.expect(sensors, self._noise)
            found = self._screening.find(values - expected, spread, upsets)
            found = found._replace(is_explained=False)
        used = self._screening.review(found, expected, values - expected, spread, upsets)

        # Slow drift filters noise well but follows a step badly, so a step is let in at once.
        if found.upsets:
            ukf = self._upsets.admit(found.upsets, ukf)
        else:
            among_used = spread[np.ix_(used, used)]
            self._upsets.weigh(upsets.signatures[used], (values - expected)[used], among_used)
        # One odd reading may be one odd parcel, which the next gauge must then be able to correct.
        is_odd, self._were_used = (found.faulty & self._were_used)[: layout.POINTS], used
        if is_odd.any():
            oddness = np.minimum(np.abs(values / expected - 1)[: layout.POINTS], _ODDEST_PARCEL)
            odd = self._state.covariance(solvent=np.where(is_odd, oddness, 0.0))
            ukf = Ukf(ukf.mean, ukf.covariance + odd)
        if used.any():
            ukf.update(sensors, np.where(used, values, math.nan), self._noise)
            self._upsets.absorb(upsets.signatures[used], ukf.gain)

        air = np.where(used[-layout.ZONES :], self._log.air + ukf.mean[AIR], math.nan)
        self.heaters.judge(air, self._log.air)
        return ukf
