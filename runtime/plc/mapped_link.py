"""Makes a third-party server look to a pilot like a unit of the soft plant."""

from __future__ import annotations

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace

from opcua_nodes.client.plain_nodes import Reading
from opcua_nodes.endpoint import Endpoint
from opcua_nodes.protocol import Frame
from opcua_nodes.security import Credentials
from plant_sim.tags import Quality, Role, Tag, visible_to_controllers, with_role
from runtime.live.controlling.reconnecting import Once
from runtime.loop.setpoints import Setpoints
from runtime.plc.driver import Peer
from runtime.plc.mapped_plc import Plc, PlcLostError, open_plc
from runtime.plc.maps.checking import AS_THE_CONTROLLER
from runtime.plc.maps.schema import Problem
from runtime.plc.maps.wiring import Wiring, map_warnings
from runtime.scenarios.scenario import Unit

_POLL_S = 0.01


class MappedLink:
    """A `Link` that outlives its sessions, so that time and set points carry on after a loss.

    A ``speed`` of 0 is lock-step, which needs the map's sequence and ack.
    """

    def __init__(
        self, unit: Unit, wiring: Wiring, speed: float, say: Callable[[str], None]
    ) -> None:
        self._unit = unit
        self._tags = visible_to_controllers(unit.tags)
        self._actuators = with_role(unit.tags, Role.ACTUATOR)
        missing = [
            Problem("", f"{unit.name}.{tag.name}: is not in the map, and every actuator must be")
            for tag in self._actuators
            if f"{unit.name}.{tag.name}" not in wiring.tag_map.tags
        ]
        self._wiring = replace(wiring, problems=[*wiring.problems, *missing])
        self._sequence, self._ack = map(wiring.node_of, ("sequence", "ack"))
        self._warn = Once(say, f"{unit.name}: ")
        self._setpoints = Setpoints(unit.tags)
        self._events = deque(sorted(unit.table.events, key=lambda event: event.at_s))
        self._last_good: dict[str, float] = {}
        self._began_at: float | None = None
        self._index = -1
        self._count: int | None = None
        self._plc: Plc
        self.speed = speed
        self.arrived_at = 0.0
        self.owner = ""
        self.has_had_owner = False

    @asynccontextmanager
    async def open(
        self, endpoint: Endpoint, credentials: Credentials | None
    ) -> AsyncIterator[MappedLink]:
        for warning in map_warnings(self._wiring.tag_map, self._unit.name):
            self._warn(warning)
        peer = Peer(endpoint, credentials)
        async with open_plc(peer, self._wiring, AS_THE_CONTROLLER, self._warn) as self._plc:
            await self._await_heartbeat()
            yield self

    async def next_frame(self, timeout_s: float) -> Frame | None:
        due = await (self._counted() if self._sequence else self._timed(timeout_s))
        self.arrived_at = asyncio.get_running_loop().time()
        readings = await self._plc.read(*Role) if due else {}
        if not self._plc.is_running:
            raise PlcLostError("its heartbeat has stopped")
        if not due:
            return None
        time_s = self._index * self._unit.period_s
        self._follow_scenario(time_s)
        values, qualities = zip(*(self._fill(tag, readings) for tag in self._tags), strict=True)
        return Frame(1, self._index + 1, time_s, values, qualities)

    async def claim(self, name: str) -> bool:
        """A plain server has no lease."""
        return True

    async def release(self) -> None:
        """The actuators hold; the heartbeat's end tells the server."""

    async def set_alarms(self, tags: Collection[str]) -> None:
        """A plain server has nowhere to show them."""

    async def commit(
        self,
        frame: Frame,
        moves: Mapping[str, float],
        estimates: Mapping[str, float],
        solve_s: float,
        fallback: str,
    ) -> None:
        """No soft plant stands behind this server to keep the rate limits, so they apply here."""
        limited = {
            tag.name: tag.limit(moves[tag.name], self._last_good[tag.name], self._unit.period_s)
            for tag in self._actuators
        }
        readings = {name: (value, Quality.GOOD) for name, value in limited.items()}
        if refusals := await self._plc.write(readings, with_quality=False):
            raise PlcLostError("; ".join(refusals))
        self._last_good |= limited
        await self._plc.beat()
        if self._ack and self._count is not None:
            await self._plc.write_counter(self._ack, self._count)

    async def _await_heartbeat(self) -> None:
        give_up_at = time.monotonic() + self._wiring.tag_map.settings.plc_timeout_s
        while not self._plc.is_running:
            if time.monotonic() > give_up_at:
                raise PlcLostError("its heartbeat has stopped")
            await asyncio.sleep(_POLL_S)
            await self._plc.read()

    async def _timed(self, timeout_s: float) -> bool:
        """Absolute deadlines, so no drift; samples that are past are skipped."""
        clock, period_s = asyncio.get_running_loop().time, self._unit.period_s / self.speed
        if self._began_at is None:
            self._began_at = clock()
        wait_s = self._began_at + (self._index + 1) * period_s - clock()
        if wait_s > timeout_s:
            await asyncio.sleep(timeout_s)
            # Shows a dead link or a stopped heartbeat long before the next sample.
            await self._plc.read()
            return False
        await asyncio.sleep(wait_s)
        self._index = max(self._index + 1, int((clock() - self._began_at) / period_s))
        return True

    async def _counted(self) -> bool:
        count, answered = await self._plc.read_counters(self._sequence, self._ack)
        if count == answered:
            await asyncio.sleep(_POLL_S)
            return False
        if count != self._count:
            # A counter that wraps or starts again has moved on by one.
            self._index += 1 if self._count is None else max(count - self._count, 1)
            self._count = count
        return True

    def _follow_scenario(self, time_s: float) -> None:
        while self._events and self._events[0].at_s <= time_s + 1e-9:
            event = self._events.popleft()
            self._setpoints.follow_ramps(event.at_s)
            for name, target in event.setpoints.items():
                self._setpoints.ramp(name, target, event.at_s, event.ramp_s)
        self._setpoints.follow_ramps(time_s)

    def _fill(self, tag: Tag, readings: Mapping[str, Reading]) -> Reading:
        value, quality = readings.get(tag.name, (math.nan, Quality.BAD))
        if tag.role is Role.SENSOR:
            return value, quality
        if quality is Quality.GOOD:
            self._last_good[tag.name] = tag.nearest(value)
        elif tag.name not in self._last_good:
            if tag.role is Role.SETPOINT:
                return self._setpoints.values[tag.name], Quality.GOOD
            raise PlcLostError(f"{tag.name} is not Good, so taking over could bump it")
        return self._last_good[tag.name], Quality.GOOD
