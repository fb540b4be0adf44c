"""The server's life: build, listen, stop."""

import asyncio
import errno
import gc
import os
import socket
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version

from asyncua import ua

from opcua_nodes.corrections.capabilities import fill_capabilities
from opcua_nodes.corrections.server import CheckedServer
from opcua_nodes.endpoint import Endpoint, EndpointError
from opcua_nodes.protocol import NAMESPACE_URI, WHOLE_SERVER
from opcua_nodes.security import SecurityFolder
from opcua_nodes.security.gate import Gate
from opcua_nodes.server.address_space import AddressSpace
from opcua_nodes.server.conditions import Conditions
from opcua_nodes.server.history import History, HistoryReader
from opcua_nodes.server.operator_methods import OperatorHandler, add_operator_methods
from opcua_nodes.server.unit_nodes import UnitNodes
from plant_sim.tags import Tag


class PlantServer:
    """Hosts any number of units. Call `prepare`, add the units, then `listen`."""

    def __init__(
        self, endpoint: Endpoint, number_type: str = "Double", history: HistoryReader | None = None
    ) -> None:
        self.endpoint = endpoint
        self._server = CheckedServer()
        self._space = AddressSpace(self._server, number_type, has_history=history is not None)
        self._closing: asyncio.Task[None] | None = None
        self.conditions = Conditions(self._space)
        if history is not None:
            self._server.handlers.history = History(self._space, history).read

    async def prepare(self) -> None:
        server = self._server
        # Loading the standard nodes makes no garbage, and collecting meanwhile doubles its time.
        gc.disable()
        try:
            await server.init()
        finally:
            # Left in the collector's care, they make each full collection a 400 ms pause.
            gc.freeze()
            gc.enable()
        server.set_server_name("softplant")
        server.product_uri = NAMESPACE_URI
        server.application_type = ua.ApplicationType.Server
        await server.set_application_uri(f"{NAMESPACE_URI}:server")
        await server.set_build_info(
            NAMESPACE_URI, "softplant", "softplant", version("softplant"), "0", datetime.now(UTC)
        )
        await server.register_namespace(NAMESPACE_URI)
        await fill_capabilities(server)
        server.set_security_policy([ua.SecurityPolicyType.NoSecurity])
        server.set_identity_tokens([ua.AnonymousIdentityToken])

    async def secure(self, folder: SecurityFolder, say: Callable[[str], None]) -> None:
        """Admit only encrypted sessions of trusted clients. ``say`` hears of those refused."""
        await Gate(folder, say).guard(self._server, self.endpoint)

    async def add_operator(self, unit: str | None, handler: OperatorHandler) -> None:
        """The methods that run one unit or, with None, all."""
        parent = WHOLE_SERVER if unit is None else f"{unit}.Loop"
        await add_operator_methods(self._space, parent, handler, one_unit=unit is not None)

    def traffic(self) -> tuple[int, Mapping[str, int]]:
        """The number of sessions, and of refusals so far by service."""
        return len(self._server.sessions()), self._server.handlers.refused

    def close_sessions(self) -> None:
        """Throw every client off, once the request being served has its answer."""
        self._closing = asyncio.create_task(self._server.close_sessions())

    def unit(self, name: str, tags: Sequence[Tag]) -> UnitNodes:
        return UnitNodes(self._space, name, tags)

    async def listen(self) -> None:
        """Afterwards, ``endpoint`` has the real port."""
        self._server.set_endpoint(str(self.endpoint))
        try:
            await self._server.start()
        except OSError as error:
            raise EndpointError(f"cannot listen on {self.endpoint}: {_reason(error)}") from None
        assert self._server.bserver is not None
        self.endpoint = replace(self.endpoint, port=self._server.bserver.port)

    async def stop(self) -> None:
        await self._server.stop()


def _reason(error: OSError) -> str:
    if isinstance(error, socket.gaierror):
        return "the host name is unknown"
    if error.errno == errno.EADDRINUSE:
        return "the port is in use; choose another with --endpoint"
    if error.errno in (errno.EADDRNOTAVAIL, None):
        return "that is not an address of this machine"
    return os.strerror(error.errno).lower()
