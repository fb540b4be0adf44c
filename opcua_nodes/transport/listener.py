"""The listening socket, and the connections that it has accepted."""

import asyncio
import secrets
from collections.abc import Callable

from opcua_nodes.services import limits
from opcua_nodes.services.dispatch import Services
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.transport.connection import Connection

_LAST_ANSWERS_S = 0.2


class Listener:
    _server: asyncio.Server

    def __init__(self, services: Services, say: Callable[[str], None]) -> None:
        self._services, self._say = services, say
        self._connections: dict[Connection, None] = {}
        self._last_channel_id = secrets.randbelow(2**31)

    async def start(self, host: str, port: int) -> int:
        """Returns the real port."""
        self._server = await asyncio.get_running_loop().create_server(self._accept, host, port)
        return int(self._server.sockets[0].getsockname()[1])

    def hang_up(self) -> None:
        for connection in list(self._connections):
            connection.close()

    async def stop(self) -> None:
        """Takes under a second, whatever the clients do."""
        self._server.close()
        if self._services.tasks:
            await asyncio.wait(self._services.tasks, timeout=_LAST_ANSWERS_S)
        self._services.close()
        self.hang_up()
        await asyncio.gather(*(connection.lost for connection in self._connections))

    def _accept(self) -> Connection:
        self._last_channel_id = self._last_channel_id % (2**32 - 1) + 1
        return Connection(self._services, self._last_channel_id, self._say, self._admit)

    def _admit(self, connection: Connection) -> bool:
        """When there are too many, the oldest that has no activated session gives way."""
        if not self._server.is_serving():
            return False
        if len(self._connections) >= limits.CONNECTIONS:
            used = {each.channel for each in self._services.sessions if each.is_activated}
            idle = next((each for each in self._connections if each.channel not in used), None)
            if idle is None:
                return False
            del self._connections[idle]
            idle.refuse(StatusError(CODES.BadTcpNotEnoughResources))
        self._connections[connection] = None
        connection.lost.add_done_callback(lambda _: self._connections.pop(connection, None))
        return True
