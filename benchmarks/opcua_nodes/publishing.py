"""The server's CPU to publish 200 tags to 3 subscribers.

python -m benchmarks.opcua_nodes.publishing
"""

import asyncio
import logging
import multiprocessing
import time
from collections.abc import Awaitable, Callable
from typing import Any
from unittest.mock import Mock

from asyncua import Client, Server, ua

from opcua_nodes.endpoint import Endpoint
from opcua_nodes.server import PlantServer
from plant_sim import Role, Tag

NAMES = [f"Sensor{index}" for index in range(200)]
SUBSCRIBERS, SCANS, SCAN_S = 3, 100, 0.1


def _subscribe(port: int, ready: Any, done: Any, received: Any) -> None:
    class Counter:
        count = 0

        def datachange_notification(self, *_: Any) -> None:
            self.count += 1

    async def listen(counter: Counter) -> None:
        async with Client(f"opc.tcp://127.0.0.1:{port}", watchdog_intervall=60) as client:
            subscription = await client.create_subscription(SCAN_S * 1e3, counter)
            nodes = [client.get_node(f"ns=2;s=Wide.{name}") for name in NAMES]
            await subscription.subscribe_data_change(nodes, queuesize=10)
            ready.release()
            await asyncio.to_thread(done.wait)
        received.put(counter.count)

    logging.disable(logging.CRITICAL)
    asyncio.run(listen(Counter()))


async def cpu_ms(port: int, publish: Callable[[float], Awaitable[None]]) -> tuple[float, int]:
    """For each scan, all that the server does included; and the values that arrived."""
    spawn = multiprocessing.get_context("spawn")
    ready, done, received = spawn.Semaphore(0), spawn.Event(), spawn.Queue()
    for _ in range(SUBSCRIBERS):
        spawn.Process(target=_subscribe, args=(port, ready, done, received)).start()
        await asyncio.to_thread(ready.acquire)
    began = time.process_time()
    for scan in range(1, SCANS + 1):
        await publish(float(scan))
        await asyncio.sleep(SCAN_S)
    spent_s = time.process_time() - began
    await asyncio.sleep(10 * SCAN_S)
    done.set()
    counts = [await asyncio.to_thread(received.get) for _ in range(SUBSCRIBERS)]
    return spent_s / SCANS * 1e3, sum(counts)


async def stock() -> tuple[float, int]:
    server = Server()
    await server.init()
    server.set_endpoint("opc.tcp://127.0.0.1:0")
    add = server.nodes.objects.add_variable
    nodes = [await add(ua.NodeId(f"Wide.{name}", 2), name, 0.0) for name in NAMES]

    async def publish(value: float) -> None:
        for node in nodes:
            await node.write_value(value)

    async with server:
        return await cpu_ms(server.bserver.port, publish)


async def ours() -> tuple[float, int]:
    server = PlantServer(Endpoint("127.0.0.1", 0))
    nodes = server.unit("Wide", [Tag(name, Role.SENSOR, "", 0, 1e3, "") for name in NAMES])
    nodes.create(Mock())
    await server.listen()

    async def publish(value: float) -> None:
        nodes.publish((name, value, 0) for name in NAMES)

    try:
        return await cpu_ms(server.endpoint.port, publish)
    finally:
        await server.stop()


def main() -> None:
    logging.disable(logging.CRITICAL)
    (ours_ms, ours_count), (stock_ms, stock_count) = asyncio.run(ours()), asyncio.run(stock())
    print(f"stock write_value: {stock_ms:.2f} ms of CPU a scan, {stock_count} values delivered")
    print(
        f"softplant: {ours_ms:.2f} ms, {ours_count} delivered: {stock_ms / ours_ms:.1f} times less"
    )


if __name__ == "__main__":
    main()
