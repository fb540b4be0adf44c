"""The dryer's NMPC: estimate the web, then optimise the air for all the film in it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import cast

import numpy as np

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.dryer import readings
from controllers.dryer.air import cycle_s, require_timing
from controllers.dryer.heaters import HeaterResponse
from controllers.dryer.model import Array, WebModel
from controllers.dryer.pid import DryerPid, DryerPidTuning
from controllers.dryer.reach import Aim, Reach, thickest_allowed, wettest_allowed
from controllers.dryer.tuning import DryerNmpcFastTuning, DryerNmpcTuning
from controllers.nonlinear.optimal_control import Solver
from plant_sim.dryer import DryerParameters, layout

# The optimiser keeps this share of a failed heater: too little to count on, but enough to show
# which way to try it.
_FAILED_HEATER_SHARE = 0.02
_MOST_PLANNED_PERIODS = 20


class DryerNmpc(Controller[DryerParameters, DryerNmpcTuning]):
    """do-mpc on a reduced model, fed by a UKF."""

    Tuning = DryerNmpcTuning

    def __init__(self, setup: Setup[DryerParameters, DryerNmpcTuning]) -> None:
        super().__init__(setup)
        require_timing(setup)
        tuning = setup.tuning
        # These take seconds to import, which a process that only reads a scenario is spared.
        from controllers.dryer.estimator import WebEstimator
        from controllers.dryer.forecast import Forecast
        from controllers.dryer.native_film import NativeFilm
        from controllers.dryer.problem import DryerProblem

        self._model = WebModel(setup.model, tuning.estimator.nodes, NativeFilm)
        self._cycle_s = cycle_s(self._model, setup.period_s)
        self._estimator = WebEstimator(self._model, setup, tuning.estimator)
        self._problem = DryerProblem(self._model, tuning, self._estimator.heaters.tags)
        self._forecast = Forecast(self._model, self._problem)
        self._solver = self._build_solver()
        self._reach = Reach(self._model)
        self._plan: Array | None = None
        self._planned_at_s = self._time_s = 0.0
        self._planned_for = math.nan
        self._moves: Moves = {}

    def start(self, sample: Sample) -> None:
        self.cold_start()

    def step(self, sample: Sample) -> Moves:
        is_due = self._estimator.update(sample)
        if is_due or self._plan is None or sample[layout.TARGET] != self._planned_for:
            self._replan(sample)
        self._time_s = sample.time_s
        self._moves = self._estimator.heaters.moves(self._wanted(sample.time_s), sample)
        return self._moves

    def track(self, sample: Sample) -> None:
        self._estimator.update(sample)
        self._reach = Reach(self._model)

    def forget(self) -> None:
        self._estimator.forget()
        self._reach = Reach(self._model)
        self.cold_start()

    def cold_start(self) -> None:
        self._plan = None
        self._solver.cold_start()

    def estimates(self) -> Mapping[str, float]:
        return self._estimator.estimates()

    def alarms(self) -> Collection[str]:
        return self._estimator.alarms() + self._reach.alarms()

    def plan(self) -> Sequence[Moves]:
        if self._plan is None:
            return ()
        moves, period_s = [self._moves], self.setup.period_s
        left_s = self._planned_at_s + len(self._plan) * self._model.interval_s - self._time_s
        for ahead in range(1, min(math.ceil(left_s / period_s - 1e-6), _MOST_PLANNED_PERIODS)):
            wanted = self._wanted(self._time_s + ahead * period_s)
            moves.append(self._estimator.heaters.limited(wanted, moves[-1]))
        return moves[1:]

    def backup(self) -> DryerPid:
        setup = self.setup
        return DryerPid(Setup(setup.tags, setup.model, DryerPidTuning(), setup.period_s))

    def _build_solver(self) -> Solver:
        from controllers.dryer.problem import DryerProblem
        from controllers.dryer.traced import TracedFilm
        from controllers.nonlinear.nmpc import Nmpc

        tuning = self.setup.tuning
        problem = DryerProblem(self._model, tuning, self._estimator.heaters.tags, TracedFilm)
        return Nmpc(problem.statement, max_iterations=tuning.max_iterations)

    def _replan(self, sample: Sample) -> None:
        estimator, tuning, target = self._estimator, self.setup.tuning, sample[layout.TARGET]
        belief, is_tracking = estimator.belief(), tuning.objective == "tracking"
        setpoints, response = self._heater_response(sample, belief.air)
        guess = self._guess(sample.time_s, setpoints)
        thickest_m = thickest_allowed(self._model, tuning.thickness_margin)
        thickest_m /= 1 + estimator.thickness_doubt()
        wettest = wettest_allowed(self._model, belief.conditions, thickest_m)
        aim = Aim(min(target, wettest) if is_tracking else target, thickest_m)
        reached = math.ceil(estimator.tip - 1e-6)
        state = np.array(self._problem.state(belief))
        knowns, foreseen = self._forecast.knowns(belief, state, response, aim, reached, guess)

        side = self._reach.side(foreseen, target)
        is_missed = side > 0 or (side < 0 and is_tracking)
        lacks_air = is_missed and estimator.heaters.have_no_more(guess[-1], side)
        is_too_thick = is_tracking and self._reach.side(wettest, target) < 0
        elapsed_s = min(abs(sample.time_s - self._planned_at_s), self._cycle_s)
        self._reach.update(elapsed_s, is_blocked=lacks_air or is_too_thick, is_missed=is_missed)

        self._plan = self._solver.solve(state, setpoints, knowns, guess)
        self._planned_at_s, self._planned_for = sample.time_s, target

    def _heater_response(self, sample: Sample, air: Array) -> tuple[Array, HeaterResponse]:
        """The set points to plan from, and what will come of moving them."""
        heaters = self._estimator.heaters
        stuck_at = np.clip(air, heaters.tags[0].low, heaters.tags[0].high)
        shares = np.where(heaters.follow, 1.0, _FAILED_HEATER_SHARE)
        bases = np.where(heaters.follow, self._estimator.heater_offsets(), air - shares * stuck_at)
        setpoints = np.where(heaters.follow, readings.air_setpoints(sample), stuck_at)
        return setpoints, HeaterResponse(bases.tolist(), shares.tolist())

    def _guess(self, time_s: float, setpoints: Array) -> Array:
        """What is left of the last plan, or else the air as it is."""
        moves = self.setup.tuning.moves
        if self._plan is None:
            return np.tile(setpoints, (moves, 1))
        elapsed = round((time_s - self._planned_at_s) / self._model.interval_s)
        left = self._plan[np.clip(np.arange(moves) + elapsed, 0, moves - 1)]
        return self._problem.statement.within_limits(left, setpoints)

    def _wanted(self, time_s: float) -> Array:
        """The plan has a move an interval. This is its mean over the cycle that holds a time."""
        assert self._plan is not None
        cycles = math.floor((time_s - self._planned_at_s) / self._cycle_s + 1e-6)
        edges_s = np.append(np.arange(len(self._plan)) * self._model.interval_s, math.inf)
        overlaps_s = np.diff(np.clip(edges_s - cycles * self._cycle_s, 0, self._cycle_s))
        return np.asarray(overlaps_s / self._cycle_s @ self._plan)


class DryerNmpcFast(DryerNmpc):
    """The same estimator and problem, solved by Gauss-Newton SQP."""

    Tuning = DryerNmpcFastTuning

    def _build_solver(self) -> Solver:
        from controllers.nonlinear.sqp import Sqp

        tuning = cast(DryerNmpcFastTuning, self.setup.tuning)
        return Sqp(
            self._problem.statement,
            max_iterations=tuning.max_iterations,
            deadline_s=tuning.deadline_s,
        )
