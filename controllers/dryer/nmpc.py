"""The dryer's NMPC: estimate the web, then optimise the air for all the film in it."""

import math
from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np

from controllers.controller import Controller, Moves, Sample, Setup
from controllers.dryer import readings
from controllers.dryer.model import Array, WebModel
from controllers.dryer.pid import DryerPid, DryerPidTuning
from controllers.dryer.tuning import DryerNmpcFastTuning, DryerNmpcTuning
from controllers.nonlinear.optimal_control import Problem, Solver
from plant_sim.dryer import DryerParameters, layout


class DryerNmpc(Controller[DryerParameters, DryerNmpcTuning]):
    """do-mpc on a reduced model, fed by a UKF."""

    Tuning = DryerNmpcTuning

    def __init__(self, setup: Setup[DryerParameters, DryerNmpcTuning]) -> None:
        super().__init__(setup)
        tuning = setup.tuning
        self._model = WebModel(setup.model, tuning.estimator.nodes)
        if not math.isclose(setup.period_s, self._model.interval_s):
            raise ValueError(
                f"the dryer's NMPC needs a period of {self._model.interval_s:g} s, the film's "
                f"time from one point to the next, not {setup.period_s:g} s"
            )
        # These take seconds to import, which a process that only reads a scenario is spared.
        from controllers.dryer.estimator import WebEstimator
        from controllers.dryer.forecast import Forecast
        from controllers.dryer.problem import DryerProblem

        heaters = [setup.tags[name] for name in layout.AIR_SETPOINT]
        self._estimator = WebEstimator(self._model, setup.tags, tuning.estimator)
        self._problem = DryerProblem(self._model, tuning, heaters)
        self._forecast = Forecast(self._model, self._problem)
        self._solver = self._build_solver(self._problem.statement)
        self._plan: Array | None = None
        self._planned_at_s = 0.0

    def start(self, sample: Sample) -> None:
        self.cold_start()

    def step(self, sample: Sample) -> Moves:
        self._estimator.update(sample)
        belief, setpoints = self._estimator.belief(), readings.air_setpoints(sample)
        guess = self._guess(sample)
        knowns = self._forecast.knowns(
            belief, reached=self._estimator.reached, target=sample[layout.TARGET], plan=guess
        )
        state = np.array(self._problem.state(belief))
        self._plan = self._solver.solve(state, setpoints, knowns, guess)
        self._planned_at_s = sample.time_s
        return _moves(self._plan[0])

    def track(self, sample: Sample) -> None:
        self._estimator.update(sample)

    def forget(self) -> None:
        self._estimator.forget()
        self.cold_start()

    def cold_start(self) -> None:
        self._plan = None
        self._solver.cold_start()

    def estimates(self) -> Mapping[str, float]:
        return self._estimator.estimates()

    def plan(self) -> Sequence[Moves]:
        return () if self._plan is None else [_moves(setpoints) for setpoints in self._plan[1:]]

    def backup(self) -> DryerPid:
        setup = self.setup
        return DryerPid(Setup(setup.tags, setup.model, DryerPidTuning(), setup.period_s))

    def _build_solver(self, problem: Problem) -> Solver:
        from controllers.nonlinear.nmpc import Nmpc

        return Nmpc(problem, max_iterations=self.setup.tuning.max_iterations)

    def _guess(self, sample: Sample) -> Array:
        """What is left of the last plan, or else the air as it is."""
        moves = self.setup.tuning.moves
        if self._plan is None:
            return np.tile(readings.air_setpoints(sample), (moves, 1))
        elapsed = round((sample.time_s - self._planned_at_s) / self.setup.period_s)
        return self._plan[np.clip(np.arange(moves) + elapsed, 0, moves - 1)]


class DryerNmpcFast(DryerNmpc):
    """The same estimator and problem, solved by Gauss-Newton SQP."""

    Tuning = DryerNmpcFastTuning

    def _build_solver(self, problem: Problem) -> Solver:
        from controllers.nonlinear.sqp import Sqp

        tuning = cast(DryerNmpcFastTuning, self.setup.tuning)
        return Sqp(problem, max_iterations=tuning.max_iterations, deadline_s=tuning.deadline_s)


def _moves(setpoints: Array) -> Moves:
    return dict(zip(layout.AIR_SETPOINT, setpoints.tolist(), strict=True))
