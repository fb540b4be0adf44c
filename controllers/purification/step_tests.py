"""Step tests on the controller's own copy of the train, with the slave loop closed."""

import math
from functools import lru_cache

from numpy.typing import ArrayLike

from controllers.controller import Sample
from controllers.linear import Identified, identify
from controllers.linear.design import Array
from controllers.pid import PidGains
from controllers.purification.loops import LOOPS, Slave
from plant_sim.purification import Purification, PurificationParameters, tags

STEPS = {"saturation": -0.5, "gas": 5.0, "api": -0.001, "holdup": 1.0}
DURATION_S = 900.0


class Rig:
    """The train as the outer loops see it: through the slave and lagging, noiseless sensors."""

    def __init__(self, model: PurificationParameters, slave: PidGains, period_s: float) -> None:
        self._plant, self._period_s = Purification(model), period_s
        known = {tag.name: tag for tag in self._plant.tags()}
        sensed = [tags.TEMPERATURE, *tags.TARGETS]
        self._uptake = {name: -math.expm1(-period_s / known[name].lag_s) for name in sensed}
        self._values = self._plant.read()
        self._values |= {tag.name: known[tag.name].initial or 0.0 for tag in tags.ACTUATORS}
        self._slave = Slave(slave, known)
        self._slave.start(Sample(0.0, self._values))
        present = self._values | {tags.TEMPERATURE_SETPOINT: self._slave.setpoint}
        self.rest = {loop: present[moved] for loop, (_, moved) in LOOPS.items()}

    def __call__(self, inputs: Array) -> ArrayLike:
        values = self._values
        setpoint, values[tags.STEAM], values[tags.EXCIPIENT], values[tags.WEIR] = inputs.tolist()
        values[tags.COOLANT] = self._slave.step(Sample(0.0, values), setpoint, self._period_s)
        true = self._plant.step(values, self._period_s)
        for name, uptake in self._uptake.items():
            values[name] += uptake * (true[name] - values[name])
        return [values[controlled] for controlled, _ in LOOPS.values()]


@lru_cache(maxsize=4)
def identify_train(model: PurificationParameters, slave: PidGains, period_s: float) -> Identified:
    """The MPC's model, with each fit's quality."""
    rest = Rig(model, slave, period_s).rest
    return identify(
        lambda: Rig(model, slave, period_s), rest, STEPS, list(LOOPS), period_s, DURATION_S
    )
