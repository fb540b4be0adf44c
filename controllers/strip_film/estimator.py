"""A UKF on the balance: the film's profile and solids, and the model's errors."""

import math
from collections.abc import Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from controllers.controller import Sample, SolveError
from controllers.nonlinear.ukf import Array, Ukf
from controllers.signals import reading
from controllers.strip_film.recipes import fresh
from controllers.strip_film.tuning import StripFilmNmpcTuning
from plant_sim import Tag
from plant_sim.drying import Film, Parcel, Value
from plant_sim.strip_film import StripFilmParameters, tags
from plant_sim.strip_film.channel import surroundings

_SENSORS = (tags.WEIGHT, tags.TEMPERATURE)
# A filter told that a sensor is perfect would chase the model's own rounding.
_LEAST_NOISE = (2e-6, 0.05)
_STEP_S = 10.0
_MAX_STEPS = 60
_WATER_DRIFT = 0.003
_TEMPERATURE_DRIFT_K = 0.2
_SAME_BATCH_S = 2.0
"""How far the batch's clock may stray from the sample's before it means another film."""
_JOINING_ERROR = 0.1
_SURPRISE = 4.0
_TRANSFER = -2
# The sizes of jump to try, in first errors of the transfer. The last is that of a stuck fan.
_JUMPS = (0.0, 1.0, 5.0)
_SAMPLES_TO_BELIEVE_A_FALL = 4


class Belief(NamedTuple):
    """A film, and the factors on the model's transfer and diffusivity."""

    parcel: Parcel
    transfer: Value
    mobility: Value


