"""One MPC on the four controlled variables, above a slave PID on the coolant."""

import math
from collections.abc import Mapping

import numpy as np

from controllers.controller import Sample, Setup
from controllers.linear import InputLimits, LinearMpc, Observer
from controllers.purification.loops import LOOPS
from controllers.purification.pid import PurificationPid
from controllers.purification.scheme import Scheme
from controllers.purification.settings import MpcPidTuning, PidTuning
from controllers.purification.step_tests import identify_train
from plant_sim.purification import PurificationParameters
from plant_sim.purification.tags import COOLANT

# A scenario may turn noise off, but an observer must still doubt its sensors a little.
_LEAST_NOISE = {"saturation": 0.1, "gas": 0.5, "api": 5e-4, "holdup": 0.01}


class PurificationMpcPid(Scheme[MpcPidTuning]):
    """The MPC keeps its own clock, so that one tuning serves every control period."""

    Tuning = MpcPidTuning

    def __init__(self, setup: Setup[PurificationParameters, MpcPidTuning]) -> None:
        super().__init__(setup)
        tuning = setup.tuning
        model = identify_train(setup.model, tuning.slave, setup.period_s, tuning.step_s).model
        noise, limits = {}, {}
        for loop, tag in self._demand_tags.items():
            noise[loop] = max(setup.tags[LOOPS[loop][0]].noise, _LEAST_NOISE[loop])
            limits[loop] = InputLimits(tag.low, tag.high, tag.max_rate)
        # A faster set point would ask more of the coolant than its own rate limit gives.
        fastest = (setup.tags[COOLANT].max_rate or math.inf) / abs(tuning.slave.gain)
        limits["saturation"] = limits["saturation"]._replace(max_rate=fastest)
        self._observer = Observer(model, noise, input_drift=tuning.drift)
        self._mpc = LinearMpc(self._observer, tuning.mpc, limits)
        self._steps_in_a_period = max(round(setup.period_s / tuning.step_s), 1)
        self._steps_due = 0.0
        self._inputs: dict[str, float] = {}
        self._readings = np.zeros(len(LOOPS))
        self._planned: dict[str, float] = {}

    def start(self, sample: Sample) -> None:
        super().start(sample)
        self._note_inputs()

    def cold_start(self) -> None:
        self._mpc.cold_start()

    def backup(self) -> PurificationPid:
        setup = self.setup
        tuning = PidTuning(slave=setup.tuning.slave, check_sensors=setup.tuning.check_sensors)
        return PurificationPid(Setup(setup.tags, setup.model, tuning, setup.period_s))

    def _begin(self) -> None:
        self._inputs, self._planned, self._steps_due = dict(self._layer.achieved), {}, 0.0
        self._readings = np.array(list(self._layer.readings.values()))
        self._observer.start(list(self._inputs.values()), self._readings)

    def _close(self, loop: str) -> None:
        achieved = self._layer.achieved[loop]
        self._observer.shift_input(loop, achieved - self._inputs[loop])
        self._inputs[loop], self._planned = achieved, {}

    def _follow(self) -> None:
        steps, self._steps_due = divmod(self._steps_due + self._dt / self.setup.tuning.step_s, 1)
        if not steps:
            return
        self._note_inputs()
        before, self._readings = self._readings, np.array(list(self._layer.readings.values()))
        for left in reversed(range(int(steps))):
            # The readings between two samples are taken to lie on a straight line.
            back = (before - self._readings) * left / steps if left else 0.0
            self._observer.update(list(self._inputs.values()), self._readings + back)

    def _note_inputs(self) -> None:
        """An open loop's input counts as still, since its moves may not reach the plant."""
        layer, self._planned = self._layer, {}
        self._inputs |= {k: v for k, v in layer.achieved.items() if k not in layer.open_loops}

    def _demands(self) -> Mapping[str, float]:
        if not self._planned:
            layer, inputs = self._layer, dict(self._inputs)
            if "saturation" not in layer.open_loops:
                inputs["saturation"] = layer.slave.setpoint
            # Aiming at what cannot be had would trade the other loops' targets for it.
            aims = [
                present if loop in layer.open_loops else layer.reachable[loop]
                for loop, present in zip(LOOPS, self._observer.outputs, strict=True)
            ]
            self._mpc.solve(aims, list(inputs.values()))
            coming = self._mpc.plan[: self._steps_in_a_period].mean(axis=0)
            self._planned = dict(zip(LOOPS, coming.tolist(), strict=True))
        return self._planned
