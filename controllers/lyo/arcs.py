"""Each policy as an ordinary differential equation, with the events that end it.

The state is the temperatures, then -ln(1 - front / height): the front's depth itself would
let a solver step past the bottom, where the equations are singular.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from controllers.controller import SolveError
from controllers.lyo.ceiling import SpeedCeiling
from controllers.lyo.limits import Limits
from controllers.lyo.schedule import Policy
from plant_sim.lyo.vial import Array, Ice, Vial

# Closer to the bottom than 0.1%, the shelf temperature recovered from the state is noise.
_LAST_DEPTH = -math.log(1e-3)
# An arc starts on the limit that it leaves. Without this gap it would end at once.
_HYSTERESIS_K = 1e-4
# A faster front than this is not freeze drying, and the ceiling's march would overflow.
_UNLIMITED_SPEED = 1e-5


class _Event:
    """Ends an arc when ``excess`` rises through zero."""

    terminal = True
    direction = 1

    def __init__(self, name: str, excess: Callable[[Array], float]) -> None:
        self.name, self._excess = name, excess

    def __call__(self, _time_s: float, state: Array) -> float:
        return self._excess(state)


class Arcs:
    """One vial under one set of limits."""

    def __init__(self, vial: Vial, limits: Limits) -> None:
        self._vial, self._limits = vial, limits
        speed = limits.front_speed if limits.front_speed < _UNLIMITED_SPEED else math.inf
        self._ceiling = SpeedCeiling(vial, speed)

    def pack(self, ice: Ice) -> Array:
        depth = -math.log(self._vial.thickness(ice.front) / self._vial.height)
        return np.append(ice.temperatures, min(depth, _LAST_DEPTH - 1e-6))

    def unpack(self, state: Array) -> Ice:
        return Ice(state[:-1], self._front(state))

    def excess_k(self, state: Array) -> float:
        """How far the bottom is above the lower of its two ceilings."""
        return state.item(-2) - self._limits.product_k - min(self._speed_margin_k(state), 0.0)

    def binding(self, state: Array) -> Policy:
        """The policy of the lower ceiling."""
        return Policy.SPEED if self._speed_margin_k(state) < 0 else Policy.TEMPERATURE

    def shelf(self, policy: Policy, state: Array) -> float:
        """The shelf temperature that ``policy`` asks for."""
        if policy is Policy.WARMEST_SHELF:
            return self._limits.shelf_high_k
        if policy is Policy.COLDEST_SHELF:
            return self._limits.shelf_low_k
        # The bottom's balance is linear in the shelf temperature.
        ice, bottom = self.unpack(state), state.item(-2)
        warming, speed = self._vial.rates(ice, bottom)
        lacking = self._bottom_warming(policy, ice.front, speed) - warming.item(-1)
        return bottom + lacking / self._vial.shelf_gain(ice.front)

    def follow(self, policy: Policy, state: Array, span_s: tuple[float, float]) -> tuple[Any, str]:
        """scipy's solution up to the first event, and the event's name, if there was one."""
        from scipy.integrate import solve_ivp

        events = self._events(policy)
        solution = solve_ivp(
            lambda _, state: self._rates(policy, state),
            span_s,
            state,
            method="LSODA",
            jac=lambda _, state: self._jacobian(policy, state),
            events=events,
            rtol=1e-8,
            atol=1e-8,
            first_step=1e-3,
            max_step=600.0,
        )
        if not solution.success:
            raise SolveError(f"policy {policy} could not be integrated: {solution.message}")
        met = (e.name for e, times in zip(events, solution.t_events, strict=True) if len(times))
        return solution, next(met, "")

    def _front(self, state: Array) -> float:
        return -self._vial.height * math.expm1(-state.item(-1))

    def _speed_margin_k(self, state: Array) -> float:
        return self._ceiling.at(self._front(state))[0] - self._limits.product_k

    def _bottom_warming(self, policy: Policy, front: float, speed: float) -> float:
        return self._ceiling.at(front)[1] * speed if policy is Policy.SPEED else 0.0

    def _rates(self, policy: Policy, state: Array) -> Array:
        ice, limits = self.unpack(state), self._limits
        shelf = limits.shelf_low_k if policy is Policy.COLDEST_SHELF else limits.shelf_high_k
        rates = np.empty(len(state))
        rates[:-1], speed = self._vial.rates(ice, shelf)
        rates[-1] = speed / self._vial.thickness(ice.front)
        if policy >= Policy.TEMPERATURE:
            rates[-2] = self._bottom_warming(policy, ice.front, speed)
        return rates

    def _jacobian(self, policy: Policy, state: Array) -> Array:
        matrix = np.zeros((len(state), len(state)))
        matrix[:-1, :-1] = self._vial.jacobian(self.unpack(state))
        if policy >= Policy.TEMPERATURE:
            matrix[-2] = 0
        # The front's temperature and depth reach every equation through its speed.
        rates = self._rates(policy, state)
        for column in (0, -1):
            nudged = state.copy()
            nudged[column] += 1e-6
            matrix[:, column] = (self._rates(policy, nudged) - rates) / 1e-6
        return matrix

    def _events(self, policy: Policy) -> list[_Event]:
        dry = _Event("dry", lambda state: state.item(-1) - _LAST_DEPTH)
        if policy is Policy.WARMEST_SHELF:
            return [dry, _Event("ceiling", lambda state: self.excess_k(state) - _HYSTERESIS_K)]
        if policy is Policy.COLDEST_SHELF:
            return [dry, _Event("ceiling", lambda state: -self.excess_k(state))]
        low, high = self._limits.shelf_low_k, self._limits.shelf_high_k
        sign = 1 if policy is Policy.SPEED else -1
        return [
            dry,
            _Event(
                "shelf", lambda s: abs(self.shelf(policy, s) - (high + low) / 2) - (high - low) / 2
            ),
            _Event("other limit", lambda state: sign * self._speed_margin_k(state)),
        ]
