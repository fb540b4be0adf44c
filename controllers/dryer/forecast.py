"""What the optimiser is told at each sample."""

from typing import Any

import casadi
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from controllers.dryer.heaters import HeaterResponse
from controllers.dryer.model import Array, Belief, Conditions, WebModel
from controllers.dryer.problem import PLACES, DryerProblem, Known
from controllers.dryer.reach import Aim
from controllers.dryer.traced import parcel_of
from controllers.nonlinear.compiled import SHARED, Compiled
from plant_sim.dryer import layout
from plant_sim.dryer.heater import mean_air


class Forecast:
    """Corrects the optimiser's rough model along a plan.

    The optimiser's long steps can put the exit solvent a quarter too high. Each parcel's
    is therefore scaled to agree with the estimator's accurate model, which leaves the rough
    one to supply only the effect of changing the plan.

    Queues here run in order of leaving: the parcel at the exit first, then on to film not yet cast.
    """

    def __init__(self, model: WebModel, problem: DryerProblem) -> None:
        self._model = model
        self._uncast = problem.statement.horizon + 1
        self._rough = Compiled(_rough_exits(problem))
        # Each parcel's steps to the exit, as the step's number from now and its zone.
        zones, steps = model.zones_by_step.ravel(), model.steps
        paths = [
            [(step, zones[step + ahead]) for step in range(max(-ahead, 0), len(zones) - ahead)]
            for ahead in range(steps * layout.POINTS, -steps * self._uncast, -steps)
        ]
        self._steps, self._zones = np.concatenate(paths[1:]).T
        self._accurate = Compiled(_accurate_exits(model, [len(path) for path in paths]))

    def knowns(
        self,
        belief: Belief,
        state: Array,
        heaters: HeaterResponse,
        aim: Aim,
        reached: int,
        plan: Array,
    ) -> tuple[Array, float]:
        """One row of `Known` a stage, and the solvent that the plan's last move gives for good."""
        counts = np.arange(layout.POINTS + self._uncast) >= layout.POINTS - reached
        fresh = self._model.fresh(belief.conditions).flat()
        parcels = np.vstack([np.transpose(belief.web.flat())[::-1], [fresh] * self._uncast])

        def rows(correction: Array) -> Array:
            queues = np.array([counts, parcels[:, -1], correction])
            stages = sliding_window_view(queues, PLACES, axis=1)[:, :, ::-1].swapaxes(0, 1).copy()
            stages[0, 0] = 0  # No move can change the present.
            shared = aim, belief.conditions, heaters
            return np.array([Known(*shared, *stage).flat() for stage in stages])

        (rough,) = self._rough(state, plan, rows(np.ones(len(counts))))
        air = self._air(belief, np.array([heaters.obeyed(move) for move in plan]))
        (accurate,) = self._accurate(parcels, air, belief.conditions)
        return rows(accurate / rough), float(self._model.film.material.mass_fraction(accurate[-1]))

    def _air(self, belief: Belief, plan: Array) -> Array:
        """The mean temperature and the mass transfer at each step of each parcel's path."""
        model = self._model
        setpoints = np.vstack([plan, [plan[-1]] * layout.POINTS])
        starts = [belief.air]
        for held in setpoints[:-1]:
            starts.append(model.air_after(starts[-1], held))
        dt, lag_s = model.interval_s / model.steps, model.parameters.heater_lag_s
        means = [
            mean_air(np.array(starts), setpoints, at * dt, dt, lag_s) for at in range(model.steps)
        ]
        temperatures = np.stack(means, axis=1).reshape(-1, layout.ZONES)[self._steps, self._zones]
        mass_transfer = np.take(model.mass_transfer(belief.conditions), self._zones)
        return np.column_stack([temperatures, mass_transfer])


def _rough_exits(problem: DryerProblem) -> Any:
    statement = problem.statement
    state = casadi.SX.sym("state", len(statement.state_scales))
    plan = casadi.SX.sym("plan", layout.ZONES, statement.horizon)
    knowns = casadi.SX.sym("knowns", statement.known_count, statement.horizon + 1)
    by_stage = ([casadi.vertsplit(at) for at in casadi.horzsplit(rows)] for rows in (plan, knowns))
    exits = problem.rough_exit_ratios(casadi.vertsplit(state), *by_stage)
    return casadi.Function("rough", [state, plan, knowns], [casadi.vertcat(*exits)])


def _accurate_exits(model: WebModel, path_lengths: list[int]) -> Any:
    """numpy is slow on so few parcels, and would take them all on after they had left."""
    film, errors = model.film, len(Conditions._fields)
    before, drive = casadi.SX.sym("parcel", film.nodes + 2), casadi.SX.sym("drive", 2 + errors)
    temperature, mass_transfer, *believed = casadi.vertsplit(drive)
    after = model.step(parcel_of(before), temperature, mass_transfer, Conditions(*believed))
    step = casadi.Function(
        "step", [before, drive], [casadi.cse(casadi.vertcat(*after.flat()))], SHARED
    )
    mean_ratio = casadi.Function("mean_ratio", [before], [film.mean_ratio(parcel_of(before))])

    parcels = casadi.MX.sym("parcels", film.nodes + 2, len(path_lengths))
    air, conditions = casadi.MX.sym("air", 2, sum(path_lengths)), casadi.MX.sym("errors", errors)
    drives = iter(casadi.horzsplit(casadi.vertcat(air, casadi.repmat(conditions, 1, air.size2()))))
    exits = []
    for parcel, length in zip(casadi.horzsplit(parcels), path_lengths, strict=True):
        for _ in range(length):
            parcel = step(parcel, next(drives))
        exits.append(mean_ratio(parcel))
    return casadi.Function("accurate", [parcels, air, conditions], [casadi.vertcat(*exits)])
