"""Publishes a unit on its OPC UA nodes: its scans, and whatever its authority has changed."""

import asyncio
import math
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import repeat

from opcua_nodes.protocol import Caller, RefusedError
from opcua_nodes.server import UnitNodes
from plant_sim import Quality, Role
from plant_sim.tags import with_role
from runtime.live.serving.frames import FrameSender
from runtime.live.serving.unit_alarms import CONTROLLER_LOST, PLANT_FAILED, UnitAlarms
from runtime.loop import changes
from runtime.loop.authority import Authority
from runtime.loop.notices import Notices
from runtime.loop.records import Reading
from runtime.loop.simulation import Simulation


class ServedUnit:
    """Anyone may read ``simulation`` and ``authority``. Requests go through `deciding`."""

    def __init__(
        self, simulation: Simulation, authority: Authority, nodes: UnitNodes, alarms: UnitAlarms
    ) -> None:
        self.simulation = simulation
        self.authority = authority
        self.alarms = alarms
        self.notices = Notices(simulation, time.monotonic)
        self.last_solve_ms = math.nan
        self.answered_at = 0.0
        """The wall time of the last answer."""
        self._changes = 0
        self._nodes = nodes
        self._frames = FrameSender(nodes)
        self._estimates = {t.name: math.nan for t in with_role(simulation.unit.tags, Role.ESTIMATE)}
        self._decided, self._pace_was_set = asyncio.Event(), asyncio.Event()

    @property
    def sequence(self) -> int:
        """Of the last frame published."""
        return self._frames.sequence

    @property
    def revision(self) -> tuple[float, int]:
        """Another whenever time has moved, or anything has been published."""
        return self.simulation.time_s, self._changes

    def readings(self) -> dict[str, tuple[float, int]]:
        """Every tag's value and quality, as published."""
        readings = (*self.simulation.readings(), *self._estimate_readings())
        return {name: (value, quality) for name, value, quality in readings}

    def estimates(self) -> dict[str, float]:
        """In their tags' order. With no controller, the last ones say nothing of the present."""
        if self.authority.control.owner:
            return self._estimates
        return dict.fromkeys(self._estimates, math.nan)

    @contextmanager
    def deciding(self) -> Iterator[Authority]:
        """Publishes what the block changed."""
        try:
            yield self.authority
        finally:
            # Even a request that is refused can have shown that the lease has lapsed.
            for change in self.authority.changes():
                self._publish(change)
            self._decided.set()

    def write(
        self, caller: Caller, values: Mapping[str, float], ack: int | None, hint: str = ""
    ) -> None:
        """Plain values, by any protocol. ``hint`` tells how to leave the set points alone."""
        scripted = self.simulation.scripted_setpoints()
        with self.deciding() as authority:
            try:
                authority.write(caller, values, ack)
            except RefusedError as error:
                self.notices.write_refused(caller, values, ack, error.refusal, authority.control)
                raise
        self.notices.overwritten(caller, values, scripted, hint)

    async def next_decision(self, longest_s: float) -> None:
        """Wait for one, but no longer than that."""
        await _next_setting(self._decided, longest_s)

    async def next_pace(self, longest_s: float) -> None:
        """As `next_decision`, but only for one that sets the speed or the pause."""
        await _next_setting(self._pace_was_set, longest_s)

    def publish_scan(self, wall_s: float) -> None:
        self._changes += 1
        self._nodes.publish(self.simulation.readings(), wall_s)
        self._nodes.publish_loop(SimTime=self.simulation.time_s)
        self.alarms.publish()

    def end_frames(self) -> None:
        self._nodes.end_frames()

    def fail(self, reason: str) -> None:
        self.simulation.fail(reason)
        self._nodes.publish(self.simulation.readings())
        self.alarms.set(PLANT_FAILED, reason)

    def _publish(self, change: changes.Change) -> None:
        nodes = self._nodes
        self._changes += 1
        match change:
            case changes.SampleOpened(frame, delay_s):
                self._frames.send(frame, delay_s)
            case changes.Reported(estimates, solve_ms):
                self._estimates, self.last_solve_ms = dict(estimates), solve_ms
                nodes.publish(self._estimate_readings())
            case changes.SampleAnswered():
                self.answered_at = time.time()
            case changes.Written(values):
                nodes.publish(zip(values, values.values(), repeat(Quality.GOOD)))
            case changes.Acknowledged(sequence):
                nodes.publish_loop(Ack=sequence)
            case changes.Control(owner, in_manual, loss):
                nodes.publish_loop(InManual=in_manual, Owner=owner, ControllerLost=bool(loss))
                nodes.publish_loop(Controller=change.controller)
                self.alarms.set(CONTROLLER_LOST, loss)
            case changes.AlarmsSet():
                self.alarms.publish()
            case changes.Pace(speed, paused):
                nodes.publish_loop(Speed=speed or 0.0, Paused=paused)
                self._pace_was_set.set()

    def _estimate_readings(self) -> Iterator[Reading]:
        for name, value in self._estimates.items():
            yield name, value, Quality.GOOD if math.isfinite(value) else Quality.BAD


async def _next_setting(event: asyncio.Event, longest_s: float) -> None:
    event.clear()
    timer = asyncio.get_running_loop().call_later(longest_s, event.set)
    try:
        await event.wait()
    finally:
        timer.cancel()
