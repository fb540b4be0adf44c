"""LQI and MPC: each moves all eight inputs, from the same model and the same kind of observer."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from controllers.controller import Setup
from controllers.linear import LinearMpc, Lqi, MpcTuning, Observer
from controllers.linear.design import Array
from controllers.tablet_line.loops import FLOWS, LOOPS, MEASURED, MOVED
from controllers.tablet_line.model import Scaling, linear_model
from controllers.tablet_line.regulator import Regulator, Situation
from controllers.tablet_line.settings import LineLqiTuning, LineMpcTuning
from plant_sim.tablet_line import TabletLineParameters, tags

# The fills wander, so a plan soon goes stale and the PIDs do better.
_PLANNED_S = 10.0
# A scenario may turn noise off, but an observer must still doubt its sensors a little.
_LEAST_RELATIVE_NOISE = 2e-3
# The feeders' scales reveal the screws' drifts. These remove what offset is left at the blender.
_BLENDER_DRIFT = {"blend": 1e-3, "api": 1e-5}

# A share each second. The blender drains no faster, and to force it would stop the excipient.
_FASTEST_SLOWING = 0.008


class _Central(Regulator):
    def __init__(self, setup: Setup[TabletLineParameters, Any]) -> None:
        known, self._period_s = setup.tags, setup.period_s
        model = linear_model(setup.model, known, setup.period_s)
        noise = {
            loop: max(known[name].noise, _LEAST_RELATIVE_NOISE * rest)
            for (loop, name), rest in zip(MEASURED.items(), model.y0, strict=True)
        }
        at_inputs, at_outputs = (
            {loop: size * math.sqrt(setup.period_s) for loop, size in in_a_second.items()}
            for in_a_second in (setup.tuning.drift, _BLENDER_DRIFT)
        )
        self._observer = Observer(model, noise, input_drift=at_inputs, output_drift=at_outputs)
        self._scaling = Scaling(model)
        self._limits = {loop: self._scaling.limits(known[name]) for loop, name in MOVED.items()}

    def observe(self, now: Situation, is_first: bool) -> None:
        applied, readings = self._inputs(now), self._outputs(now.readings)
        if is_first:
            self._blend_kg_h = 0.0
            self._observer.start(applied, readings)
        else:
            self._observer.update(applied, readings, max(round(now.dt / self._period_s), 1))

    def _inputs(self, now: Situation) -> list[float]:
        return [self._scaling.scaled(name, now.positions[name]) for name in MOVED.values()]

    def _wanted(self, setpoints: Mapping[str, float], dt: float) -> list[float]:
        slowest = self._blend_kg_h * math.exp(-_FASTEST_SLOWING * dt)
        self._blend_kg_h = max(setpoints[tags.BLEND_FLOW], slowest)
        return self._outputs({**setpoints, tags.BLEND_FLOW: self._blend_kg_h})

    def _outputs(self, values: Mapping[str, float]) -> list[float]:
        """The feeders' flows have no weight, and so need no set point."""
        return [self._scaling.scaled(name, values.get(name, 0.0)) for name in MEASURED.values()]

    def _moves(self, inputs: Array) -> dict[str, float]:
        pairs = zip(MOVED.values(), inputs.tolist(), strict=True)
        return {name: self._scaling.unscaled(name, value) for name, value in pairs}


class LqiRegulator(_Central):
    def __init__(self, setup: Setup[TabletLineParameters, LineLqiTuning]) -> None:
        super().__init__(setup)
        self._lqi = Lqi(self._observer, setup.tuning.lqi, self._limits)

    def start(self, now: Situation, setpoints: Mapping[str, float]) -> None:
        self._lqi.start(self._inputs(now))

    def step(self, now: Situation, setpoints: Mapping[str, float]) -> dict[str, float]:
        wanted, readings = self._wanted(setpoints, now.dt), self._outputs(now.readings)
        # A blind loop integrates the estimate's error, and so still follows its set point.
        outputs = np.where(np.isnan(readings), self._observer.outputs, readings)
        return self._moves(self._lqi.solve(wanted, outputs, self._inputs(now)))


class MpcRegulator(_Central):
    def __init__(self, setup: Setup[TabletLineParameters, LineMpcTuning]) -> None:
        super().__init__(setup)
        # A limit on a flow would be traded against the product's when a machine falls short.
        bounds = {
            loop: (self._scaling.scaled(name, low), self._scaling.scaled(name, high))
            for loop, (name, _) in LOOPS.items()
            for low, high in [tags.BOUNDS[name]]
            if name not in FLOWS
        }
        tuning = _by_the_second(setup.tuning.mpc, setup.period_s)
        self._mpc = LinearMpc(self._observer, tuning, self._limits, bounds)

    def start(self, now: Situation, setpoints: Mapping[str, float]) -> None:
        """It has no state but the observer's."""

    def step(self, now: Situation, setpoints: Mapping[str, float]) -> dict[str, float]:
        return self._moves(self._mpc.solve(self._wanted(setpoints, now.dt), self._inputs(now)))

    def plan(self) -> list[dict[str, float]]:
        periods = min(round(_PLANNED_S / self._period_s), 10)
        return [self._moves(inputs) for inputs in self._mpc.plan[1 : 1 + periods]]

    def cold_start(self) -> None:
        self._mpc.cold_start()


def _by_the_second(tuning: MpcTuning, period_s: float) -> MpcTuning:
    """At periods under 1 s: look as many seconds ahead, and move as gently, as at 1 s."""
    if period_s >= 1:
        return tuning
    update = {
        "prediction_horizon": round(tuning.prediction_horizon / period_s),
        "rate_weights": {loop: weight / period_s for loop, weight in tuning.rate_weights.items()},
    }
    return tuning.model_copy(update=update)
