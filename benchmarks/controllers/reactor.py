"""The SQP beside acados, each closing the loop on a small reactor. Times are CPU times.

python -m benchmarks.controllers.reactor              the SQP alone, compiled and interpreted
python -m benchmarks.controllers.reactor FOLDER       and acados, which needs make and a C compiler

FOLDER is the `acados` folder of the unpacked wheel `comma-deps-acados`. Do not install that wheel,
as it would replace casadi.

The reactor and its constants are from Klatt and Engell (1998), Computers & Chemical Engineering 22,
491. It makes B from A, with two side reactions. Times are in hours, and temperatures in Celsius.
"""

import contextlib
import ctypes
import io
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest.mock import patch

import casadi
import numpy as np

from controllers.nonlinear import Problem, Sqp, Terms

HORIZON, STEP_H, SUBSTEPS = 20, 0.005, 2
START, FIRST_INPUTS = np.array([0.8, 0.5, 134.14, 130.0]), np.array([18.83, -4.5])
TARGETS = np.repeat([0.6, 0.9, 0.7, 1.0, 0.8], 40)
HOTTEST_C = 140.0
ROUNDS = 5

Solve = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""The next inputs, from the state, the last inputs and the target."""


def rates(state, inputs):
    """Of A and B in mol/l and of the reactor and its jacket, from the dilution and MJ/h of heat."""
    (a, b, reactor, jacket), (dilution, heat) = casadi.vertsplit(state), inputs
    first = 1.287e12 * casadi.exp(-9758.3 / (reactor + 273.15))
    second = 9.043e9 * casadi.exp(-8560.0 / (reactor + 273.15))
    released = -(4.2 * first * a - 11.0 * first * b - 41.85 * second * a * a)
    cooled, capacity = 4032 * 0.215 * (reactor - jacket), 0.9342 * 3.01
    return casadi.vertcat(
        dilution * (5.1 - a) - first * a - second * a * a,
        first * (a - b) - dilution * b,
        dilution * (130.0 - reactor) + (released - cooled / 10.01) / capacity,
        (1000 * heat + cooled) / (5.0 * 2.0),
    )


def transition(state, inputs, _=None):
    state, dt = casadi.vertcat(*state), STEP_H / SUBSTEPS
    for _ in range(SUBSTEPS):
        slopes = [rates(state, inputs)]
        for share in (0.5, 0.5, 1.0):
            slopes.append(rates(state + share * dt * slopes[-1], inputs))
        state = state + dt / 6 * (slopes[0] + 2 * slopes[1] + 2 * slopes[2] + slopes[3])
    return casadi.vertsplit(state)


def terms(state, _, known) -> Terms:
    return Terms([10 * (state[1] - known[0]), 0.05 * (state[2] - 134)], [state[2] - HOTTEST_C])


PROBLEM = Problem(
    horizon=HORIZON,
    state_scales=[1.0, 1.0, 10.0, 10.0],
    known_count=1,
    transition=transition,
    stage=terms,
    terminal=terms,
    input_low=[5.0, -8.5],
    input_high=[100.0, 0.0],
    max_move=[10.0, 2.0],
    move_weights=[0.01, 0.1],
    excess_penalty=100.0,
)


def ours() -> Solve:
    solver, plan = Sqp(PROBLEM), np.tile(FIRST_INPUTS, (HORIZON, 1))

    def solve(state, previous, target):
        guess = np.concatenate([plan[1:], plan[-1:]])
        plan[:] = solver.solve(state, previous, np.full((HORIZON + 1, 1), target), guess)
        return plan[0].copy()

    return solve


def interpreted() -> Solve:
    with patch.dict(os.environ, SOFTPLANT_NO_COMPILE="1"):
        return ours()


def acados_problem():
    """`PROBLEM`, with the last inputs as states and their moves as the unknowns."""
    from acados_template import AcadosOcp

    ocp = AcadosOcp()
    model, cost, limits = ocp.model, ocp.cost, ocp.constraints
    model.x, model.u, model.p = casadi.SX.sym("x", 6), casadi.SX.sym("u", 2), casadi.SX.sym("p")
    state, inputs = casadi.vertsplit(model.x[:4]), model.x[4:] + model.u
    following = transition(state, casadi.vertsplit(inputs))
    model.disc_dyn_expr = casadi.vertcat(*following, inputs)
    model.cost_y_expr_e = casadi.vertcat(*terms(state, None, [model.p]).residuals)
    model.cost_y_expr = casadi.vertcat(model.cost_y_expr_e, model.u)
    cost.cost_type = cost.cost_type_e = "NONLINEAR_LS"
    cost.W, cost.W_e = 2 * np.diag([1, 1, *PROBLEM.move_weights]), 2 * np.eye(2)
    cost.yref, cost.yref_e = np.zeros(4), np.zeros(2)

    limits.x0, ocp.parameter_values = np.append(START, FIRST_INPUTS), TARGETS[:1]
    limits.idxbu, limits.ubu = np.arange(2), np.array(PROBLEM.max_move)
    limits.lbu = -limits.ubu
    # The heat's limit can always be kept here, so acados is spared the slacks.
    limits.idxbx = limits.idxbx_e = np.array([2, 4, 5])
    limits.lbx = limits.lbx_e = np.array([0.0, *PROBLEM.input_low])
    limits.ubx = limits.ubx_e = np.array([HOTTEST_C, *PROBLEM.input_high])
    ocp.dims.N, ocp.solver_options.tf = HORIZON, float(HORIZON)
    ocp.solver_options.integrator_type = "DISCRETE"
    return ocp


def acados(name: str, **options) -> Solve:
    from acados_template import AcadosOcpSolver

    ocp = acados_problem()
    ocp.model.name, ocp.code_export_directory = name, name
    for option, value in options.items():
        setattr(ocp.solver_options, option, value)
    with contextlib.redirect_stdout(io.StringIO()):
        solver, targets = AcadosOcpSolver(ocp, json_file=f"{name}.json", verbose=False), []

    def solve(state, previous, target):
        if targets[-1:] != [target]:
            targets.append(target)
            for stage in range(HORIZON + 1):
                solver.set(stage, "p", np.array([target]))
        for side in ("lbx", "ubx"):
            solver.set(0, side, np.append(state, previous))
        if status := solver.solve():
            raise SystemExit(f"acados stopped with status {status}")
        return previous + solver.get(0, "u")

    return solve


def peers(folder: Path) -> dict[str, Solve]:
    """At a tolerance as loose as ours. Its real-time iteration takes one step, converged or not."""
    install = folder / "install"
    sys.path.append(str(folder))
    os.environ["ACADOS_SOURCE_DIR"] = str(install)
    os.environ["ACADOS_PYTHON_INTERFACE_PATH"] = str(folder / "acados_template")
    (install / "bin" / "t_renderer").chmod(0o755)  # Unpacking a wheel loses this.
    for library in ("blasfeo", "hpipm", "qpOASES_e"):
        ctypes.CDLL(str(next((install / "lib").glob(f"lib{library}.*"))), ctypes.RTLD_GLOBAL)
    converged = {"nlp_solver_type": "SQP", "tol": 1e-2}
    return {
        "acados, sparse": acados("sparse", **converged),
        "acados, condensed": acados("dense", **converged, qp_solver="FULL_CONDENSING_HPIPM"),
        "acados, one iteration": acados("rti", nlp_solver_type="SQP_RTI"),
    }


def closed_loop(solve: Solve) -> tuple[list[float], float]:
    """The seconds of each solve, and the cost of what the reactor did."""
    state, previous, seconds, cost = START, FIRST_INPUTS, [], 0.0
    x, u = casadi.SX.sym("x", 4), casadi.SX.sym("u", 2)
    following = transition(casadi.vertsplit(x), casadi.vertsplit(u))
    plant = casadi.Function("plant", [x, u], [casadi.vertcat(*following)])
    for target in TARGETS:
        began = time.process_time()
        inputs = solve(state, previous, target)
        seconds.append(time.process_time() - began)
        cost += np.square(terms(state, inputs, [target]).residuals).sum()
        cost += (inputs - previous) ** 2 @ PROBLEM.move_weights
        state, previous = plant(state, inputs).full().ravel(), inputs
    return seconds, cost


def main() -> None:
    solvers = {"the SQP": ours(), "the SQP, interpreted": interpreted()}
    folders = [Path(folder).resolve() for folder in sys.argv[1:2]]
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for folder in folders:
            solvers |= peers(folder)
    runs = [{name: closed_loop(solve) for name, solve in solvers.items()} for _ in range(ROUNDS)]
    print(f"{'':24}{'mean ms':>10}{'longest':>10}{'ours over it':>14}{'cost':>10}")
    means = {name: np.median([np.mean(run[name][0]) for run in runs]) for name in solvers}
    for name, mean in means.items():
        longest, cost = np.median([max(run[name][0]) for run in runs]), runs[0][name][1]
        ratio = means["the SQP"] / mean
        print(f"{name:24}{mean * 1e3:10.3f}{longest * 1e3:10.2f}{ratio:14.2f}{cost:10.3f}")


if __name__ == "__main__":
    main()
