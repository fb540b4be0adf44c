"""A problem's terms as functions of its plan alone, with their slopes: single shooting."""

from typing import Any, NamedTuple

import casadi
import numpy as np

from controllers.nonlinear.compiled import SHARED, Array, Compiled, allow_numpy_on_symbols
from controllers.nonlinear.optimal_control import Problem, Terms


class Outcome(NamedTuple):
    """The terms of all stages, or their slopes with one column an entry of the plan."""

    terms: Array
    """The residuals, then the excesses, then the price."""
    residual_count: int

    @property
    def residuals(self) -> Array:
        return self.terms[: self.residual_count]

    @property
    def excesses(self) -> Array:
        return self.terms[self.residual_count : -1]

    @property
    def price(self) -> Any:
        return self.terms[-1]


class Shooting:
    """Each stage is differentiated alone, where it is sparse, and the chain rule joins them."""

    def __init__(self, problem: Problem) -> None:
        allow_numpy_on_symbols()
        sizes = len(problem.state_scales), len(problem.input_low), problem.known_count
        symbols = [casadi.SX.sym(name, size) for name, size in zip("xuk", sizes, strict=True)]
        scalars = [casadi.vertsplit(symbol) for symbol in symbols]
        stage, terminal = problem.stage(*scalars), problem.terminal(*scalars)
        following = casadi.vertcat(*problem.transition(*scalars))
        stages = _differentiated(symbols, [*_columns(stage), following])
        last = _differentiated(symbols, _columns(terminal))

        values, slopes = _chained(problem, stages, last)
        self._values, self._slopes = Compiled(values), Compiled(slopes)
        self._plan_size = problem.horizon * sizes[1]
        self._residual_count = problem.horizon * len(stage.residuals) + len(terminal.residuals)
        by_stage = np.arange(len(stage.excesses))
        self.limit_of_excess = np.concatenate(
            [np.tile(by_stage, problem.horizon), len(by_stage) + np.arange(len(terminal.excesses))]
        )
        """Which soft limit each excess belongs to. A stage's limits recur at every stage."""

    def values(self, state: Array, plan: Array, knowns: Array) -> Outcome:
        return Outcome(self._values(state, plan, knowns)[0], self._residual_count)

    def slopes(self, state: Array, plan: Array, knowns: Array) -> Outcome:
        (flat,) = self._slopes(state, plan, knowns)
        return Outcome(flat.reshape(-1, self._plan_size), self._residual_count)


class _Stage(NamedTuple):
    values: Any
    slopes: Any
    """Of each value, by the state and then the input."""


def _columns(terms: Terms) -> list[Any]:
    parts = terms.residuals, terms.excesses, [terms.price]
    return [casadi.vertcat(casadi.SX(0, 1), *part) for part in parts]


def _differentiated(symbols: list[Any], columns: list[Any]) -> _Stage:
    columns = casadi.cse(columns)
    results, unknowns = casadi.vertcat(*columns), casadi.vertcat(*symbols[:2])
    # An input that touches every result stops casadi sweeping backward, even where the results
    # share little work. Row by row it always does, so take whichever is shorter.
    by_row = casadi.vertcat(*(casadi.jacobian(row, unknowns) for row in casadi.vertsplit(results)))
    jacobian = min(casadi.jacobian(results, unknowns), by_row, key=casadi.n_nodes)
    starts = np.cumsum([0, *(column.numel() for column in columns)]).tolist()
    return _Stage(
        casadi.Function("values", symbols, columns, SHARED),
        casadi.Function("slopes", symbols, casadi.vertsplit(jacobian, starts), SHARED),
    )


def _chained(problem: Problem, stage: _Stage, last: _Stage) -> tuple[Any, Any]:
    horizon, inputs = problem.horizon, len(problem.input_low)
    first = casadi.MX.sym("state", len(problem.state_scales))
    plan = casadi.MX.sym("plan", inputs, horizon)
    knowns = casadi.MX.sym("knowns", problem.known_count, horizon + 1)

    state, state_slopes = first, casadi.MX(first.numel(), plan.numel())
    values, slopes = [], []
    for at, functions in enumerate([*[stage] * horizon, last]):
        held = min(at, horizon - 1)
        picked = casadi.DM.eye(plan.numel())[held * inputs : (held + 1) * inputs, :]
        arguments = [state, plan[:, held], knowns[:, at]]
        inner = casadi.vertcat(state_slopes, picked)
        values.append(functions.values.call(arguments))
        slopes.append([outer @ inner for outer in functions.slopes.call(arguments)])
        state, state_slopes = values[-1][-1], slopes[-1][-1]

    def stacked(name: str, by_stage: list[list[Any]]) -> Any:
        parts = (casadi.vertcat(*(terms[part] for terms in by_stage)) for part in range(3))
        residuals, excesses, prices = parts
        terms = casadi.vertcat(residuals, excesses, casadi.sum1(prices))
        return casadi.Function(name, [first, plan, knowns], [casadi.densify(terms.T)])

    return stacked("values", values), stacked("slopes", slopes)
