"""The film's step as machine code, for the thousands of parcels that the estimator tries."""

from functools import lru_cache

import casadi
import numpy as np

from controllers.dryer.traced import traced
from controllers.nonlinear import native
from plant_sim.drying import Film, Material, Parcel, Surroundings, Value

# Two of the widest vectors, so that one is divided while the other waits for a result.
_LANES = 16


class NativeFilm(Film):
    """Without a compiler, and on symbols, it is the plain film."""

    def __init__(self, material: Material, nodes: int) -> None:
        super().__init__(material, nodes)
        program = native.compile_function(traced(super().step, nodes, {}), _LANES)
        self._prepare = lru_cache(maxsize=4)(program.prepare) if program else None

    def step(self, parcel: Parcel, air: Surroundings, dt: float, mobility: Value = 1.0) -> Parcel:
        values = [*parcel.flat(), *air, dt, mobility]
        if self._prepare is None or isinstance(parcel.temperature, casadi.SX):
            return super().step(parcel, air, dt, mobility)
        cases = np.broadcast(*values)
        arguments, results, run = self._prepare(cases.size)
        rows = arguments.reshape(-1, *cases.shape)
        for at, value in enumerate(values):
            rows[at] = value
        run()
        return Parcel.from_flat(list(results.reshape(-1, *cases.shape).copy()))
