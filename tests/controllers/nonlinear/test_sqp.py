"""What the SQP adds to the behaviour that test_nmpc.py asks of both solvers."""

from dataclasses import replace
from itertools import count

import casadi
import numpy as np
import pytest

from controllers import SolveError
from controllers.nonlinear.nmpc import Nmpc
from controllers.nonlinear.optimal_control import Problem, Terms
from controllers.nonlinear.shooting import Shooting
from controllers.nonlinear.sqp import Sqp

SWING = Problem(
    horizon=5,
    state_scales=[1.0, 1.0],
    known_count=1,
    transition=lambda x, u, _: [x[0] + 0.5 * x[1], x[1] - 0.5 * casadi.sin(x[0]) + u[0] * u[1]],
    stage=lambda x, u, known: Terms([x[0] - known[0]], [x[1] ** 2 - 0.5], 0.1 * u[1]),
    terminal=lambda x, u, known: Terms([x[0] - known[0], x[1] * u[1]], [0.9 - x[0]]),
    input_low=[-1.0, 0.2],
    input_high=[1.0, 1.0],
    max_move=[0.4, 0.3],
    move_weights=[0.1, 0.2],
    excess_penalty=50.0,
)
STATE, PREVIOUS, KNOWNS = np.array([0.1, 0.0]), np.array([0.0, 0.5]), np.ones((6, 1))
HOLD = np.tile(PREVIOUS, (5, 1))


def cost(plan):
    states = SWING.rollout(STATE, plan, KNOWNS)
    stages = [SWING.stage(*stage) for stage in zip(states, plan, KNOWNS, strict=False)]
    last = SWING.terminal(states[-1], plan[-1], KNOWNS[-1])
    excess = max(0, *(stage.excesses[0] for stage in stages)) + max(0, last.excesses[0])
    terms = sum(np.square(each.residuals).sum() + each.price for each in [*stages, last])
    moves = np.diff([PREVIOUS, *plan], axis=0)
    return terms + (moves**2 @ SWING.move_weights).sum() + SWING.excess_penalty * excess


def test_slopes_are_those_of_the_values():
    shooting, plan = Shooting(SWING), np.linspace(0.2, 0.9, 10)
    values, slopes = shooting.values(STATE, plan, KNOWNS), shooting.slopes(STATE, plan, KNOWNS)
    nudged = [shooting.values(STATE, plan + 1e-7 * at, KNOWNS).terms for at in np.eye(10)]
    differences = (nudged - values.terms).T / 1e-7
    assert slopes.terms == pytest.approx(differences, abs=1e-5)


def test_reaches_ipopts_cost_on_a_nonlinear_problem():
    ours, ipopts = (kind(SWING).solve(STATE, PREVIOUS, KNOWNS, HOLD) for kind in (Sqp, Nmpc))
    assert cost(ours) == pytest.approx(cost(ipopts), rel=1e-3)


def test_follows_a_curved_limit_in_few_iterations():
    disc = replace(
        SWING,
        horizon=1,
        stage=lambda _, u, __: Terms([], [u[0] ** 2 + u[1] ** 2 - 1], -3 * u[0] - 4 * u[1]),
        terminal=lambda *_: Terms(),
        max_move=[2.0, 2.0],
        move_weights=[1e-6, 1e-6],
    )
    plan = Sqp(disc, max_iterations=8).solve(STATE, PREVIOUS, KNOWNS[:2], np.array([[-0.9, 0.3]]))
    assert np.linalg.norm(plan[0]) <= 1 + 1e-6
    assert plan[0] @ [3, 4] == pytest.approx(5, rel=1e-4)


def test_a_later_deadline_gives_a_better_plan_and_each_keeps_the_limits():
    wild, costs = np.tile([[-9.0, 9.0], [9.0, -9.0]], (3, 1))[:5], []
    for deadline_s in (1, 2, None):
        solver = Sqp(SWING, deadline_s=deadline_s, clock=count().__next__)
        plan = solver.solve(STATE, PREVIOUS, KNOWNS, wild)
        assert np.all((plan >= SWING.input_low) & (plan <= SWING.input_high))
        assert np.all(np.abs(np.diff([PREVIOUS, *plan], axis=0)) <= np.add(SWING.max_move, 1e-12))
        costs.append(cost(plan))
    assert cost(SWING.within_limits(wild, PREVIOUS)) > costs[0] > costs[1] > costs[2]


def test_backs_away_from_plans_that_the_model_cannot_follow():
    steep = replace(
        SWING,
        stage=lambda _, u, __: Terms([casadi.log(u[0] + 0.1) + 5]),
        terminal=lambda *_: Terms(),
    )
    plan = Sqp(steep).solve(STATE, PREVIOUS, KNOWNS, HOLD)
    assert plan[:, 0] == pytest.approx(np.exp(-5) - 0.1, abs=1e-4)
    with pytest.raises(SolveError, match="prediction is not finite"):
        Sqp(steep).solve(STATE, PREVIOUS, KNOWNS, HOLD - 0.3)


def test_failures_are_solve_errors_and_do_not_poison_the_next_solve():
    solver = Sqp(SWING)
    first = solver.solve(STATE, PREVIOUS, KNOWNS, HOLD)
    with pytest.raises(SolveError, match="not finite"):
        solver.solve(STATE * np.nan, PREVIOUS, KNOWNS, HOLD)
    with pytest.raises(SolveError, match="outside its bounds"):
        solver.solve(STATE, PREVIOUS + 10, KNOWNS, HOLD)
    assert np.array_equal(solver.solve(STATE, PREVIOUS, KNOWNS, HOLD), first)


def test_the_guess_for_a_single_input_may_be_flat():
    problem = replace(
        SWING,
        transition=lambda x, u, _: [x[0] + u[0], x[1]],
        stage=lambda x, u, _: Terms(residuals=[x[0] - 2]),
        terminal=lambda x, u, _: Terms(),
        input_low=[0],
        input_high=[1],
        max_move=[0.1],
        move_weights=[1],
    )
    given = np.ones(2), np.zeros(1), np.zeros((6, 1))
    flat, column = (Sqp(problem).solve(*given, np.zeros(shape)) for shape in (5, (5, 1)))
    np.testing.assert_array_equal(flat, column)
