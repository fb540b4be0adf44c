"""A stock asyncua client that talks to one unit, as a user's script would."""

import asyncio
import time
from contextlib import asynccontextmanager

from asyncua import Client, ua

from tests.support.processes import PATIENCE_S


def double(value):
    return ua.Variant(value, ua.VariantType.Double)


def uint32(value):
    return ua.Variant(int(value), ua.VariantType.UInt32)


class UnitClient:
    def __init__(self, client, unit):
        self.client = client
        self.unit = unit

    def node(self, name):
        return self.client.get_node(f"ns=2;s={self.unit}.{name}")

    async def read(self, name):
        return (await self.read_whole(name)).Value.Value

    async def read_whole(self, name):
        wanted = [ua.ReadValueId(self.node(name).nodeid, ua.AttributeIds.Value)]
        parameters = ua.ReadParameters(0, ua.TimestampsToReturn.Both, wanted)
        return (await self.client.uaclient.read(parameters))[0]

    def item(self, name, value, **fields):
        value = value if isinstance(value, ua.DataValue) else ua.DataValue(ua.Variant(value))
        fields = {"AttributeId": ua.AttributeIds.Value} | fields
        return ua.WriteValue(NodeId=self.node(name).nodeid, Value=value, **fields)

    async def write_items(self, *items):
        results = await self.client.uaclient.write(ua.WriteParameters(NodesToWrite=list(items)))
        return [status.name for status in results]

    async def write(self, name, value, **fields):
        return (await self.write_items(self.item(name, value, **fields)))[0]

    async def call(self, method, *arguments, on="Loop"):
        request = ua.CallMethodRequest(
            self.node(on).nodeid,
            self.node(f"{on}.{method}").nodeid,
            [ua.Variant(argument) for argument in arguments],
        )
        return (await self.client.uaclient.call([request]))[0].StatusCode.name

    async def frame(self):
        """The frame's header and values, by name."""
        numbers = await self.read("Loop.Frame")
        names = [path.partition(".")[2] for path in await self.read("Loop.FrameTags")]
        return dict(zip(["epoch", "sequence", "time_s", *names], numbers, strict=False))

    async def commit(self, frame, moves):
        return await self.call("Commit", uint32(frame["epoch"]), uint32(frame["sequence"]), moves)

    async def until(self, name, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition(value := await self.read(name)):
            assert time.monotonic() < deadline, f"{name} stayed at {value}"
            await asyncio.sleep(0.005)
        return value

    async def frame_after(self, sequence):
        await self.until("Loop.Sequence", lambda now: now > sequence)
        return await self.frame()

    async def acknowledge(self):
        """Advance one period in lock-step. Returns the next frame."""
        sequence = await self.until("Loop.Sequence", bool)
        assert await self.write("Loop.Ack", uint32(sequence)) == "Good"
        return await self.frame_after(sequence)


@asynccontextmanager
async def unit_client(endpoint, unit):
    async with Client(endpoint, timeout=30, watchdog_intervall=30) as client:
        yield UnitClient(client, unit)


class Notifications:
    """A subscription handler that keeps what it is told."""

    def __init__(self):
        self.values = []
        self.events = []

    def datachange_notification(self, node, value, data):
        self.values.append(data.monitored_item.Value)

    def event_notification(self, event):
        self.events.append(event)

    async def until(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, f"got only {self.values or self.events}"
            await asyncio.sleep(0.005)
