"""The minimum-time problem by direct collocation, to check the policy optimizer against.

The equations are written out again here, with ghost nodes, so that the check is independent.
"""

import math
import time

import casadi as ca
import numpy as np

from controllers.lyo import Limits
from controllers.lyo.limits import SETTLING_S
from plant_sim.lyo import LyoParameters
from plant_sim.lyo.vial import STEFAN_BOLTZMANN, Vial

DEGREE = 3
LAST_SHARE = 0.999
# Short intervals resolve the start, where the speed limit cannot be met.
OPENING_S = (10, 20, 30, 60, 120, 240)
CENTRE_K, SCALE_K = 240.0, 10.0


def equations(p: LyoParameters) -> ca.Function:
    """Of the scaled state and shelf: the state's rates, their weights, and the front's speed."""
    vial, n = Vial(p), p.nodes
    state, shelf = ca.SX.sym("state", n + 1), ca.SX.sym("shelf")
    ice, front = CENTRE_K + SCALE_K * state[:n], vial.height * state[n]
    thickness = vial.height - front
    dz = thickness / (n - 1)
    cake = p.resistance_growth * front / (1 + p.resistance_saturation * front)
    saturation = ca.exp(p.saturation_intercept - p.saturation_slope_k / ice[0])
    flux = (saturation - p.chamber_pressure) / (p.resistance_factor * (p.resistance_initial + cake))
    speed = flux / vial.removed_density
    from_top = STEFAN_BOLTZMANN * p.top_radiation_factor * (p.top_temperature**4 - ice[0] ** 4)
    from_shelf = p.shelf_heat_transfer * (CENTRE_K + SCALE_K * shelf - ice[-1])
    above = ice[1] - 2 * dz * (flux * p.sublimation_heat - from_top) / vial.conductivity
    below = ice[-2] + 2 * dz * from_shelf / vial.conductivity
    padded = ca.vertcat(above, ice, below)
    side = STEFAN_BOLTZMANN * p.side_radiation_factor * (p.wall_temperature**4 - ice**4)
    warming = (
        vial.diffusivity * (padded[2:] - 2 * ice + padded[:-2]) / dz**2
        + ca.DM(np.linspace(1, 0, n)) * speed * (padded[2:] - padded[:-2]) / (2 * dz)
        + side * 4 * vial.height / (p.vial_diameter * thickness * vial.capacity)
    )
    rates = ca.vertcat(warming / SCALE_K, speed / vial.height)
    weights = ca.vertcat(ca.repmat(dz**2 / vial.diffusivity, n), 1e3)
    return ca.Function("vial", [state, shelf], [rates, weights, speed])


def scaled(kelvin: float) -> float:
    return (kelvin - CENTRE_K) / SCALE_K


def collocate(p: LyoParameters, limits: Limits, intervals: int) -> tuple[float, float, float]:
    """The drying time in s, and the processor seconds of the whole call and of IPOPT alone."""
    began = time.process_time()
    model, n, limited = equations(p), p.nodes, math.isfinite(limits.front_speed)
    points = ca.collocation_points(DEGREE, "radau")
    slopes = ca.collocation_coeff(points)[0]
    opening = OPENING_S if limited else ()
    count = len(opening) + intervals

    problem = ca.Opti()
    hours, shelves = problem.variable(), problem.variable(count + 1)
    lengths = [*opening, *[(3600 * hours - sum(opening)) / intervals] * intervals]
    state = ca.DM([*[scaled(p.initial_temperature)] * n, 0])
    for k, length in enumerate(lengths):
        inner = problem.variable(n + 1, DEGREE)
        problem.set_initial(inner[:n, :], scaled(235))
        problem.set_initial(inner[n, :], LAST_SHARE * (k + 1) / count)
        change = ca.horzcat(state, inner) @ slopes / length
        for j, point in enumerate(points):
            shelf = shelves[k] + point * (shelves[k + 1] - shelves[k])
            rates, weights, speed = model(inner[:, j], shelf)
            problem.subject_to(weights * (change[:, j] - rates) == 0)
            if limited and (k >= len(opening) or sum(opening[:k]) >= SETTLING_S):
                problem.subject_to(speed / limits.front_speed <= 1)
        problem.subject_to(inner[n - 1, :] <= scaled(limits.product_k))
        problem.subject_to(problem.bounded(0, inner[n, :], (1 + LAST_SHARE) / 2))
        state = inner[:, -1]
    problem.subject_to(state[n] == LAST_SHARE)
    low, high = scaled(limits.shelf_low_k), scaled(limits.shelf_high_k)
    problem.subject_to(problem.bounded(low, shelves, high))
    problem.subject_to(hours >= 1)
    problem.set_initial(hours, 8)
    problem.set_initial(shelves, (low + high) / 2)
    problem.minimize(hours)
    options = {"expand": True, "print_time": False, "record_time": True}
    problem.solver(
        "ipopt", options | {"detect_simple_bounds": True}, {"print_level": 0, "sb": "yes"}
    )
    solution = problem.solve()
    rest_s = (1 - LAST_SHARE) * Vial(p).height / solution.value(speed)
    drying_s = 3600 * solution.value(hours) + rest_s
    return drying_s, time.process_time() - began, solution.stats()["t_proc_total"]
