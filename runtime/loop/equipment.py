"""A plant with its actuators, set points, instruments and faults: all that a reset replaces."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from plant_sim.faults import ActiveFault, Fault, Faults
from plant_sim.instruments import Instruments
from plant_sim.mistakes import PlantError, real
from plant_sim.settings import leaves
from plant_sim.tags import scanned
from runtime.errors import InputError, describe
from runtime.loop.actuators import Actuators
from runtime.loop.records import Array, Scan, State, widened
from runtime.loop.setpoints import Setpoints
from runtime.scenarios.scenario import Unit

_NUMBERS = {float, int, bool, np.float64}


class Equipment:
    """The parts of a `Simulation`, which shows them to no one else."""

    def __init__(self, unit: Unit, seed: int) -> None:
        tags = scanned(unit.tags)
        self._unit = unit
        self._names = [tag.name for tag in tags]
        self.plant = unit.build_plant(seed)
        self.actuators = Actuators(unit.tags, unit.period_s)
        self.setpoints = Setpoints(unit.tags)
        self.faults = Faults(tags, unit.random(seed, "faults"))
        self._instruments = Instruments(tags, unit.scan_s, unit.random(seed, "instruments"))
        self.positions = dict(self.actuators.applied)
        """Where the actuators really are, which a fault can part from what they were told."""
        self._actuator_places = np.array(list(map(self._names.index, self.positions)), np.intp)
        self._present = b""
        self._is_broken = False

    def move_actuators(self) -> None:
        self.positions = self.faults.positions(self.actuators.apply(), self._unit.scan_s)

    def true_values(self, of_the_plant: Mapping[str, float]) -> dict[str, float]:
        """The plant's own values, with those of the actuators and the set points."""
        if not isinstance(of_the_plant, Mapping):
            gave = "nothing" if of_the_plant is None else f"a {type(of_the_plant).__name__}"
            raise PlantError(f"read returned {gave}; it must return a dict by tag name")
        return {**of_the_plant, **self.positions, **self.setpoints.values}

    def measure(self, true_values: Mapping[str, float], time_s: float) -> Scan:
        true = self._in_order(true_values)
        scan = Scan(time_s, true, *self._instruments.measure(true))
        # A faulty actuator gives no sign of it: it reads back what it was told.
        scan.measured[self._actuator_places] = list(self.actuators.applied.values())
        self.faults.spoil(scan.measured, scan.qualities, time_s)
        return scan

    def outside_model(self, scan: Scan) -> str:
        """Why the plant's present state cannot be trusted; empty if it can."""
        # NaN also means that there is nothing to measure. Only the state can tell which it is, and
        # as saving that is slow, it is looked at only when other values are NaN than before.
        present = np.isfinite(scan.true).tobytes()
        if present != self._present:
            numbers = (
                each for each in leaves(self.plant.save()).values() if isinstance(each, float)
            )
            is_odd = not np.isfinite(scan.true).all() and not all(map(math.isfinite, numbers))
            self._present, self._is_broken = present, is_odd
        return (
            "the plant's state is not a number" if self._is_broken else self.plant.outside_model()
        )

    def save(self) -> State:
        actuators = self.actuators
        return {
            "plant": self.plant.save(),
            "parameters": self.plant.parameters.model_dump(mode="json"),
            "actuators": [*map(dict, (actuators.demanded, actuators.applied, actuators.at_sample))],
            "positions": dict(self.positions),
            "setpoints": [dict(self.setpoints.values), dict(self.setpoints.ramps)],
            "lagged": self._instruments.lagged.tolist(),
            "random": [each.bit_generator.state for each in self._generators()],
            "faults": [
                vars(each) | {"fault": each.fault.model_dump(), "held": dict(each.held)}
                for each in self.faults.active
            ],
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        actuators = self.actuators
        self.plant.parameters = type(self.plant.parameters)(**state["parameters"])
        try:
            self.plant.restore(state["plant"])
        except Exception as error:
            text = str(error) if isinstance(error, PlantError) else None
            reason = f"the plant cannot restore its checkpoint: {describe(error, text)}"
            raise InputError(f"--resume: {self._unit.name}: {reason}") from error
        actuators.demanded, actuators.applied, actuators.at_sample = state["actuators"]
        self.positions = state["positions"]
        self.setpoints.values, self.setpoints.ramps = state["setpoints"]
        self._instruments.lagged = widened(state["lagged"], len(self._names))
        for generator, saved in zip(self._generators(), state["random"], strict=True):
            generator.bit_generator.state = saved
        self.faults.active = [
            ActiveFault(**each | {"fault": Fault(**each["fault"])}) for each in state["faults"]
        ]

    def _in_order(self, values: Mapping[str, Any]) -> Array:
        try:
            listed = [values[name] for name in self._names]
        except KeyError as missing:
            spare = values.keys() - set(self._names)
            hint = f"; it gave {', '.join(sorted(spare)[:5])}, which no tag is called" * bool(spare)
            raise PlantError(f"read gave no value for {missing}{hint}") from None
        # Left to itself, numpy would take text for a number, and drop an imaginary part.
        if not set(map(type, listed)) <= _NUMBERS:
            try:
                pairs = zip(listed, self._names, strict=True)
                listed = [math.nan if x is None else real(x, name) for x, name in pairs]
            except TypeError as error:
                raise PlantError(f"in read, {error}") from None
        return np.array(listed, dtype=np.float64)

    def _generators(self) -> list[np.random.Generator]:
        return [self._instruments.random, self.faults.random]
