"""A unit's equipment, timed events, alarms and scores, moved on scan by scan."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from controllers import Sample
from opcua_nodes.protocol import Refusal, RefusedError
from plant_sim import Quality
from plant_sim.faults import ActiveFault, Fault
from plant_sim.mistakes import PlantError, missing_key, suggest
from plant_sim.tags import scanned, tripped, visible_to_controllers
from runtime.errors import RunError, describe
from runtime.loop.alarms import Alarms
from runtime.loop.disturbances import Disturbances
from runtime.loop.equipment import Equipment
from runtime.loop.records import Event, Exchange, Reading, Scan, State, widened
from runtime.loop.scorecard import Scorecard
from runtime.scenarios.scenario import Unit
from runtime.scenarios.schema import EventTable

_QUALITIES = tuple(Quality)
_MAX_FAULTS = 200

T = TypeVar("T")


class Simulation:
    """The one path from moves to measurements, with or without a server around it.

    It takes any move. Where there are clients, an `Authority` decides which reach it.
    """

    def __init__(
        self,
        unit: Unit,
        seed: int,
        duration_s: float | None,
        on_event: Callable[[Event], None],
        close_sessions: Callable[[], object] = lambda: None,
    ) -> None:
        """``close_sessions`` is what a "close" fault calls."""
        self.unit = unit
        self._seed = seed
        self._on_event = on_event
        self._close_sessions = close_sessions
        self._scans_per_period = round(unit.period_s / unit.scan_s)
        self._last_index = math.inf
        if duration_s is not None:
            self._last_index = math.ceil(duration_s / unit.scan_s - 1e-9)
        self._names = [tag.name for tag in scanned(unit.tags)]
        self._visible_names = [tag.name for tag in visible_to_controllers(unit.tags)]
        self._places = {name: place for place, name in enumerate(self._names)}
        self._visible = np.array([self._places[name] for name in self._visible_names], np.intp)
        self._events = sorted(unit.table.events, key=lambda event: event.at_s)

        self._scan_index = self._resets = 0
        self._reset_is_pending = False
        self._true_at_sample: dict[str, float] = {}
        self._alarms = Alarms(unit, self.note)
        self._begin()
        self.charts, self.kpis = self._equipment.plant.charts(), self._equipment.plant.kpis()
        self.scorecard = Scorecard(unit, self.kpis)
        self._scan = self._observe(self._guarded(self._equipment.plant.read))
        for note in self._equipment.plant.notes():
            self.note("warning", note)

    # What can be seen of it.

    @property
    def scan(self) -> Scan:
        return self._scan

    @property
    def time_s(self) -> float:
        return self._scan_index * self.unit.scan_s

    @property
    def finished(self) -> bool:
        return self._scan_index >= self._last_index

    @property
    def at_sample(self) -> bool:
        """Whether a control period begins at this scan."""
        return self._scan_index % self._scans_per_period == 0 and not self.finished

    @property
    def resets(self) -> int:
        return self._resets

    @property
    def reset_is_pending(self) -> bool:
        return self._reset_is_pending

    @property
    def alarms(self) -> Mapping[str, str]:
        """The messages of those that are raised, by name."""
        return self._alarms.active

    @property
    def is_safe(self) -> bool:
        """Whether each actuator that has a safe value has been brought to it."""
        return self._equipment.actuators.are_safe

    @property
    def link_faults(self) -> list[Fault]:
        return self._equipment.faults.of_the_link

    @property
    def faults(self) -> Sequence[ActiveFault]:
        return self._equipment.faults.active

    def disturbances(self) -> dict[str, float]:
        return self._disturbances.values()

    def scripted_setpoints(self) -> dict[str, float]:
        """The targets of the scenario's events that set points are still at, or ramping to."""
        setpoints, done = self._equipment.setpoints, self._events[: self._events_done]
        targets = {name: target for event in done for name, target in event.setpoints.items()}
        return {
            name: target
            for name, target in targets.items()
            if name in setpoints.ramps or math.isclose(setpoints.values[name], target, rel_tol=1e-6)
        }

    def asked(self) -> dict[str, float]:
        """What was last asked of each actuator and set point."""
        return self._equipment.actuators.demanded | self._equipment.setpoints.values

    def readings(self) -> list[Reading]:
        """The scan as it is published. A client that wrote a tag expects to read that back."""
        values = self._scan.measured.tolist()
        for name, value in self.asked().items():
            values[self._places[name]] = value
        return list(zip(self._names, values, self._scan.qualities.tolist(), strict=True))

    def visible(self) -> tuple[list[float], list[Quality]]:
        """The values and the qualities that a controller may know of this scan, in order."""
        codes = self._scan.qualities[self._visible].tolist()
        return self._scan.measured[self._visible].tolist(), [_QUALITIES[code] for code in codes]

    def sample(self) -> Sample:
        """As `visible`, by name."""
        values, qualities = self.visible()
        return Sample(
            self.time_s,
            dict(zip(self._visible_names, values, strict=True)),
            dict(zip(self._visible_names, qualities, strict=True)),
        )

    # Samples and moves. Every value must be in range.

    def open_exchange(self) -> Exchange:
        """Begin the control period that starts at this scan."""
        self._equipment.actuators.mark_sample()
        self._true_at_sample = dict(zip(self._names, self._scan.true.tolist(), strict=True))
        return Exchange(self._scan_index // self._scans_per_period + 1, self.time_s)

    def close_exchange(self, exchange: Exchange) -> None:
        self.scorecard.add_exchange(exchange, self._true_at_sample)

    def commit(self, exchange: Exchange, moves: Mapping[str, float]) -> None:
        """Take a controller's answer to a sample."""
        exchange.moves = moves
        if self._equipment.actuators.demand(moves):
            self.scorecard.count("limited_moves")

    def set_alarms(self, tags: Collection[str]) -> None:
        """Those that the controller says are in trouble. The others' alarms clear."""
        self._alarms.set_the_controllers(tags)

    def demand(self, actuator: str, value: float) -> None:
        self._equipment.actuators.demand({actuator: value})

    def change_setpoint(self, name: str, value: float) -> None:
        self._equipment.setpoints.set(name, value)

    def hold(self) -> None:
        self._equipment.actuators.hold()

    def trip(self) -> None:
        """Send the on/off actuators to their safe values."""
        self._equipment.actuators.demand(tripped(self.unit.tags))

    def step_toward_safe(self) -> None:
        self._equipment.actuators.step_toward_safe()

    # Time.

    def advance(self) -> Scan:
        """Move on by one scan."""
        return self.complete_scan(self.begin_scan()())

    def begin_scan(self) -> Callable[[], dict[str, float]]:
        """Returns the slow part of a scan. That changes the plant alone, so a thread may run it."""
        self._guarded(self._disturbances.apply)
        self._equipment.move_actuators()
        plant, positions = self._equipment.plant, self._equipment.positions
        return lambda: self._guarded(lambda: plant.step(positions, self.unit.scan_s))

    def complete_scan(self, values: Mapping[str, float]) -> Scan:
        """Takes what the slow part gave."""
        self._scan_index += 1
        if self._reset_is_pending and self.at_sample:
            self._reset_is_pending, self._resets = False, self._resets + 1
            self._begin()
            self.note("reset", "the plant is back in its initial state")
            values = self._guarded(self._equipment.plant.read)
        self._scan = self._observe(values)
        return self._scan

    def request_reset(self) -> None:
        """It waits for the next sample, so that no controller sees half of one."""
        self._reset_is_pending = True

    # Disturbances and faults.

    def disturb(self, name: str, value: float) -> None:
        """From the next scan. Raises `ValueError`, with the reason, if the plant forbids it."""
        self._disturbances.ask(name, value)

    def check_fault(self, fault: Fault) -> None:
        """Refuses one that a client may not inject."""
        if fault.role is not None and not fault.targets(self.unit.tags):
            raise RefusedError(Refusal.NO_SUCH_TAG)
        if len(self._equipment.faults.active) >= _MAX_FAULTS:
            raise RefusedError(Refusal.TOO_MANY)

    def inject(self, fault: Fault) -> None:
        self.note("fault", str(fault))
        if fault.kind == "close":
            self._close_sessions()
        else:
            self._equipment.faults.add(fault, self.time_s, self._equipment.positions)

    def end_faults(self, until_s: float = math.inf) -> None:
        for fault in self._equipment.faults.expire(until_s):
            self.note("fault", f"{fault} has ended")

    def draw_frame_delay_s(self) -> float:
        """How late the link's faults make the next frame; infinite if they drop it."""
        return self._equipment.faults.frame_delay_s()

    def fail(self, reason: str) -> None:
        """The plant cannot go on, so nothing that it last gave can be trusted."""
        self.note("alarm", reason)
        self._scan.qualities[:] = Quality.BAD
        self._scan.measured[:] = math.nan

    # The record.

    def note(self, kind: str, message: str) -> None:
        self._on_event(Event(self.time_s, kind, message))

    def save(self) -> State:
        """Call between scans."""
        scan = self._scan
        return {
            "clock": [self._scan_index, self._began_s, self._events_done],
            "scan": [scan.true.tolist(), scan.measured.tolist(), scan.qualities.tolist()],
            "true_at_sample": dict(self._true_at_sample),
            **self._alarms.save(),
            **self._equipment.save(),
            **self.scorecard.save(),
        }

    def restore(self, state: Mapping[str, Any]) -> None:
        """Put a new simulation of the same unit into ``state``."""
        self._scan_index, self._began_s, self._events_done = state["clock"]
        (true, measured, qualities), width = state["scan"], len(self._names)
        qualities = widened(qualities, width, Quality.BAD).astype(np.uint8)
        self._scan = Scan(self.time_s, widened(true, width), widened(measured, width), qualities)
        self._alarms.restore(state)
        self._true_at_sample = dict.fromkeys(self._names, math.nan) | state["true_at_sample"]
        self._equipment.restore(state)
        self.scorecard.restore(state, self.time_s)

    def _begin(self) -> None:
        """Set up all that a reset sets up again. The clock and the scores carry on."""
        self._equipment = Equipment(self.unit, self._seed)
        self._disturbances = Disturbances(self._equipment.plant)
        self._began_s = self.time_s
        self._events_done = 0

    def _guarded(self, call: Callable[[], T], tags: Collection[str] = ()) -> T:
        """``tags`` are those that the plant's code may look up; by default, the actuators."""
        try:
            return call()
        except Exception as error:
            text = str(error) if isinstance(error, PlantError) else None
            known, kind = (tags, "tag") if tags else (self._equipment.positions, "actuator")
            if (name := missing_key(error)) is not None and name not in known:
                text = f"KeyError: '{name}' is no {kind}; {suggest(name, known)}"
            reason = f"the plant failed at {self.time_s:g} s: {describe(error, text)}"
            raise RunError(f"{self.unit.name}: {reason}") from error

    def _observe(self, values: Mapping[str, float]) -> Scan:
        self._equipment.setpoints.follow_ramps(self.time_s)
        self.end_faults(self.time_s)
        age_s = self.time_s - self._began_s + 1e-9 * self.unit.scan_s
        for event in self._events[self._events_done :]:
            if event.at_s > age_s:
                break
            self._apply(event)
            self._events_done += 1
        true_values = self._guarded(lambda: self._equipment.true_values(values))
        scan = self._guarded(lambda: self._equipment.measure(true_values, self.time_s))
        self._guarded(lambda: self.scorecard.add_scan(self.time_s, true_values), self._names)
        outside_model = self._guarded(lambda: self._equipment.outside_model(scan))
        self._alarms.review(scan, true_values, outside_model)
        return scan

    def _apply(self, event: EventTable) -> None:
        plant = self._equipment.plant
        for name, target in event.setpoints.items():
            self._equipment.setpoints.ramp(name, target, self.time_s, event.ramp_s)
            over = f" over {event.ramp_s:g} s" if event.ramp_s else ""
            self.note("setpoint", f"{name} = {target:g}{over}")
        if event.ramp_s and not event.setpoints:
            self.note("warning", "this event's ramp_s has no effect, as only set points ramp")
        for name, value in event.parameters.items():
            self.note("disturbance", f"{name} = {value}")
        if event.parameters:
            plant.parameters = plant.parameters.changed(**event.parameters)
        for fault in event.faults:
            self.inject(fault)
