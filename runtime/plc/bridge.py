"""Puts a PLC that is a server in control of a unit of the soft plant."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping
from contextlib import AsyncExitStack, suppress

from opcua_nodes.client import LinkLostError, MismatchError
from opcua_nodes.client.connection import connect
from opcua_nodes.client.plain_nodes import Reading
from opcua_nodes.client.scan_link import ScanLink
from opcua_nodes.protocol import Frame, Refusal
from plant_sim.tags import Quality, Role, with_role
from runtime.errors import InputError
from runtime.live.controlling.reconnecting import MapError, Once, Retries
from runtime.plc.driver import Peer
from runtime.plc.mapped_plc import Plc, PlcLostError, faults_first, open_plc
from runtime.plc.maps.checking import AS_THE_PLANT
from runtime.plc.maps.schema import TagMap
from runtime.plc.maps.wiring import Wiring, handshake_problems, map_warnings, wire

_INPUTS = (Role.SENSOR, Role.SETPOINT)
_IDLE_CHECK_S = 0.5
_POLL_S = 0.005
_GOODBYE_S = 0.5


async def join_plant(sessions: AsyncExitStack, plant: Peer, tag_map: TagMap, unit: str) -> ScanLink:
    with faults_first(tag_map, list(handshake_problems(tag_map, unit)), plant):
        client = await sessions.enter_async_context(connect(plant.endpoint, plant.credentials))
        return await ScanLink.discover(client, unit)


class Bridge:
    """Tells ``say`` of each change of state, once."""

    def __init__(self, tag_map: TagMap, unit: str, say: Callable[[str], None]) -> None:
        self._map = tag_map
        self._unit = unit
        self._say = say
        self._said = ""
        self._warn = Once(say, f"{unit}: ")
        self._owning = False
        self._count = 0
        self._acknowledged: Frame | None = None
        self._plant: ScanLink
        self._wiring: Wiring
        self._plc: Plc

    async def run(self, plant: Peer, plc: Peer, first_contact_s: float) -> None:
        """Until cancelled. Either loss ends both sessions, and with them the lease."""
        retries = Retries(first_contact_s, self._announce)
        for warning in map_warnings(self._map, self._unit):
            self._warn(warning)
        while True:
            peer = plant
            try:
                async with AsyncExitStack() as sessions:
                    self._plant = await join_plant(sessions, plant, self._map, self._unit)
                    peer = plc
                    await self._attach(sessions, plc)
                    peer = plant
                    retries.succeeded()
                    self._announce(f"bridging {plant.endpoint} and {plc.endpoint}")
                    sessions.push_async_callback(self._mark_inputs_bad)
                    await self._follow()
            except MismatchError as error:
                raise InputError(f"{peer.endpoint} {error}") from None
            except (LinkLostError, MapError) as error:
                lost = plc if isinstance(error, PlcLostError) else peer
                await retries.failed(lost.endpoint, error)

    async def _attach(self, sessions: AsyncExitStack, plc: Peer) -> None:
        self._wiring = wire(self._map, self._unit, self._plant.tags)
        opening = open_plc(plc, self._wiring, AS_THE_PLANT, self._warn)
        self._plc = await sessions.enter_async_context(opening)
        self._owning = False
        if ack := self._wiring.node_of("ack"):
            # Counting on from the PLC's ack keeps an old one from passing for an answer.
            (self._count,) = await self._plc.read_counters(ack)

    async def _follow(self) -> None:
        unanswered: Frame | None = None
        try:
            while True:
                # In lock-step the scans between samples pass too quickly for a PLC to see.
                if self._plant.speed:
                    await self._plant.wait_for_news(_IDLE_CHECK_S)
                patience_s = 0 if self._plant.speed else _IDLE_CHECK_S
                frame = await self._plant.next_frame(patience_s) or unanswered
                if frame is None:
                    await self._write_inputs(await self._plant.read_scan())
                    # Keeps the PLC's heartbeat in sight between samples.
                    await self._plc.read()
                    continue
                answered = await self._answer(frame)
                # In lock-step no new frame comes until this one is answered.
                unanswered = None if answered or self._plant.speed else frame
        except asyncio.CancelledError:
            if self._owning:
                with suppress(LinkLostError, TimeoutError):
                    await asyncio.wait_for(self._plant.release(), _GOODBYE_S)
            raise

    async def _answer(self, frame: Frame) -> bool:
        began = time.perf_counter()
        names = (tag.name for tag in self._plant.tags)
        sample = dict(zip(names, zip(frame.values, frame.qualities, strict=True), strict=True))
        await self._write_inputs(sample)
        # A sample that is tried again must not make the PLC's program step twice.
        if frame is not self._acknowledged and not await self._shake_hands():
            return False
        self._acknowledged = frame
        moves = await self._read_moves(sample)
        # A claim comes only with moves in hand, since it ends a ramp to the safe values.
        if moves is None or not await self._own():
            return False
        refusal = await self._plant.commit(frame, moves, {}, time.perf_counter() - began, "")
        self._owning = refusal is not Refusal.NOT_THE_OWNER
        if refusal is None:
            self._announce("the PLC is in control")
        elif refusal is not Refusal.STALE:
            self._announce(f"the soft plant refused the outputs ({refusal.value})")
        return self._owning

    async def _write_inputs(self, readings: Mapping[str, Reading]) -> None:
        inputs = {tag.name: readings[tag.name] for tag in with_role(self._plant.tags, *_INPUTS)}
        for refusal in await self._plc.write(inputs, with_quality=True):
            self._warn(refusal)
        await self._plc.beat()

    async def _shake_hands(self) -> bool:
        sequence, ack = map(self._wiring.node_of, ("sequence", "ack"))
        if not sequence:
            if not self._plant.speed:
                self._warn(
                    "the map has no sequence and ack, so lock-step does not wait for the PLC"
                )
            return True
        self._count = self._plc.following(self._count, sequence, ack)
        await self._plc.write_counter(sequence, self._count)
        began = time.monotonic()
        while await self._plc.read_counters(ack) != [self._count]:
            waited_s, speed = time.monotonic() - began, self._plant.speed
            late = waited_s * speed > self._plant.period_s
            if late or waited_s > self._map.settings.plc_timeout_s:
                self._announce("the PLC has not acknowledged the sample")
            if late:
                return False
            await asyncio.sleep(max(_POLL_S, min(waited_s / 10, _IDLE_CHECK_S)))
        return True

    async def _read_moves(self, sample: Mapping[str, Reading]) -> dict[str, float] | None:
        outputs = await self._plc.read(Role.ACTUATOR)
        if not self._plc.is_running:
            self._announce("waiting for the PLC's heartbeat")
            return None
        if bad := [name for name, (_, quality) in outputs.items() if quality is not Quality.GOOD]:
            self._announce(f"waiting for the PLC's outputs to be Good: {', '.join(bad)}")
            return None
        moves = {}
        for tag in with_role(self._plant.tags, Role.ACTUATOR):
            value, _ = outputs.get(tag.name, sample[tag.name])
            moves[tag.name] = tag.nearest(value)
            if abs(moves[tag.name] - value) > 1e-4 * (tag.high - tag.low):
                self._warn(f"the PLC asks for {tag.name} beyond its range; it stays at the limit")
        return moves

    async def _own(self) -> bool:
        self._owning = self._owning or await self._plant.claim("PLC")
        if not self._owning:
            owner = self._plant.owner
            self._announce(f"standing by for {owner}" if owner else "standing by")
        return self._owning

    async def _mark_inputs_bad(self) -> None:
        names = (tag.name for tag in with_role(self._plant.tags, *_INPUTS))
        stale = dict.fromkeys(names, (math.nan, Quality.BAD))
        with suppress(LinkLostError, TimeoutError):
            await asyncio.wait_for(self._plc.write(stale, with_quality=True), _GOODBYE_S)

    def _announce(self, message: str) -> None:
        if message != self._said:
            self._said = message
            self._say(f"{self._unit}: {message}")
