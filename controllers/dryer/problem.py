"""The dryer's optimal-control problem: the paper's eqs. 20 and 21, for every parcel.

The state is the air and the parcel at each point. After the free moves the last one is held
until all of those parcels, and a fresh one, have left, so no move goes unjudged.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np

from controllers.dryer.heaters import HeaterResponse
from controllers.dryer.model import Belief, Conditions, WebModel
from controllers.dryer.reach import Aim
from controllers.dryer.traced import SharedFilm, TracedFilm
from controllers.dryer.tuning import DryerNmpcTuning
from controllers.nonlinear.optimal_control import Problem, Terms, Vector
from plant_sim import Tag
from plant_sim.dryer import layout
from plant_sim.dryer.parameters import AMBIENT_K
from plant_sim.drying import Parcel, Value, exp, log

PLACES = layout.POINTS + 1
"""The inlet, then each point."""
_KNOWN_EDGES = list(accumulate([0, 2, len(Conditions._fields), *[layout.ZONES] * 2, *[PLACES] * 3]))
_UNIT_ERROR = 0.1
# Beyond this an error's cost grows only in proportion, so that none can outbid a limit's penalty.
_LARGE_ERROR = 0.3
_EXCESS_PENALTY = 1000.0
_PEAK_SHARPNESS = 32


class Known(NamedTuple):
    """What the optimiser is told of one stage. The last three are by place."""

    aim: Aim
    conditions: Conditions
    heaters: HeaterResponse
    counts: Vector
    """1 where there is film that a move can still affect, else 0."""
    dry_thickness: Vector
    correction: Vector
    """The accurate model's exit solvent for that parcel, over the rough model's."""

    def flat(self) -> list[Value]:
        heaters = [*self.heaters.bases, *self.heaters.shares]
        by_place = [*self.counts, *self.dry_thickness, *self.correction]
        return [*self.aim, *self.conditions, *heaters, *by_place]

    @classmethod
    def from_flat(cls, values: Vector) -> Self:
        aim, conditions, bases, shares, *by_place = (
            values[start:end] for start, end in pairwise(_KNOWN_EDGES)
        )
        return cls(Aim(*aim), Conditions(*conditions), HeaterResponse(bases, shares), *by_place)


class DryerProblem:
    """Dynamics, costs and limits, on numbers or on symbols."""

    def __init__(
        self,
        model: WebModel,
        tuning: DryerNmpcTuning,
        heaters: Sequence[Tag],
        film: type[TracedFilm] = SharedFilm,
    ) -> None:
        """``model`` is the estimator's. The problem is stated on a coarser copy."""
        self._estimator_film, self._tuning = model.film, tuning
        self._model = WebModel(model.parameters, tuning.nodes, film)
        parcel_scales = [*[1.0] * tuning.nodes, 10.0]
        self.statement = Problem(
            horizon=tuning.moves,
            state_scales=[10.0] * layout.ZONES + parcel_scales * layout.POINTS,
            known_count=_KNOWN_EDGES[-1],
            transition=self._transition,
            stage=self._stage,
            terminal=self._terminal,
            input_low=[heater.low for heater in heaters],
            input_high=[heater.high for heater in heaters],
            max_move=[heater.max_step(model.interval_s) for heater in heaters],
            move_weights=[tuning.move_weight] * layout.ZONES,
            excess_penalty=_EXCESS_PENALTY,
        )

    def state(self, belief: Belief) -> list[Value]:
        """The problem's state for this air and web."""
        web = self._model.film.resample(belief.web, self._estimator_film)
        by_point = np.transpose(web.flat()).tolist()
        return _pack(belief.air.tolist(), [Parcel.from_flat(values) for values in by_point])

    def rough_exit_ratios(
        self, state: Vector, plan: Sequence[Vector], knowns: Sequence[Vector]
    ) -> list[Value]:
        """The uncorrected solvent of each parcel as it leaves, from the one at the exit now."""
        *earlier, last = self.statement.rollout(state, plan, knowns)
        exits = [
            self._parcels(state, Known.from_flat(known))[-1]
            for state, known in zip(earlier, knowns, strict=False)
        ]
        paths = self._paths_out(last, plan[-1], Known.from_flat(knowns[-1]))
        exits += [path[-1] for path in reversed(paths)]
        return [self._model.film.mean_ratio(parcel) for parcel in exits]

    def _transition(self, state: Vector, setpoints: Vector, values: Vector) -> Vector:
        model, air, known = self._model, state[: layout.ZONES], Known.from_flat(values)
        setpoints = known.heaters.obeyed(setpoints)
        return _pack(
            [model.air_after(*zone) for zone in zip(air, setpoints, strict=True)],
            [
                model.rough_travel(parcel, place, air, setpoints, known.conditions)
                for place, parcel in enumerate(self._parcels(state, known)[:-1])
            ],
        )

    def _stage(self, state: Vector, setpoints: Vector, values: Vector) -> Terms:
        known = Known.from_flat(values)
        parcels = self._parcels(state, known)
        product = self._product(parcels[-1], known, -1)
        air = self._air(known.heaters.obeyed(setpoints), samples=1)
        bubbles = [self._bubbles([parcels[at]], known.counts[at]) for at in range(1, PLACES)]
        return Terms([*product.residuals, *air.residuals], [*product.excesses, *bubbles], air.price)

    def _terminal(self, state: Vector, setpoints: Vector, values: Vector) -> Terms:
        known = Known.from_flat(values)
        air = self._air(known.heaters.obeyed(setpoints), samples=layout.POINTS)
        residuals, excesses = list(air.residuals), []
        for place, path in enumerate(self._paths_out(state, setpoints, known)):
            product = self._product(path[-1], known, place)
            residuals += product.residuals
            excesses += [*product.excesses, self._bubbles(path, known.counts[place])]
        return Terms(residuals, excesses, air.price)

    def _paths_out(self, state: Vector, setpoints: Vector, known: Known) -> list[list[Parcel]]:
        """Each place's parcel at every place from there to the exit, with the air held."""
        air = known.heaters.obeyed(setpoints)
        paths = [[parcel] for parcel in self._parcels(state, known)]
        for start, path in enumerate(paths):
            for place in range(start, layout.POINTS):
                path.append(self._model.rough_travel(path[-1], place, air, air, known.conditions))
        return paths

    def _product(self, parcel: Parcel, known: Known, place: int) -> Terms:
        """The terms of a parcel as it leaves. Errors are relative, as logarithms."""
        film, tuning, counts = self._model.film, self._tuning, known.counts[place]
        ratio = film.mean_ratio(parcel) * known.correction[place]
        error = log(film.material.mass_fraction(ratio) / known.aim.solvent)
        thickness = parcel.dry_thickness * (1 + ratio)
        too_thick = _if(counts, log(thickness / known.aim.thickest_m))
        if tuning.objective == "tracking":
            error /= (1 + (error / _LARGE_ERROR) ** 2) ** 0.25
            return Terms([counts * error / _UNIT_ERROR], [too_thick])
        return Terms([], [too_thick, _if(counts, error - log(1 - tuning.solvent_margin))])

    def _air(self, setpoints: Vector, samples: int) -> Terms:
        tuning, mean = self._tuning, sum(setpoints) / layout.ZONES
        if tuning.objective == "energy":
            return Terms(price=samples * tuning.heating_price * layout.ZONES * (mean - AMBIENT_K))
        # Three zones can meet one target in many ways. Preferring even air picks one of them.
        weight = (samples * tuning.evenness_weight) ** 0.5
        return Terms([weight * (setpoint - mean) for setpoint in setpoints])

    def _bubbles(self, path: Sequence[Parcel], counts: Value) -> Value:
        """The excess of the peak liner pressure, by a norm that is smooth and errs high."""
        limit = self._model.parameters.pressure_pa * (1 - self._tuning.pressure_margin)
        shares = [self._model.film.liner_pressure(parcel) / limit for parcel in path]
        return _if(counts, log(sum(share**_PEAK_SHARPNESS for share in shares)) / _PEAK_SHARPNESS)

    def _parcels(self, state: Vector, known: Known) -> list[Parcel]:
        size = self._model.film.nodes + 1
        parcels = [self._model.fresh(known.conditions)]
        for place, start in enumerate(range(layout.ZONES, len(state), size), 1):
            *logs, temperature = state[start : start + size]
            ratios = [exp(value) for value in logs]
            parcels.append(Parcel(ratios, temperature, known.dry_thickness[place]))
        return parcels


def _pack(air: Vector, parcels: Sequence[Parcel]) -> list[Value]:
    """Solvent goes in as logarithms, so that no step of a solver can make it negative."""
    state = list(air)
    for parcel in parcels:
        state += [*map(log, parcel.ratios), parcel.temperature]
    return state


def _if(counts: Value, excess: Value) -> Value:
    """``excess`` where there is film, and well within the limit where there is none."""
    return counts * (excess + 1) - 1
