"""The Modbus listener's life."""

import asyncio
import errno
import os
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from importlib.util import find_spec

from runtime.errors import InputError, RunError
from runtime.live.serving.served_unit import ServedUnit
from runtime.plc.modbus.device import Device
from runtime.plc.modbus.registers import WordOrder, describe_map, unit_ids

MAX_CONNECTIONS = 32
# What clients send when they take the server for a single device, not a gateway.
_ANY_UNIT = (0, 255)


@asynccontextmanager
async def serve_modbus(
    host: str,
    port: int,
    word_order: WordOrder,
    units: Mapping[str, ServedUnit],
    say: Callable[[str], None],
) -> AsyncIterator[None]:
    """Serve for the length of the block. Port 0 takes a free one."""
    if find_spec("pymodbus") is None:
        raise InputError("--modbus-port needs pymodbus: pip install 'softplant[modbus]'")
    # Imported late: pymodbus is optional.
    from runtime.plc.modbus.connection import Connection

    devices = {key: Device(units[name], word_order) for key, name in unit_ids(list(units)).items()}
    if len(devices) == 1:
        devices |= dict.fromkeys(_ANY_UNIT, devices[1])
    clients: dict[asyncio.Task[None], asyncio.StreamWriter] = {}

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(clients) >= MAX_CONNECTIONS:
            # A PLC that loses power never closes its connection, and must not lock itself out.
            next(iter(clients.values())).transport.abort()
        peer = ":".join(map(str, (writer.get_extra_info("peername") or ())[:2]))
        task = asyncio.create_task(Connection(devices, peer).serve(reader, writer))
        clients[task] = writer
        task.add_done_callback(lambda done: clients.pop(done).close())

    try:
        server = await asyncio.start_server(accept, host, port)
    except OSError as error:
        raise RunError(f"cannot listen for Modbus on {host}:{port}: {_reason(error)}") from None
    try:
        say(f"Modbus TCP at {host}:{server.sockets[0].getsockname()[1]}")
        say("Modbus has no authentication: whoever reaches that port can move the plant.")
        tags = {name: unit.simulation.unit.tags for name, unit in units.items()}
        say(describe_map(tags, word_order))
        yield
    finally:
        server.close()
        for writer in clients.values():
            writer.transport.abort()
        await asyncio.gather(*clients)


def _reason(error: OSError) -> str:
    if error.errno == errno.EADDRINUSE:
        return "the port is in use; choose another with --modbus-port"
    if error.errno == errno.EACCES:
        return "permission denied; choose a port above 1023 with --modbus-port"
    known = error.errno is not None and error.errno > 0
    return os.strerror(error.errno or 0).lower() if known else "not an address of this machine"
