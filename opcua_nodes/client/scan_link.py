"""A link to a softplant unit for a client that has no scenario, and wants each scan too."""

from __future__ import annotations

import asyncio
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from asyncua import Client, Node, ua

from opcua_nodes.client.connection import as_link_loss
from opcua_nodes.client.frame_link import FrameLink, check_unit
from opcua_nodes.client.plain_nodes import PlainNodes, Reading
from opcua_nodes.protocol import node_id_text
from plant_sim.tags import Role, Tag, visible_to_controllers


class ScanLink(FrameLink):
    """``tags`` are as the address space tells of them, without rate limits or safe values."""

    _watched = (*FrameLink._watched, "SimTime")

    def __init__(self, client: Client, unit: str, tags: Sequence[Tag], period_s: float) -> None:
        super().__init__(client, unit, tags)
        self.tags = visible_to_controllers(tags)
        self.period_s = period_s
        self._scalars = PlainNodes(client)
        self._scalar_ids = [node_id_text(unit, tag.name) for tag in self.tags]
        self._changed = asyncio.Event()

    @classmethod
    async def discover(cls, client: Client, unit: str) -> ScanLink:
        """Raises `MismatchError` unless the server has this unit."""
        with as_link_loss():
            await check_unit(client, unit)
            names = ("FrameTags", "MoveTags", "EstimateTags", "Period")
            nodes = [client.get_node(node_id_text(unit, f"Loop.{name}")) for name in names]
            in_frame, moves, estimates, period_s = await client.read_values(nodes)
            roles = dict.fromkeys(moves or (), Role.ACTUATOR)
            roles |= dict.fromkeys(estimates or (), Role.ESTIMATE)
            paths = [*in_frame, *(estimates or ())]
            tags = [await _learn_tag(client, path, roles.get(path)) for path in paths]
            link = cls(client, unit, tags, period_s)
            await link._scalars.add(link._scalar_ids)
            await link._subscribe()
        return link

    async def wait_for_news(self, timeout_s: float) -> None:
        """Until a scan or a frame has come since the last call, or the time is up."""
        with suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._changed.wait()
        self._changed.clear()

    async def read_scan(self) -> dict[str, Reading]:
        readings = await self._scalars.read(self._scalar_ids)
        return dict(zip((tag.name for tag in self.tags), readings.values(), strict=True))

    def datachange_notification(self, node: Node, value: Any, data: Any) -> None:
        super().datachange_notification(node, value, data)
        self._changed.set()

    def _accept(self, numbers: Sequence[float]) -> None:
        super()._accept(numbers)
        if self._arrived.is_set():
            self._changed.set()


async def _learn_tag(client: Client, path: str, role: Role | None) -> Tag:
    unit, _, name = path.partition(".")
    node = node_id_text(unit, name)
    if role is None:
        writable = ua.AccessLevel.CurrentWrite in await client.get_node(node).get_access_level()
        role = Role.SETPOINT if writable else Role.SENSOR
    if await client.get_node(node).read_data_type() == ua.NodeId(ua.ObjectIds.Boolean):
        return Tag(name, role, "", 0, 1, "", initial=0, on_off=True)
    properties = [client.get_node(f"{node}.{each}") for each in ("EURange", "EngineeringUnits")]
    span, units = await client.read_values(properties)
    return Tag(name, role, units.DisplayName.Text, span.Low, span.High, "", initial=span.Low)
