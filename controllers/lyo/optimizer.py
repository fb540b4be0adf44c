"""Minimum-time drying by simulation: ride whichever limit binds, and switch at events."""

import numpy as np

from controllers.controller import SolveError
from controllers.lyo.arcs import Arcs
from controllers.lyo.limits import LONGEST_DRYING_S, SETTLING_S, LimitError, Limits
from controllers.lyo.schedule import Policy, Schedule
from plant_sim.lyo import LyoParameters, tags
from plant_sim.lyo.vial import Array, Ice, Vial

_MOST_ARCS = 50
# A start above a ceiling is cooled down to it, for this long at the most.
_LONGEST_COOLING_S = 10 * SETTLING_S

_Arc = tuple[Policy, Array, Array]


def optimize(parameters: LyoParameters | None = None, limits: Limits | None = None) -> Schedule:
    """The fastest cycle for a new load. Raises `LimitError` if the limits cannot be met."""
    vial, limits = Vial(parameters or LyoParameters()), limits or Limits()
    limits.check_load(vial)
    return optimize_from(vial, vial.loaded(), limits)


def optimize_from(vial: Vial, ice: Ice, limits: Limits) -> Schedule:
    """The fastest way on from ``ice``, with times counted from there."""
    arcs = Arcs(vial, limits)
    time_s, state = 0.0, arcs.pack(ice)
    policy = Policy.WARMEST_SHELF if arcs.excess_k(state) <= 0 else Policy.COLDEST_SHELF
    followed: list[_Arc] = []
    while len(followed) < _MOST_ARCS:
        end_s = _LONGEST_COOLING_S if policy is Policy.COLDEST_SHELF else LONGEST_DRYING_S
        solution, event = arcs.follow(policy, state, (time_s, end_s))
        followed.append((policy, solution.t, solution.y.T))
        time_s, state = solution.t[-1], solution.y[:, -1].copy()
        if event == "dry":
            return _schedule(vial, arcs, followed)
        if not event and policy is Policy.COLDEST_SHELF:
            raise limits.not_held(speed=arcs.binding(state) is Policy.SPEED)
        if not event:
            raise _too_slow(limits, policy)
        policy = _next_policy(arcs, limits, policy, event, state)
    raise SolveError(f"the policies still alternate after {_MOST_ARCS} switches")


def _too_slow(limits: Limits, policy: Policy) -> LimitError:
    if policy is Policy.WARMEST_SHELF:
        return limits.too_slow()
    setpoint = tags.SPEED_LIMIT if policy is Policy.SPEED else tags.TEMPERATURE_LIMIT
    return limits.too_slow(limits.describe(speed=policy is Policy.SPEED), setpoint)


def _next_policy(arcs: Arcs, limits: Limits, ended: Policy, event: str, state: Array) -> Policy:
    if event == "shelf":
        if arcs.shelf(ended, state) < (limits.shelf_low_k + limits.shelf_high_k) / 2:
            raise limits.not_held(speed=ended is Policy.SPEED)
        return Policy.WARMEST_SHELF
    policy = arcs.binding(state)
    if event == "other limit":
        policy = Policy.TEMPERATURE if ended is Policy.SPEED else Policy.SPEED
    shelf = arcs.shelf(policy, state)
    if shelf < limits.shelf_low_k:
        raise limits.not_held(speed=policy is Policy.SPEED)
    return Policy.WARMEST_SHELF if shelf > limits.shelf_high_k else policy


def _schedule(vial: Vial, arcs: Arcs, followed: list[_Arc]) -> Schedule:
    points = [(policy, state) for policy, _, states in followed for state in states]
    ices = [arcs.unpack(state) for _, state in points]
    time_s = np.concatenate([times for _, times, _ in followed])
    speeds = np.array([vial.speed(ice) for ice in ices])
    return Schedule(
        policies=tuple(policy for policy, _, _ in followed),
        switch_times_s=tuple(float(times[0]) for _, times, _ in followed[1:]),
        drying_time_s=float(time_s[-1] + (vial.height - ices[-1].front) / speeds[-1]),
        time_s=time_s,
        shelf_k=np.array([arcs.shelf(policy, state) for policy, state in points]),
        ice_k=np.array([ice.temperatures for ice in ices]),
        front_m=np.array([ice.front for ice in ices]),
        front_speed=speeds,
    )
