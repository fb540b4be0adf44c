"""A link to one unit of a softplant server, by Frame, Claim and Commit."""

from __future__ import annotations

import asyncio
import math
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from typing import Any

from asyncua import Client, Node, ua

from opcua_nodes.client.connection import LinkLostError, MismatchError, as_link_loss, connect
from opcua_nodes.client.loop_calls import LoopCalls, outcome_of
from opcua_nodes.client.quick_requests import QuickRequests, Sent
from opcua_nodes.client.subscribing import divert_lone_arrays, subscribe_without_delay
from opcua_nodes.endpoint import Endpoint
from opcua_nodes.protocol import NAMESPACE_INDEX, NAMESPACE_URI, WHOLE_SERVER, Frame, Refusal
from opcua_nodes.security import Credentials
from opcua_nodes.wire.encoding import encoded_list
from plant_sim.tags import Role, Tag, visible_to_controllers, with_role

_REFUSALS = {getattr(ua.StatusCodes, refusal.value): refusal for refusal in Refusal}


class FrameLink:
    """Every method that talks to the server may raise `LinkLostError`."""

    _watched: tuple[str, ...] = ("Speed", "Owner", "ControllerLost", "Frame")

    def __init__(self, client: Client, unit: str, tags: Sequence[Tag]) -> None:
        self._client = client
        self._unit = unit
        self._in_frame = visible_to_controllers(tags)
        self._actuators = with_role(tags, Role.ACTUATOR)
        self._estimates = with_role(tags, Role.ESTIMATE)
        self._requests, self._calls = QuickRequests(client), LoopCalls(unit)
        self._latest: Frame | None = None
        self._arrived = asyncio.Event()
        self.arrived_at = 0.0
        """When the latest frame came, on the event loop's clock."""
        self.speed = 0.0
        """Simulated seconds a second; 0 in lock-step."""
        self.owner = ""
        self.has_had_owner = False

    @classmethod
    @asynccontextmanager
    async def open(
        cls,
        endpoint: Endpoint,
        unit: str,
        tags: Sequence[Tag],
        period_s: float,
        credentials: Credentials | None = None,
    ) -> AsyncIterator[FrameLink]:
        """Raises `MismatchError` unless the server has this unit, with these tags and period."""
        async with connect(endpoint, credentials) as client:
            link = cls(client, unit, tags)
            with as_link_loss():
                await check_unit(client, unit)
                await link._check_layout(period_s)
                await link._subscribe()
            yield link

    async def next_frame(self, timeout_s: float) -> Frame | None:
        """The newest frame that has not been given out, or None if none comes in time."""
        if not self._arrived.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(timeout_s):
                    await self._arrived.wait()
        if not self._arrived.is_set():
            # Silence is either a slow plant or a dead link. A read tells which, and also
            # recovers a frame whose notification was lost.
            with as_link_loss():
                self._accept(await self._node("Frame").read_value())
        if not self._arrived.is_set():
            return None
        self._arrived.clear()
        return self._latest

    async def claim(self, name: str) -> bool:
        return refusal_of(await self._call(self._calls.claim(name))) is None

    async def release(self) -> None:
        refusal_of(await self._call(self._calls.release()))

    async def set_alarms(self, tags: Collection[str]) -> None:
        """A refusal is no error: a server of the first release has no such method."""
        await self._call(self._calls.set_alarms([f"{self._unit}.{name}" for name in tags]))

    async def commit(
        self,
        frame: Frame,
        moves: Mapping[str, float],
        estimates: Mapping[str, float],
        solve_s: float,
        fallback: str,
    ) -> Refusal | None:
        """Report and Commit in one round trip. Returns why the moves were refused, if they were."""
        estimated = [estimates.get(tag.name, math.nan) for tag in self._estimates]
        report = self._calls.report(frame, solve_s, fallback, estimated)
        return await self._commit(report, frame, [moves[tag.name] for tag in self._actuators])

    def datachange_notification(self, node: Node, value: Any, _: Any) -> None:
        name = str(node.nodeid.Identifier).rpartition(".")[2]
        if name == "Frame":
            self._accept(value)
        elif name == "Speed":
            self.speed = value
        elif name in ("Owner", "ControllerLost"):
            self.has_had_owner |= bool(value)
            if name == "Owner":
                self.owner = value or ""

    async def _commit(self, report: bytes, frame: Frame, moves: list[float]) -> Refusal | None:
        return refusal_of(await self._call(report, self._calls.commit(frame, moves)))

    def _accept(self, numbers: Sequence[float]) -> None:
        frame = Frame.decode(numbers)
        latest = self._latest or Frame(frame.epoch, 0, 0.0, (), ())
        # A reset brings a new epoch while the sequence carries on.
        was_reset = frame.epoch != latest.epoch and frame.sequence == latest.sequence
        if frame.sequence > latest.sequence or was_reset:
            self._latest = frame
            self.arrived_at = asyncio.get_running_loop().time()
            self._arrived.set()

    def _node(self, name: str) -> Node:
        return self._client.get_node(ua.NodeId(f"{self._unit}.Loop.{name}", NAMESPACE_INDEX))

    def _send(self, *methods: bytes) -> Sent:
        return self._requests.send("Call", encoded_list(methods), self._requests.timeout_s)

    async def _call(self, *methods: bytes) -> ua.StatusCode:
        """Returns that of the last."""
        with as_link_loss():
            if (response := await self._send(*methods).response(self._requests.timeout_s)) is None:
                raise TimeoutError
            return outcome_of(response, len(methods)).status

    async def _subscribe(self) -> None:
        subscription = await subscribe_without_delay(self._client, self)
        nodes = [self._node(name) for name in self._watched]
        items = await subscription.subscribe_data_change(nodes, queuesize=1, sampling_interval=0)
        self._frame_item = subscription.subscription_id, items[self._watched.index("Frame")]
        # Frame is the only array that is watched.
        divert_lone_arrays(self._client, self._requests, subscription.subscription_id, self._accept)

    async def _check_layout(self, period_s: float) -> None:
        names = ("FrameTags", "MoveTags", "EstimateTags", "Period")
        *listed, served_s = await self._client.read_values([self._node(name) for name in names])
        expected = (self._in_frame, self._actuators, self._estimates)
        for paths, tags in zip(listed, expected, strict=True):
            if list(paths or ()) != [f"{self._unit}.{tag.name}" for tag in tags]:
                raise MismatchError(f"has other tags for {self._unit} than this scenario")
        if not math.isclose(served_s, period_s):
            raise MismatchError(
                f"samples {self._unit} every {served_s:g} s, and this scenario every {period_s:g} s"
            )


def refusal_of(status: ua.StatusCode) -> Refusal | None:
    """Raises `LinkLostError` for a bad status that is no refusal."""
    if not status.is_good() and status.value not in _REFUSALS:
        raise LinkLostError(f"the server answered {status.name}")
    return _REFUSALS.get(status.value)


async def served_units(client: Client) -> list[str]:
    """Raises `MismatchError` unless this is a softplant server."""
    with as_link_loss():
        if NAMESPACE_URI not in await client.get_namespace_array():
            raise MismatchError("is not a softplant server")
        children = [child.nodeid for child in await client.nodes.objects.get_children()]
    names = (str(c.Identifier) for c in children if c.NamespaceIndex == NAMESPACE_INDEX)
    return [name for name in names if name != WHOLE_SERVER]


async def check_unit(client: Client, unit: str) -> None:
    """Raises `MismatchError` unless this is a softplant server with that unit."""
    if unit not in (units := await served_units(client)):
        raise MismatchError(f"has no unit {unit}; it has {', '.join(units)}")
