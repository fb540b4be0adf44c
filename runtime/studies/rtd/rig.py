"""A plant at its operating point, with its actuators held, that can be upset again and again."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np

from plant_sim import Role
from plant_sim.tags import with_role
from runtime.errors import InputError, suggest
from runtime.loop.disturbances import Disturbances
from runtime.loop.in_process import run_to_end
from runtime.loop.records import Array
from runtime.loop.simulation import Simulation
from runtime.scenarios.scenario import Unit

_SIZES_TRIED = np.linspace(1, 0.01, 100)


class Rig:
    """A size is a change in the input, in its own unit. Times are counted in scans."""

    def __init__(self, unit: Unit, upset: str, response: str) -> None:
        self.upset, self.response, self.scan_s = upset, response, unit.scan_s
        self._unit = replace(
            unit,
            parameters=unit.parameters.changed(**unit.plant_kind.for_fitting),
            tags=tuple(replace(tag, noise=0.0) for tag in unit.tags),
            table=unit.table.changed(events=[], expect=[], takeover_s=None),
        )
        self._plant = self._unit.build_plant(0)
        self._actuators = {t.name: t for t in with_role(unit.tags, Role.ACTUATOR) if not t.on_off}
        if upset not in (inputs := [*Disturbances(self._plant).values(), *self._actuators]):
            hint = suggest(upset, inputs)
            raise InputError(
                f"--input: {unit.name} has no disturbance or actuator '{upset}'; {hint}"
            )
        outputs = [tag.name for tag in with_role(unit.tags, Role.SENSOR, Role.TRUTH)]
        if response not in outputs:
            hint = suggest(response, outputs)
            raise InputError(
                f"--output: {unit.name} has no sensor or truth tag '{response}'; {hint}"
            )

    def settle(self, settle_s: float) -> None:
        """The scenario's controller brings the plant to its set points, and then stands back."""
        unit = self._unit
        simulation = Simulation(unit, 0, settle_s, lambda event: None)
        run_to_end(simulation)
        saved = simulation.save()
        self._state, self._held = saved["plant"], saved["positions"]
        self.usual_input = float((self._held | simulation.disturbances())[self.upset])
        self._plant.restore(self._state)
        self.usual_output = self._read()
        self._baseline: list[float] = []

    def largest_size(self, sign: int) -> float:
        """As far as the input may go, but no further than its usual value is from zero."""
        tag = self._actuators.get(self.upset)
        reach = sign * (abs(self.usual_input) or (tag.high - tag.low if tag else 1.0))
        sizes = (float(share * reach) for share in _SIZES_TRIED)
        return next((size for size in sizes if self.allows(size)), 0.0)

    def allows(self, size: float) -> bool:
        if self.upset in self._actuators:
            return self._actuators[self.upset].allows(self.usual_input + size)
        try:
            Disturbances(self._plant).ask(self.upset, self.usual_input + size)
        except ValueError:
            return False
        return True

    def deviation(self, size: float, pulse: int, scans: int) -> Array:
        """At the end of each scan, from what the response would have been with no upset."""
        if len(self._baseline) < scans:
            self._baseline = list(islice(self._run(0.0, 0), scans))
        return np.subtract(list(islice(self._run(size, pulse), scans)), self._baseline[:scans])

    def _run(self, size: float, pulse: int) -> Iterator[float]:
        plant, held = self._plant, dict(self._held)
        plant.parameters = self._unit.parameters
        plant.restore(self._state)
        for scan in count():
            if scan in (0, pulse):
                value = self.usual_input + size * (scan < pulse)
                if self.upset in held:
                    held[self.upset] = value
                else:
                    (disturbances := Disturbances(plant)).ask(self.upset, value)
                    disturbances.apply()
            plant.advance(dict(held), self.scan_s)
            yield self._read()

    def _read(self) -> float:
        value = self._plant.read()[self.response]
        if value is None or not math.isfinite(value):
            raise InputError(
                f"{self.response} has no value at times, as in a batch or in a line that is "
                "not yet full; a tracer test needs a steady flow, so try a longer --settle"
            )
        return float(value)
