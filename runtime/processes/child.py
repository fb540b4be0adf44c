"""What a supervised process runs: ``python -P -m runtime.processes.child ROLE``.

Its job arrives as a JSON line on standard input, and its news leaves as JSON lines on
standard output. The end of its input means stop, so it cannot outlive its supervisor.
"""

import asyncio
import json
import os
import queue
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from opcua_nodes.endpoint import Endpoint
from opcua_nodes.security import Credentials, SecurityFolder
from runtime.environment import quiet_libraries, seldom_collecting
from runtime.errors import as_user_facing
from runtime.live.metrics.endpoint import serve_metrics
from runtime.live.serving.options import HostOptions
from runtime.live.stopping import stop_on_signals, until_first_ends
from runtime.scenarios.loading import resolve
from runtime.scenarios.scenario import Scenario


class Channel:
    """The pipes to the supervisor, taken off the standard streams that user code may touch."""

    def __init__(self) -> None:
        self._input = os.fdopen(os.dup(0), "rb", buffering=0)
        self._output = os.fdopen(os.dup(1), "wb", buffering=0)
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)
        self._received: queue.SimpleQueue[dict[str, Any]] = queue.SimpleQueue()
        self._on_end: Callable[[], object] = lambda: os._exit(0)
        threading.Thread(target=self._read, name="supervisor", daemon=True).start()

    def receive(self) -> dict[str, Any]:
        return self._received.get()

    def forward_to(self, deliver: Callable[[dict[str, Any]], object]) -> None:
        """Pass on every message from now on, from another thread."""

        def forward() -> None:
            with suppress(RuntimeError):
                while True:
                    deliver(self.receive())

        threading.Thread(target=forward, name="orders", daemon=True).start()

    def ending(self, stop: asyncio.Event | None = None) -> asyncio.Event:
        """From now on the end of input sets this event, where it would end the process at once."""
        loop, stop = asyncio.get_running_loop(), stop or asyncio.Event()
        self._on_end = lambda: loop.call_soon_threadsafe(stop.set)
        return stop

    def send(self, message: dict[str, Any]) -> None:
        with suppress(OSError):
            self._output.write(json.dumps(message).encode() + b"\n")

    def _read(self) -> None:
        with suppress(OSError):
            for line in self._input:
                self._received.put(json.loads(line))
        with suppress(RuntimeError):
            self._on_end()


async def _host(channel: Channel, scenario: Scenario, job: dict[str, Any]) -> None:
    from runtime.processes.plant import build_host

    options = HostOptions.from_json(job["hosting"])
    host = build_host(scenario, options, channel.send)
    loop = asyncio.get_running_loop()

    def obey(message: dict[str, Any]) -> None:
        host.probes.ports = message.get("targets", host.probes.ports)
        if message.get("close_sessions"):
            host.close_sessions()

    with stop_on_signals() as stop:
        channel.ending(stop)
        channel.forward_to(lambda message: loop.call_soon_threadsafe(obey, message))
        await host.run(stop)


async def _control(channel: Channel, scenario: Scenario, job: dict[str, Any]) -> None:
    with seldom_collecting():
        from runtime.live.controlling.pilot import Pilot, PilotOptions

        # The server reports whatever matters of a supervised controller.
        pilot = Pilot(scenario.units[job["unit"]], say=lambda message: None)
    for line in pilot.description:
        channel.send({"event": line})
    channel.send({"built": True})
    endpoint = _reachable(channel.receive()["endpoint"])
    hosting = HostOptions.from_json(job["hosting"])
    with ExitStack() as stack:
        if hosting.metrics_port is not None:
            serving = serve_metrics(hosting.metrics_host, 0, "controller", pilot.probes())
            channel.send({"ports": {"metrics_port": stack.enter_context(serving)}})
        await pilot.run(PilotOptions(endpoint, credentials=_credentials(hosting)))


async def _stand_in(channel: Channel, scenario: Scenario, job: dict[str, Any]) -> None:
    unit, hosting = scenario.units[job["unit"]], HostOptions.from_json(job["hosting"])
    with seldom_collecting():
        from runtime.live.controlling.pilot import Pilot, PilotOptions

        pilot = Pilot(replace(unit, controller=job["stand_in"]), say=lambda message: None)
    options = PilotOptions(
        _reachable(str(hosting.endpoint)),
        credentials=_credentials(hosting),
        stands_in_for=unit.controller_name(),
    )
    # It releases the unit as it goes, where vanishing would raise an alarm.
    await until_first_ends(pilot.run(options), channel.ending().wait())


async def _page(channel: Channel, job: dict[str, Any]) -> None:
    from runtime.hmi.options import PageOptions
    from runtime.hmi.server import serve_page

    security = job["security"] and Path(job["security"])
    options = PageOptions(_reachable(job["endpoint"]), job["port"], security=security)
    await serve_page(options, channel.send, channel.ending())


def _credentials(hosting: HostOptions) -> Credentials | None:
    return Credentials(SecurityFolder(hosting.security)) if hosting.security else None


def _reachable(url: str) -> Endpoint:
    endpoint = Endpoint.parse(url)
    if endpoint.is_every_interface:
        return replace(endpoint, host="::1" if ":" in endpoint.host else "127.0.0.1")
    return endpoint


def main() -> int:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    quiet_libraries()
    channel = Channel()
    job = channel.receive()
    try:
        if (role := sys.argv[1]) == "page":
            asyncio.run(_page(channel, job))
        else:
            scenario = resolve(job["name"], job["document"], Path(job["folder"]))
            work = {"plant": _host, "controller": _control, "stand-in": _stand_in}[role]
            asyncio.run(work(channel, scenario, job))
    except Exception as raised:
        error = as_user_facing(raised)
        channel.send({"error": str(error), "exit_status": error.exit_status})
        return error.exit_status
    return 0


if __name__ == "__main__":
    sys.exit(main())
