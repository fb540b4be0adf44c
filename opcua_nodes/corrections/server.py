"""A server that clients can change only through the handlers that it is given."""

import asyncio
import secrets
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User
from asyncua.server.internal_server import InternalServer

from opcua_nodes.corrections import limits
from opcua_nodes.corrections.monitoring import MonitoredItems
from opcua_nodes.corrections.sessions import Handlers, Session
from opcua_nodes.corrections.transport import Listener


class CheckedServer(Server):
    """asyncua's server, with our sessions, listener and limits."""

    def __init__(self) -> None:
        self.handlers = Handlers()
        super().__init__(iserver=_InternalServer(self))
        self.allow_remote_admin(False)
        self.limits.max_message_size = limits.MESSAGE_BYTES
        self.limits.max_chunk_count = limits.MESSAGE_BYTES // limits.CHUNK_BYTES

    async def start(self) -> None:
        await self._setup_server_nodes()
        listener = Listener(self.iserver, self.endpoint.hostname, self.endpoint.port, self.limits)
        listener.set_policies(self._policies)
        await listener.start()
        self.bserver = listener
        await self.iserver.start()

    async def set_value(self, node_id: ua.NodeId, value: ua.DataValue) -> None:
        """Update a node. asyncua's own way ignores a failure."""
        space = self.iserver.aspace
        (await space.write_attribute_value(node_id, ua.AttributeIds.Value, value)).check()

    def slot(self, node_id: ua.NodeId) -> Any:
        """Where a node's value is kept, for `set_slots`."""
        return self.iserver.aspace[node_id].attributes[ua.AttributeIds.Value]

    async def set_slots(self, changes: Iterable[tuple[Any, ua.DataValue]]) -> None:
        """Update many nodes, unchecked. A subscriber gets them all in one message."""
        impatient = set()
        for slot, value in changes:
            slot.value = value
            for handle, callback in slot.datachange_callbacks.items():
                if callback.__self__.offer(handle, value):
                    impatient.add(callback.__self__)
        for items in impatient:
            await items.publish_now()

    def sessions(self) -> list[Session]:
        return list(self.iserver._external_sessions.values())

    def monitored_items(self) -> Iterator[MonitoredItems]:
        """Those of each subscription."""
        for subscription in list(self.iserver.subscription_service.subscriptions.values()):
            yield subscription.monitored_item_srv

    def connections(self) -> Sequence[Any]:
        return self.bserver.clients if self.bserver else []

    async def close_sessions(self) -> None:
        for connection in self.connections():
            connection.transport.close()
        for session in self.sessions():
            await session.close_session()


class _InternalServer(InternalServer):
    def __init__(self, server: CheckedServer) -> None:
        super().__init__()
        self._server = server
        self.max_connections = limits.CONNECTIONS
        self.max_subscriptions = limits.SUBSCRIPTIONS
        # Abandoned subscribers would otherwise hold megabytes for ten minutes.
        self.max_monitored_item_queue_size = limits.QUEUE_SIZE
        self.max_unacked_messages_per_subscription = limits.QUEUE_SIZE
        self.max_session_timeout_ms = limits.SESSION_TIMEOUT_S * 1000
        # With a fixed start, a client that reconnects after a restart gets another's values.
        self.subscription_service._sub_id_counter = secrets.randbelow(2**31)

    async def stop(self) -> None:
        """Stock waits up to a second for its clock to tick."""
        clock = self.time_task
        if clock is not None:
            clock.cancel()
            await asyncio.wait([clock])
        self.time_task: asyncio.Task[None] | None = None
        await super().stop()

    def create_session(self, name: str, user: Any = None, external: bool = False) -> Session:
        server = self._server
        return Session(self, server.handlers, server.connections, name, user or User())

    def register_server(self, server: Any, conf: Any = None) -> None:
        """Stock keeps whatever anyone registers, with no login."""
        raise ServiceError(ua.StatusCodes.BadServiceUnsupported)
