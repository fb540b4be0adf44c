"""The strip film's NMPC: estimate the film from its weight, then dry it at the flux limit."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.strip_film.fixed import Recipe, StripFilmFixed
from controllers.strip_film.heater import HeaterCheck
from controllers.strip_film.problem import ACTUATORS, Known, drying_problem, state_of
from controllers.strip_film.recipes import fastest_air, fresh, hottest_air
from controllers.strip_film.tuning import StripFilmNmpcTuning
from controllers.watching import require_period
from plant_sim.drying import Film
from plant_sim.strip_film import StripFilmParameters, tags
from plant_sim.strip_film.formulation import formulation
from plant_sim.strip_film.parameters import VELOCITY_LOW

_WARMING_S = 2.0
_UNWEIGHED_WATER = 1.0
"""By volume of solids: about a fifth of what a film starts with."""


class StripFilmNmpc(Controller[StripFilmParameters, StripFilmNmpcTuning]):
    """do-mpc fed by a UKF. It offers no plan to fall back on: hot air could meet a new film."""

    Tuning = StripFilmNmpcTuning

    def __init__(self, setup: Setup[StripFilmParameters, StripFilmNmpcTuning]) -> None:
        super().__init__(setup)
        # With a longer period, a new film could meet the last one's hot air unseen.
        require_period(
            setup, 1.0, max(setup.model.changeover_s, StripFilmParameters().changeover_s)
        )
        # These take seconds to import, which a process that only reads a scenario is spared.
        from controllers.nonlinear.nmpc import Nmpc
        from controllers.strip_film.estimator import FilmEstimator

        model, tuning = setup.model, setup.tuning
        film = self._film = Film(formulation(model), tuning.nodes)
        self._estimator = FilmEstimator(film, model, setup.tags, tuning)
        self._heater = HeaterCheck(model, setup.tags[tags.TEMPERATURE].noise)
        problem = drying_problem(film, model, setup.tags, setup.period_s, tuning.horizon)
        self._solver = Nmpc(problem, max_iterations=tuning.max_iterations)

    def start(self, sample: Sample) -> None:
        self.cold_start()

    def step(self, sample: Sample) -> Moves:
        self.track(sample)
        tuning, (parcel, transfer, mobility) = self.setup.tuning, self._estimator.belief()
        back_off = tuning.back_off_deviations * self._estimator.transfer_error
        max_flux = self.setup.model.max_flux * (1 - tuning.flux_margin) * math.exp(-back_off)
        if sample[tags.CLOCK] < _WARMING_S:
            # A film that is still cold will not stay so: its flux must be judged warm.
            parcel = parcel._replace(temperature=sample[tags.AIR_TEMPERATURE])
        elif not sample.is_good(tags.WEIGHT):
            # Unweighed, the film may be wetter than the model has it.
            parcel = parcel._replace(ratios=[ratio + _UNWEIGHED_WATER for ratio in parcel.ratios])
        known = Known(parcel.dry_thickness, transfer, mobility, max_flux)
        air = np.array([sample[name] for name in ACTUATORS])
        plan = self._solver.solve(
            np.array(state_of(parcel)),
            air,
            np.tile(known, (tuning.horizon + 1, 1)),
            np.tile(air, (tuning.horizon, 1)),
        )
        temperature, velocity = plan[0].tolist()
        film, model, allowed = self._film, self.setup.model, max_flux / transfer
        if self._heater.is_failing:
            # It may not cool in time, so it gets no hotter than the next film can bear.
            gentle_k = hottest_air(film, fresh(film, model), model, VELOCITY_LOW, allowed)
            temperature = min(temperature, gentle_k)
        if (plate_k := self._heater.plate_k(sample)) > sample[tags.AIR_TEMPERATURE]:
            velocity = min(velocity, fastest_air(film, parcel, model, plate_k, allowed))
        return {
            name: self.setup.tags[name].limit(value, sample[name], self.setup.period_s)
            for name, value in zip(ACTUATORS, (temperature, velocity), strict=True)
        }

    def track(self, sample: Sample) -> None:
        self._heater.update(sample)
        values = {**sample.values, tags.AIR_TEMPERATURE: self._heater.plate_k(sample)}
        if self._heater.leaves_out_thermometer:
            values[tags.TEMPERATURE] = math.nan
        self._estimator.update(Sample(sample.time_s, values, sample.qualities))

    def alarms(self) -> Collection[str]:
        return self._heater.suspects()

    def forget(self) -> None:
        self._estimator.forget()
        self._heater = HeaterCheck(self.setup.model, self.setup.tags[tags.TEMPERATURE].noise)
        self.cold_start()

    def cold_start(self) -> None:
        self._solver.cold_start()

    def estimates(self) -> Mapping[str, float]:
        return self._estimator.estimates()

    def backup(self) -> StripFilmFixed:
        setup = self.setup
        return StripFilmFixed(Setup(setup.tags, setup.model, Recipe(), setup.period_s))
