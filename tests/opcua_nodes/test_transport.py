"""Hello's limits, the secure channel, and clients that break off or freeze."""

import asyncio
import socket
import struct
from contextlib import ExitStack

import pytest
from asyncua import Client, ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import struct_from_binary, uatcp_to_binary

from opcua_nodes.endpoint import Endpoint
from tests.support.clients import Notifications, UnitClient, unit_client
from tests.support.processes import PATIENCE_S, TANK
from tests.support.requests import request, value_id, wire

SCHEMA = value_id("OpcUa_XmlSchema")


def hello(**fields):
    return uatcp_to_binary(ua.MessageType.Hello, ua.Hello(**fields))


def connection(url):
    endpoint = Endpoint.parse(url)
    return socket.create_connection((endpoint.host, endpoint.port), timeout=PATIENCE_S)


@pytest.mark.parametrize(("receives", "sends"), [(8192, 2**31), (2**31, 8192), (65535, 65535)])
def test_the_acknowledged_limits_suit_the_client_and_agree(tank, receives, sends):
    with connection(tank[0]) as client:
        client.sendall(hello(ReceiveBufferSize=receives, SendBufferSize=sends))
        answer = struct_from_binary(ua.Acknowledge, Buffer(client.recv(100)[8:]))
    sizes = answer.SendBufferSize, answer.ReceiveBufferSize
    assert sizes == (min(receives, 65535), min(sends, 65535))
    assert answer.MaxChunkCount * (min(sizes) - 24) >= answer.MaxMessageSize == 4 * 2**20


@pytest.mark.parametrize(
    ("sent", "status"),
    [
        (b"GET / HTTP/1.1\r\n", "BadTcpMessageTypeInvalid"),
        (b"HELF" + struct.pack("<I", 2**30), "BadTcpMessageTooLarge"),
        (hello(ReceiveBufferSize=100), "BadConnectionRejected"),
        (hello(EndpointUrl="x" * 5000), "BadTcpEndpointUrlInvalid"),
        (hello() * 2, "BadTcpMessageTypeInvalid"),
        (hello() + b"MSGF" + struct.pack("<I", 24) + bytes(16), "BadTcpMessageTypeInvalid"),
    ],
    ids=["http", "huge", "small buffer", "long url", "hello twice", "no channel"],
)
def test_a_breach_of_the_protocol_is_named_before_hanging_up(tank, sent, status):
    with connection(tank[0]) as client, client.makefile("rb") as answers:
        client.sendall(sent)
        error = answers.read().partition(b"ERRF")[2][4:]
    assert struct_from_binary(ua.ErrorMessage, Buffer(error)).Error.name == status


@pytest.mark.parametrize("limit", [{"max_messagesize": 60_000}, {"max_chunkcount": 1}])
async def test_a_response_keeps_within_what_hello_asked_for(tank, limit):
    client = Client(tank[0])
    vars(client).update(limit)
    async with wire(client) as session:
        assert await session.status("Read", NodesToRead=[SCHEMA]) == "BadResponseTooLarge"
        assert await session.status("Read", NodesToRead=[value_id("Server_ServiceLevel")]) == "Good"


async def test_large_messages_go_both_ways_and_across_a_renewal(tank):
    async with wire(tank[0]) as session:
        for _ in range(2):
            many = [value_id(f"{tank[1]}.Stirrer")] * 10_000
            values = await session.ask("Read", NodesToRead=many)
            assert [each.Value.Value for each in values] == [10] * 10_000
            await session.client.open_secure_channel(renew=True)


async def test_a_stock_client_that_reconnects_misses_no_value(tank):
    seen = Notifications()
    async with (
        Client(tank[0], timeout=30, auto_reconnect=True) as client,
        unit_client(*tank) as plc,
    ):
        subscription = await client.create_subscription(20, seen)
        stirrer = UnitClient(client, tank[1]).node("Stirrer")
        await subscription.subscribe_data_change(stirrer, queuesize=10, sampling_interval=0)
        await seen.until(lambda: seen.values)
        client.uaclient.protocol.transport.abort()
        for rpm in (11.0, 12.0, 13.0):
            await plc.write("Stirrer", rpm)
        await seen.until(lambda: seen.values[-1].Value.Value == 13)
    assert [each.Value.Value for each in seen.values] == [10, 11, 12, 13]


async def test_idle_connections_cannot_keep_a_client_out(tank):
    async with unit_client(*tank) as early:
        with ExitStack() as stack:
            for _ in range(210):
                stack.enter_context(idle := connection(tank[0])).sendall(hello())
                assert idle.recv(3) == b"ACK"
            async with unit_client(*tank) as late:
                assert await late.read("Stirrer") == await early.read("Stirrer") == 10


@pytest.mark.slow
async def test_a_frozen_client_holds_up_neither_the_others_nor_a_stop(processes):
    plant = processes.plant(TANK)
    async with wire(plant.endpoint) as frozen, wire(plant.endpoint) as other:
        frozen.protocol.transport.pause_reading()
        for _ in range(200):
            frozen.protocol._send_request(request("Read", NodesToRead=[SCHEMA] * 5), 0)
        await UnitClient(other.client, "Tank").until("Loop.SimTime", lambda time_s: time_s >= 1)
        await asyncio.to_thread(plant.stop)
