"""A plant with its instruments, actuators, faults and timed events, moved on scan by scan."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from controllers import Sample
from plant_sim import Quality
from plant_sim.faults import Fault, Faults
from plant_sim.instruments import Instruments
from plant_sim.tags import scanned, visible_to_controllers
from runtime.errors import RunError, describe
from runtime.loop.actuators import Actuators
from runtime.loop.alarms import Alarms
from runtime.loop.records import Event, Exchange, Scan
from runtime.loop.scorecard import Scorecard
from runtime.loop.setpoints import Setpoints
from runtime.scenarios.scenario import Unit
from runtime.scenarios.schema import EventTable

_QUALITIES = tuple(Quality)


class Simulation:
    """The one path from moves to measurements, with or without a server around it."""

    def __init__(
        self, unit: Unit, seed: int, duration_s: float | None, on_event: Callable[[Event], None]
    ) -> None:
        self.unit = unit
        self.scans_per_period = round(unit.period_s / unit.scan_s)
        self.scan_index = 0
        self.last_index = math.inf
        if duration_s is not None:
            self.last_index = math.ceil(duration_s / unit.scan_s - 1e-9)
        self.resets = 0
        self.wants_reset = False
        self.close_sessions: Callable[[], object] = lambda: None
        """What a "close" fault calls. A server sets it."""
        self._seed = seed
        self._on_event = on_event
        self._tags = scanned(unit.tags)
        self._names = [tag.name for tag in self._tags]
        self._visible_names = [tag.name for tag in visible_to_controllers(self._tags)]
        self._visible = [self._names.index(name) for name in self._visible_names]
        self._events = sorted(unit.table.events, key=lambda event: event.at_s)
        self.positions: dict[str, float]
        self._begin()
        self._actuator_places = [self._names.index(name) for name in self.positions]
        self.alarms = Alarms(self._tags)
        self.scorecard = Scorecard(unit, self.plant.kpis())
        self.true_at_sample: dict[str, float] = {}
        self.scan = self._observe(self._guarded(self.plant.read))

    @property
    def time_s(self) -> float:
        return self.scan_index * self.unit.scan_s

    @property
    def finished(self) -> bool:
        return self.scan_index >= self.last_index

    @property
    def at_sample(self) -> bool:
        """Whether a control period begins at this scan."""
        return self.scan_index % self.scans_per_period == 0 and not self.finished

    def open_exchange(self) -> Exchange:
        """Begin the control period that starts at this scan."""
        self.actuators.mark_sample()
        self.true_at_sample = dict(zip(self._names, self.scan.true.tolist(), strict=True))
        return Exchange(self.scan_index // self.scans_per_period + 1, self.time_s)

    def close_exchange(self, exchange: Exchange) -> None:
        self.scorecard.add_exchange(exchange, self.true_at_sample)

    def sample(self) -> Sample:
        """What a controller may know of this scan."""
        values = self.scan.measured[self._visible].tolist()
        qualities = [_QUALITIES[code] for code in self.scan.qualities[self._visible].tolist()]
        return Sample(
            self.time_s,
            dict(zip(self._visible_names, values, strict=True)),
            dict(zip(self._visible_names, qualities, strict=True)),
        )

    def commit(self, exchange: Exchange, moves: Mapping[str, float]) -> None:
        """Take a controller's moves, which are in range."""
        exchange.moves = moves
        self.scorecard.counts["limited_moves"] += self.actuators.demand(moves)

    def advance(self) -> Scan:
        """Move on by one scan."""
        self.move_actuators()
        return self.complete_scan(self.step_plant())

    def move_actuators(self) -> None:
        """The first of the three parts of `advance`."""
        self.positions = self.faults.positions(self.actuators.apply(), self.unit.scan_s)

    def step_plant(self) -> dict[str, float]:
        """The slow part. It changes the plant alone, so a thread may run it."""
        return self._guarded(lambda: self.plant.step(self.positions, self.unit.scan_s))

    def complete_scan(self, values: Mapping[str, float]) -> Scan:
        """The last part. A reset waits for a sample, so that no controller sees half of one."""
        self.scan_index += 1
        if self.wants_reset and self.at_sample:
            self.wants_reset, self.resets = False, self.resets + 1
            self._begin()
            self.note("reset", "the plant is back in its initial state")
            values = self._guarded(self.plant.read)
        self.scan = self._observe(values)
        return self.scan

    def inject(self, fault: Fault) -> None:
        self.note("fault", str(fault))
        if fault.kind == "close":
            self.close_sessions()
        else:
            self.faults.add(fault, self.time_s, self.positions)

    def end_faults(self, until_s: float) -> None:
        for fault in self.faults.expire(until_s):
            self.note("fault", f"{fault} has ended")

    def note(self, kind: str, message: str) -> None:
        self._on_event(Event(self.time_s, kind, message))

    def _begin(self) -> None:
        """Set up all that a reset sets up again. The clock and the scores carry on."""
        unit, seed = self.unit, self._seed
        self.plant = unit.build_plant(seed)
        self.actuators = Actuators(unit.tags, unit.period_s)
        self.positions = dict(self.actuators.applied)
        """Where the actuators really are, which a fault can part from what they were told."""
        self.setpoints = Setpoints(unit.tags)
        self.instruments = Instruments(self._tags, unit.scan_s, unit.random(seed, "instruments"))
        self.faults: Faults = Faults(self._tags, unit.random(seed, "faults"))
        self.began_s = self.time_s
        self.events_done = 0

    def _guarded(self, call: Callable[[], dict[str, float]]) -> dict[str, float]:
        try:
            return call()
        except Exception as error:
            reason = f"the plant failed at {self.time_s:g} s: {describe(error)}"
            raise RunError(f"{self.unit.name}: {reason}") from error

    def _observe(self, values: Mapping[str, float]) -> Scan:
        self.setpoints.follow_ramps(self.time_s)
        self.end_faults(self.time_s)
        age_s = self.time_s - self.began_s + 1e-9 * self.unit.scan_s
        for event in self._events[self.events_done :]:
            if event.at_s > age_s:
                break
            self._apply(event)
            self.events_done += 1
        named = {**values, **self.positions, **self.setpoints.values}
        try:
            true = np.array([named[name] for name in self._names], dtype=np.float64)
        except KeyError as missing:
            raise RunError(f"{self.unit.name}: the plant gave no value for {missing}") from None
        self.scorecard.add_scan(self.time_s, named)
        scan = Scan(self.time_s, true, *self.instruments.measure(true))
        # A faulty actuator gives no sign of it: it reads back what it was told.
        scan.measured[self._actuator_places] = list(self.actuators.applied.values())
        self.faults.spoil(scan.measured, scan.qualities, self.time_s)
        for raised, message in self.alarms.changes(scan):
            self.note("alarm" if raised else "cleared", message)
        return scan

    def _apply(self, event: EventTable) -> None:
        for name, target in event.setpoints.items():
            self.setpoints.ramp(name, target, self.time_s, event.ramp_s)
            over = f" over {event.ramp_s:g} s" if event.ramp_s else ""
            self.note("setpoint", f"{name} = {target:g}{over}")
        for name, value in event.parameters.items():
            self.note("disturbance", f"{name} = {value}")
        if event.parameters:
            self.plant.parameters = self.plant.parameters.changed(**event.parameters)
        for fault in event.faults:
            self.inject(fault)
