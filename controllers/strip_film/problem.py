"""Dry as fast as the flux limit allows, stated as an optimal-control problem.

Moisture only falls, so a film that is as dry as it can be at every stage meets any target
soonest. That spares the problem a free end time and a horizon as long as the batch.
"""

from collections.abc import Mapping
from typing import NamedTuple

from controllers.nonlinear.optimal_control import Problem, Terms, Vector
from plant_sim import Tag
from plant_sim.drying import Film, Parcel, Surroundings, Value, exp, log
from plant_sim.strip_film import StripFilmParameters, tags
from plant_sim.strip_film.channel import surroundings

ACTUATORS = (tags.AIR_TEMPERATURE, tags.AIR_VELOCITY)
_SETTLING_S = 0.5
"""The flux peaks just after a move, once the plate has warmed the film."""
_WETNESS_PRICE = 100.0


class Known(NamedTuple):
    """What the estimator tells the optimiser, besides the state."""

    dry_thickness: Value
    transfer: Value
    mobility: Value
    max_flux: Value


def state_of(parcel: Parcel) -> list[Value]:
    """Water goes in as logarithms, so that no step of the solver can make it negative."""
    return [*map(log, parcel.ratios), parcel.temperature]


def drying_problem(
    film: Film,
    model: StripFilmParameters,
    known_tags: Mapping[str, Tag],
    period_s: float,
    horizon: int,
) -> Problem:
    """The problem over ``horizon`` control periods."""

    def parcel_of(state: Vector, known: Known) -> Parcel:
        return Parcel([exp(value) for value in state[:-1]], state[-1], known.dry_thickness)

    def settled(state: Vector, inputs: Vector, known: Known) -> tuple[Parcel, Surroundings]:
        air = surroundings(model, inputs[0], inputs[1], known.transfer)
        return film.rough_step(parcel_of(state, known), air, _SETTLING_S, known.mobility), air

    def transition(state: Vector, inputs: Vector, row: Vector) -> Vector:
        known = Known(*row)
        parcel, air = settled(state, inputs, known)
        for _ in range(2):
            parcel = film.rough_step(parcel, air, (period_s - _SETTLING_S) / 2, known.mobility)
        return state_of(parcel)

    def terminal(state: Vector, inputs: Vector, row: Vector) -> Terms:
        return Terms(price=_WETNESS_PRICE * log(film.mean_ratio(parcel_of(state, Known(*row)))))

    def stage(state: Vector, inputs: Vector, row: Vector) -> Terms:
        known = Known(*row)
        excess = film.flux(*settled(state, inputs, known)) / known.max_flux - 1
        return terminal(state, inputs, row)._replace(excesses=[excess])

    actuators = [known_tags[name] for name in ACTUATORS]
    return Problem(
        horizon=horizon,
        state_scales=[1.0] * film.nodes + [10.0],
        known_count=len(Known._fields),
        transition=transition,
        stage=stage,
        terminal=terminal,
        input_low=[tag.low for tag in actuators],
        input_high=[tag.high for tag in actuators],
        max_move=[tag.max_step(period_s) for tag in actuators],
        # Just enough to choose between the many airs that give one flux.
        move_weights=[0.001, 0.5],
        excess_penalty=20 * _WETNESS_PRICE * horizon,
    )
