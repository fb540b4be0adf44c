"""The film's step, traced once for casadi and then reused."""

from collections.abc import Callable
from typing import Any, ClassVar

import casadi

from controllers.nonlinear.compiled import SHARED
from plant_sim.drying import Film, Material, Parcel, Surroundings, Value


class TracedFilm(Film):
    """Builds expressions sooner: casadi copies a step faster than Python repeats it."""

    options: ClassVar[dict[str, Any]] = {}

    def __init__(self, material: Material, nodes: int) -> None:
        super().__init__(material, nodes)
        self._traced = traced(super().rough_step, nodes, self.options)

    def rough_step(
        self, parcel: Parcel, air: Surroundings, dt: float, mobility: Value = 1.0
    ) -> Parcel:
        if not isinstance(air.temperature, casadi.SX):
            return super().rough_step(parcel, air, dt, mobility)
        rest = casadi.vertcat(*air, dt, mobility)
        return parcel_of(self._traced(casadi.vertcat(*parcel.flat()), rest))


class SharedFilm(TracedFilm):
    """Expressions call the step instead of copying it, which makes them short enough to compile.

    Its second derivatives take twice as long, so it does not suit IPOPT.
    """

    options = SHARED


def traced(
    step: Callable[[Parcel, Surroundings, Any, Value], Parcel], nodes: int, options: dict[str, Any]
) -> Any:
    """A function of a flat parcel, and of the surroundings, the time step and the mobility."""
    parcel, rest = casadi.SX.sym("parcel", nodes + 2), casadi.SX.sym("rest", 6)
    *air, dt, mobility = casadi.vertsplit(rest)
    after = step(parcel_of(parcel), Surroundings(*air), dt, mobility)
    return casadi.Function(
        "step", [parcel, rest], [casadi.cse(casadi.vertcat(*after.flat()))], options
    )


def parcel_of(column: Any) -> Parcel:
    """The parcel in a column of symbols."""
    return Parcel.from_flat(casadi.vertsplit(column))
