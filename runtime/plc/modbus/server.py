"""The Modbus listener's life."""

import asyncio
import errno
import os
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Self

from runtime.errors import RunError
from runtime.live.serving.served_unit import ServedUnit
from runtime.plc.maps.loading import load_map
from runtime.plc.modbus import require_pymodbus
from runtime.plc.modbus.device import Device
from runtime.plc.modbus.layouts import mapped_layout, own_layouts
from runtime.plc.modbus.listing import describe_mapped, describe_own
from runtime.scenarios.scenario import Scenario

MAX_CONNECTIONS = 32


class ModbusServer:
    """Making one checks the map, so that a bad one is refused before anything starts."""

    def __init__(self, scenario: Scenario, map_file: Path | None = None) -> None:
        self._settings = scenario.server
        tags = {name: unit.tags for name, unit in scenario.units.items()}
        if map_file is None:
            self._layouts = own_layouts(tags, scenario.server)
            self.listing = describe_own(self._layouts)
        else:
            tag_map = load_map(map_file)
            self._layouts = [mapped_layout(tag_map, tags, scenario.server)]
            self.listing = "\n".join([describe_mapped(self._layouts[0]), *tag_map.warnings])
        self._clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    @asynccontextmanager
    async def serve(
        self, host: str, port: int, units: Mapping[str, ServedUnit], say: Callable[[str], None]
    ) -> AsyncIterator[Self]:
        """A `Listener`, but for the address. Port 0 takes a free one."""
        require_pymodbus("--modbus-port")
        # Imported late: pymodbus is optional.
        from runtime.plc.modbus.connection import Connection

        clients = self._clients
        devices: dict[int, Device] = {}
        for layout in self._layouts:
            devices |= dict.fromkeys(layout.ids, Device(layout, units, self._settings))

        def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            if len(clients) >= MAX_CONNECTIONS:
                # A PLC that loses power never closes its connection, and must not lock itself out.
                next(iter(clients)).cancel()
            task = asyncio.create_task(Connection(devices, reader, writer).serve())
            clients[task] = writer
            task.add_done_callback(self._forget)

        try:
            server = await asyncio.start_server(accept, host, port)
        except OSError as error:
            raise RunError(f"cannot listen for Modbus on {host}:{port}: {_reason(error)}") from None
        try:
            say(f"Modbus TCP at {host}:{server.sockets[0].getsockname()[1]}")
            say("Modbus has no authentication: whoever reaches that port can move the plant.")
            say(self.listing)
            yield self
        finally:
            server.close()
            self.hang_up()
            await asyncio.gather(*clients, return_exceptions=True)

    def clients(self) -> list[str]:
        peers = (writer.get_extra_info("peername") or ("?", 0) for writer in self._clients.values())
        return [f"Modbus client {peer[0]}:{peer[1]}" for peer in peers]

    def hang_up(self) -> None:
        for task in self._clients:
            task.cancel()

    def _forget(self, task: asyncio.Task[None]) -> None:
        writer = self._clients.pop(task)
        if task.cancelled():
            writer.transport.abort()
        writer.close()


def _reason(error: OSError) -> str:
    if error.errno == errno.EADDRINUSE:
        return "the port is in use; choose another with --modbus-port"
    if error.errno == errno.EACCES:
        return "permission denied; choose a port above 1023 with --modbus-port"
    known = error.errno is not None and error.errno > 0
    return os.strerror(error.errno or 0).lower() if known else "not an address of this machine"
