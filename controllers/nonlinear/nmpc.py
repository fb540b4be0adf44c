"""Solves an optimal-control problem with do-mpc and IPOPT."""

import warnings
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray

from controllers.controller import SolveError
from controllers.nonlinear.compiled import allow_numpy_on_symbols
from controllers.nonlinear.optimal_control import Problem, Terms

with warnings.catch_warnings():
    # It warns of each optional feature that is not installed.
    warnings.simplefilter("ignore")
    import do_mpc

allow_numpy_on_symbols()

Array = NDArray[np.float64]

_OPTIONS = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    # Costs and limits often repeat one prediction. Merged, it is differentiated once.
    "oracle_options": {"cse": True},
    "ipopt.print_level": 0,
    "ipopt.sb": "yes",
    "ipopt.tol": 1e-4,
    # Each solve starts from a simulated plan, so near the answer and with a small barrier.
    "ipopt.warm_start_init_point": "yes",
    "ipopt.mu_init": 1e-2,
}


class Nmpc:
    """A problem compiled for repeated solving. Building it takes seconds."""

    def __init__(self, problem: Problem, *, max_iterations: int = 100) -> None:
        """The limit is on iterations, not time, so that a run repeats exactly."""
        self._problem = problem
        self._mpc = mpc = do_mpc.controller.MPC(_model(problem))
        mpc.settings.n_horizon = problem.horizon
        mpc.settings.t_step = 1.0
        mpc.settings.nl_cons_single_slack = True
        mpc.settings.store_lagr_multiplier = False
        mpc.settings.store_solver_stats = []
        mpc.settings.nlpsol_opts = {**_OPTIONS, "ipopt.max_iter": max_iterations}
        mpc.scaling["_x", "state"] = np.array(problem.state_scales)
        mpc.bounds["lower", "_u", "inputs"] = np.array(problem.input_low)
        mpc.bounds["upper", "_u", "inputs"] = np.array(problem.input_high)
        self._knowns = mpc.get_tvp_template()
        mpc.set_tvp_fun(lambda _: self._knowns)
        _build(mpc, problem)

    def solve(self, state: Array, previous: Array, knowns: Array, guess: Array) -> Array:
        """The best inputs, one row a stage, searching from the plan ``guess``.

        ``previous`` is the input now applied, from which the first move is measured.
        """
        if not all(np.isfinite(values).all() for values in (state, previous, knowns, guess)):
            raise SolveError("the optimiser was given a value that is not finite")
        problem, mpc = self._problem, self._mpc
        self._knowns.master = casadi.DM(knowns.ravel())
        mpc.u0 = previous
        mpc.set_initial_guess()
        states = problem.rollout(state.tolist(), guess.tolist(), knowns.tolist())
        for stage, held in enumerate([previous, *guess]):
            scaled = np.divide(states[stage], problem.state_scales)
            mpc.opt_x_num["_x", stage, 0, 0] = np.concatenate([scaled, held])
        for stage, inputs in enumerate(guess):
            mpc.opt_x_num["_u", stage, 0] = inputs

        mpc.make_step(np.concatenate([state, previous]))
        mpc.reset_history()  # It would otherwise keep every step for ever.
        if not mpc.solver_stats["success"]:
            self.cold_start()
            raise SolveError(f"IPOPT stopped with {mpc.solver_stats['return_status']}")
        plan = np.hstack([inputs.full() for inputs in mpc.opt_x_num["_u", :, 0]]).T
        return problem.within_limits(plan, previous)

    def cold_start(self) -> None:
        """Forget the last solve's multipliers and slacks."""
        self._mpc.flags["initial_run"] = False
        self._mpc.opt_x_num.master = casadi.DM.zeros(self._mpc.n_opt_x)


def _model(problem: Problem) -> Any:
    model = do_mpc.model.Model("discrete", "SX")
    state = model.set_variable("_x", "state", len(problem.state_scales))
    # do-mpc has no limit on moves, so the last input is kept as a state.
    model.set_variable("_x", "previous", len(problem.input_low))
    inputs = model.set_variable("_u", "inputs", len(problem.input_low))
    known = model.set_variable("_tvp", "known", problem.known_count)
    following = problem.transition(*map(casadi.vertsplit, (state, inputs, known)))
    model.set_rhs("state", casadi.vertcat(*following))
    model.set_rhs("previous", inputs)
    model.setup()
    return model


def _build(mpc: Any, problem: Problem) -> None:
    model = mpc.model
    state, known = casadi.vertsplit(model.x["state"]), casadi.vertsplit(model.tvp["known"])
    inputs, previous = model.u["inputs"], model.x["previous"]
    stage = problem.stage(state, casadi.vertsplit(inputs), known)
    terminal = problem.terminal(state, casadi.vertsplit(previous), known)
    mpc.set_objective(lterm=_cost(stage), mterm=_cost(terminal))
    mpc.set_rterm(inputs=np.array(problem.move_weights))
    mpc.set_nl_cons("rise", inputs - previous, ub=np.array(problem.max_move))
    mpc.set_nl_cons("fall", previous - inputs, ub=np.array(problem.max_move))

    soft = {"ub": 0.0, "soft_constraint": True, "penalty_term_cons": problem.excess_penalty}
    # do-mpc charges for the one set of slacks again at each stage.
    soft["penalty_term_cons"] /= problem.horizon
    if stage.excesses:
        mpc.set_nl_cons("stage", casadi.vertcat(*stage.excesses), **soft)
    if terminal.excesses:
        # Nor has it terminal limits. A limit that always holds gets us their slacks.
        mpc.set_nl_cons("terminal", -casadi.SX.ones(len(terminal.excesses)), **soft)
    mpc.prepare_nlp()
    if terminal.excesses:
        excess = casadi.Function(
            "excess", [model.x, model.tvp], [casadi.vertcat(*terminal.excesses)]
        )
        last = excess(mpc.opt_x_unscaled["_x", -1, 0, -1], mpc.opt_p["_tvp", -1])
        mpc.nlp_cons.append(last - mpc.opt_x["_eps", 0, 0, "terminal"])
        mpc.nlp_cons_lb.append(np.full(last.shape, -np.inf))
        mpc.nlp_cons_ub.append(np.zeros(last.shape))
    mpc.create_nlp()


def _cost(terms: Terms) -> Any:
    return casadi.SX(terms.price) + sum(residual**2 for residual in terms.residuals)
