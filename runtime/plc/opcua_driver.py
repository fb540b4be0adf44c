"""A PLC as its map shows it: tags in their own units, a heartbeat and a handshake."""

from __future__ import annotations

import math
import time
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager

from opcua_nodes.client import LinkLostError
from opcua_nodes.client.plain_nodes import PlainNodes, Reading
from opcua_nodes.client.scalars import BOOLEAN
from plant_sim.tags import Quality, Role
from runtime.plc.checking import check_nodes
from runtime.plc.maps.channels import Channel
from runtime.plc.maps.schema import TagMap


class PlcLostError(LinkLostError):
    """The link that is lost is the PLC's."""


class Plc:
    """One session's view. Any request may raise `PlcLostError`."""

    def __init__(self, nodes: PlainNodes, tag_map: TagMap, channels: Sequence[Channel]) -> None:
        self._nodes = nodes
        self._map = tag_map
        self.channels = {channel.tag.name: channel for channel in channels}
        self._beats = 0
        self._pulse: float | None = None
        self._pulsed_at = time.monotonic()
        self.is_running = tag_map.plc_heartbeat is None
        """False until its heartbeat is seen to move: a stopped PLC still serves old values."""

    async def check(self, written: Collection[Role], problems: Sequence[str]) -> None:
        """Raises `MapError` with ``problems`` and all that the server shows besides."""
        await check_nodes(self._nodes, self._map, list(self.channels.values()), written, problems)

    async def read(self, *roles: Role) -> dict[str, Reading]:
        channels = [c for c in self.channels.values() if c.tag.role in roles]
        nodes = [node for c in channels for node in (c.entry.node, c.entry.quality) if node]
        raw = await self._read(nodes)
        readings = {}
        for channel in channels:
            value, quality = raw[channel.entry.node]
            if flag := channel.entry.quality:
                quality = max(quality, self._stated_quality(flag, raw[flag][0]))
            value = math.nan if quality is Quality.BAD else channel.from_plc(value)
            readings[channel.tag.name] = (value, quality)
        return readings

    async def write(self, readings: Mapping[str, Reading], *, with_quality: bool) -> list[str]:
        """Writes those that are mapped; a Bad one keeps its last value. Returns the refusals."""
        values, qualities = {}, {}
        for name, (value, quality) in readings.items():
            if (channel := self.channels.get(name)) is None:
                continue
            node, raw = channel.entry.node, channel.to_plc(value)
            if quality is not Quality.BAD and math.isfinite(raw):
                values[node] = raw
            qualities[channel] = quality if self._nodes.types[node].holds(raw) else Quality.BAD
        refused = await self._write(values)
        if with_quality:
            flags = {
                flag: self._flag(flag, Quality.BAD if channel.entry.node in refused else quality)
                for channel, quality in qualities.items()
                if (flag := channel.entry.quality)
            }
            refused |= await self._write(flags)
        return [f"{node} refused a write ({status})" for node, status in refused.items()]

    async def read_counters(self, *nodes: str) -> list[int]:
        readings = await self._read(nodes)
        for node, (_, quality) in readings.items():
            if quality is Quality.BAD:
                raise PlcLostError(f"{node} is Bad")
        return [int(readings[node][0]) for node in nodes]

    async def write_counter(self, node: str, count: int) -> None:
        if refused := await self._write({node: count}):
            raise PlcLostError(f"{node} refused a write ({refused[node]})")

    def following(self, count: int, *nodes: str) -> int:
        """The next count, wrapped so that each of ``nodes`` can hold it."""
        return (count + 1) % min(self._nodes.types[node].counts for node in nodes)

    async def beat(self) -> None:
        if self._map.heartbeat:
            self._beats = self.following(self._beats, self._map.heartbeat)
            await self.write_counter(self._map.heartbeat, self._beats)

    async def _read(self, nodes: Sequence[str]) -> dict[str, Reading]:
        pulse = self._map.plc_heartbeat
        with _as_plc_loss():
            readings = await self._nodes.read([*nodes, pulse] if pulse else nodes)
        if pulse:
            self._take_pulse(readings.pop(pulse)[0])
        return readings

    async def _write(self, values: Mapping[str, float]) -> dict[str, str]:
        with _as_plc_loss():
            return await self._nodes.write(values)

    def _take_pulse(self, pulse: float) -> None:
        if not math.isnan(pulse) and pulse != self._pulse:
            self.is_running = self._pulse is not None
            self._pulse, self._pulsed_at = pulse, time.monotonic()
        elif time.monotonic() - self._pulsed_at > self._map.plc_timeout_s:
            self.is_running = False

    def _flag(self, node: str, quality: Quality) -> int:
        return quality is Quality.GOOD if self._nodes.types[node] is BOOLEAN else int(quality)

    def _stated_quality(self, node: str, flag: float) -> Quality:
        if self._nodes.types[node] is BOOLEAN:
            return Quality.GOOD if flag == 1 else Quality.BAD
        return Quality(int(flag)) if flag in (0, 1) else Quality.BAD


@contextmanager
def _as_plc_loss() -> Iterator[None]:
    try:
        yield
    except LinkLostError as error:
        raise PlcLostError(str(error)) from None