class FilmEstimator:
    """Filters logarithms, which keeps everything positive. Transfer carries from film to film."""

    def __init__(
        self,
        film: Film,
        model: StripFilmParameters,
        known_tags: Mapping[str, Tag],
        tuning: StripFilmNmpcTuning,
    ) -> None:
        self._film, self._model, self._tuning = film, model, tuning
        self._noise = np.maximum([known_tags[name].noise for name in _SENSORS], _LEAST_NOISE)
        self._is_weight_noisy = known_tags[tags.WEIGHT].noise > 0
        drifts = [_TEMPERATURE_DRIFT_K / 300, 1e-5, tuning.transfer_drift, 0.01]
        self._drift = np.diag(np.square([_WATER_DRIFT] * film.nodes + drifts))
        self.forget()

    def forget(self) -> None:
        """Drop all that was learnt."""
        self._ukf: Ukf | None = None
        self._log_transfer, self.transfer_error = 0.0, self._tuning.transfer_error
        self._time_s = self._loaded_at_s = -math.inf
        self._weight = math.nan
        self._log_transfer_before, self._samples_in_doubt = 0.0, 0

    def update(self, sample: Sample) -> None:
        """Catch up with ``sample``. Raises `SolveError` if it cannot tell which film is in."""
        if not sample.is_good(tags.CLOCK):
            raise SolveError(f"{tags.CLOCK} is bad, so a new film could come unnoticed")
        try:
            self._follow(sample, sample[tags.CLOCK])
        except SolveError:
            self.forget()
            raise

    def belief(self) -> Belief:
        """The film on the balance or, between batches, the one to come."""
        # One false weight looks like a fall in transfer, and must not turn the air up.
        before = self._log_transfer_before if self._samples_in_doubt else -math.inf
        transfer = math.exp(max(self._log_transfer, before))
        if self._ukf is None:
            return Belief(fresh(self._film, self._model), transfer, 1.0)
        return _unpack(self._ukf.mean)._replace(transfer=transfer)

    def estimates(self) -> dict[str, float]:
        """Values for the estimate tags."""
        belief = self.belief()
        water = math.nan if self._ukf is None else self._film.solvent(belief.parcel)
        return {
            tags.ESTIMATED_MOISTURE: water / (1 - water),
            tags.ESTIMATED_TRANSFER: belief.transfer,
        }

    def _follow(self, sample: Sample, age_s: float) -> None:
        elapsed_s, self._time_s = sample.time_s - self._time_s, sample.time_s
        previous_s, self._loaded_at_s = self._loaded_at_s, sample.time_s - age_s
        if age_s < 0:
            self._ukf = None
            return
        readings = np.array([reading(sample, name) for name in _SENSORS])
        if self._is_weight_noisy and readings[0] == self._weight:
            # The balance may have frozen, which is known for sure only at the next sample.
            readings[0] = np.nan
        self._weight = sample[tags.WEIGHT]
        same_film = abs(self._loaded_at_s - previous_s) < _SAME_BATCH_S
        if self._ukf is None or not same_film or elapsed_s > _STEP_S * _MAX_STEPS:
            self._ukf = self._begin(sample, age_s, readings[0])
            self._ukf.update(self._expected, readings, self._noise)
        elif elapsed_s > 0:
            self._ukf = self._next(self._ukf, sample, elapsed_s, readings)
        else:
            return
        self._log_transfer = float(self._ukf.mean[_TRANSFER])
        if not abs(self._log_transfer) < math.log(20):
            raise SolveError("the estimator diverged: the readings fit no drying film")
        error = math.sqrt(max(self._ukf.covariance[_TRANSFER, _TRANSFER], 1e-8))
        self.transfer_error = min(error, self._tuning.transfer_error)

    def _next(self, previous: Ukf, sample: Sample, elapsed_s: float, readings: Array) -> Ukf:
        """If the readings do not fit, the transfer is taken to have jumped at the last sample."""
        # After missed samples the air is not known for all that time, so trust falls faster.
        drift = self._drift * max(elapsed_s / (2 * _STEP_S), 1.0) ** 2
        for size in _JUMPS:
            covariance = previous.covariance.copy()
            covariance[_TRANSFER, _TRANSFER] += (size * self._tuning.transfer_error) ** 2
            ukf = Ukf(previous.mean, covariance)
            ukf.predict(partial(self._advance, sample, elapsed_s), drift)
            if ukf.update(self._expected, readings, self._noise) < _SURPRISE:
                break
        if size and not self._samples_in_doubt:
            self._log_transfer_before = self._log_transfer
        if np.isfinite(readings[0]):
            doubt = _SAMPLES_TO_BELIEVE_A_FALL if size else self._samples_in_doubt - 1
            self._samples_in_doubt = max(doubt, 0)
        return ukf

    def _begin(self, sample: Sample, age_s: float, weight: float) -> Ukf:
        """A filter for a film first seen at this age."""
        tuning, nodes = self._tuning, self._film.nodes
        state = np.log([*fresh(self._film, self._model).flat(), math.exp(self._log_transfer), 1.0])
        errors = [0.003, tuning.thickness_error, self.transfer_error, tuning.diffusivity_error]
        covariance = np.diag(np.square([_WATER_DRIFT] * nodes + errors))
        if age_s <= 3 * _STEP_S:
            ukf = Ukf(state, covariance)
            if age_s > 0:
                ukf.predict(partial(self._advance, sample, age_s), self._drift)
            return ukf
        # The air so far is unknown: dry the model until it weighs what the film does.
        # With no weight it stays wet, which errs toward gentle air.
        for _ in range(_MAX_STEPS):
            if not self._expected(state)[0] > weight:
                break
            state = self._advance(sample, _STEP_S, state)
        covariance[:nodes, :nodes] += _JOINING_ERROR**2
        # One weight cannot part water from solids, so lean on the nominal solids.
        covariance[nodes + 1, nodes + 1] /= 10
        return Ukf(state, covariance)

    def _advance(self, sample: Sample, elapsed_s: float, states: Array) -> Array:
        parcel, transfer, mobility = _unpack(states)
        temperature, velocity = sample[tags.AIR_TEMPERATURE], sample[tags.AIR_VELOCITY]
        air = surroundings(self._model, temperature, velocity, transfer)
        # A short step first lets the plate bring the film to the new temperature.
        settling_s = min(0.5, elapsed_s / 2)
        parcel = self._film.rough_step(parcel, air, settling_s, mobility)
        steps = math.ceil(elapsed_s / _STEP_S)
        for _ in range(steps):
            parcel = self._film.step(parcel, air, (elapsed_s - settling_s) / steps, mobility)
        return np.array(np.log([*parcel.flat(), transfer, mobility]))

    def _expected(self, states: Array) -> Array:
        parcel = _unpack(states).parcel
        return np.array([self._film.mass(parcel) * self._model.area, parcel.temperature])


def _unpack(states: Array) -> Belief:
    *flat, transfer, mobility = np.exp(states)
    return Belief(Parcel.from_flat(flat), transfer, mobility)
