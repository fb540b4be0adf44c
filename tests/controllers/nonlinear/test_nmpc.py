"""Both solvers, on an integrator whose best plans are known."""

from dataclasses import replace

import numpy as np
import pytest

from controllers import SolveError
from controllers.nonlinear.nmpc import Nmpc
from controllers.nonlinear.optimal_control import Problem, Terms
from controllers.nonlinear.sqp import Sqp

INTEGRATOR = Problem(
    horizon=3,
    state_scales=[2.0],
    known_count=1,
    transition=lambda state, inputs, _: [state[0] + inputs[0]],
    stage=lambda state, _, known: Terms([state[0] - known[0]]),
    terminal=lambda state, _, known: Terms([state[0] - known[0]]),
    input_low=[-2.5],
    input_high=[2.5],
    max_move=[1.0],
    move_weights=[0.5],
    excess_penalty=100.0,
)


@pytest.fixture(params=[Nmpc, Sqp])
def kind(request):
    return request.param


def solve(solver, targets, previous=0.0):
    knowns = np.broadcast_to(targets, 4).reshape(4, 1).astype(float)
    return solver.solve(np.zeros(1), np.array([previous]), knowns, np.zeros((3, 1))).ravel()


def test_unconstrained_plan_is_the_least_squares_one(kind, capfd):
    targets = [0.0, 0.3, 0.5, 0.4]
    sums, moves = np.tril(np.ones((3, 3))), 0.5**0.5 * (np.eye(3) - np.eye(3, k=-1))
    best = np.linalg.lstsq(np.vstack([sums, moves]), [*targets[1:], 0.5**0.5 * 0.2, 0, 0])[0]
    assert solve(kind(INTEGRATOR), targets, previous=0.2) == pytest.approx(best, abs=1e-4)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("sign", [1, -1])
def test_keeps_the_ramp_and_the_bounds(kind, sign):
    plan = sign * solve(kind(INTEGRATOR), sign * 100)
    assert plan == pytest.approx([1, 2, 2.5], abs=1e-4)
    assert np.all(plan <= [1, 2, 2.5])


@pytest.mark.parametrize(("needed", "reached"), [(2.0, 2.0), (50.0, 5.5)])
def test_terminal_limit_is_met_exactly_or_as_nearly_as_can_be(kind, needed, reached):
    cheapest = replace(
        INTEGRATOR,
        stage=lambda _, inputs, __: Terms(price=inputs[0]),
        terminal=lambda state, _, known: Terms(excesses=[known[0] - state[0]]),
    )
    assert solve(kind(cheapest), needed).sum() == pytest.approx(reached, abs=1e-3)


def test_stage_limit_holds_the_state_back(kind):
    capped = replace(INTEGRATOR, stage=lambda state, _, __: Terms(excesses=[state[0] - 0.5]))
    assert np.cumsum(solve(kind(capped), 5.0))[:2].max() == pytest.approx(0.5, abs=1e-3)


def test_ipopts_failures_are_solve_errors_and_do_not_poison_the_next_solve():
    with pytest.raises(SolveError, match="Maximum_Iterations"):
        solve(Nmpc(INTEGRATOR, max_iterations=1), 100)
    solver = Nmpc(INTEGRATOR)
    with pytest.raises(SolveError, match="not finite"):
        solve(solver, np.nan)
    with pytest.raises(SolveError, match="IPOPT"):
        solve(solver, 1.0, previous=10.0)
    assert solve(solver, 100)[0] == pytest.approx(1, abs=1e-4)
