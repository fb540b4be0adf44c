"""Server sessions that check each written item, and tell a method who calls it."""

from __future__ import annotations

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User
from asyncua.server.internal_server import InternalServer
from asyncua.server.internal_session import InternalSession

from opcua_nodes.protocol import Refusal, RefusedError

MAX_QUEUE_SIZE = 100
MAX_SESSION_TIMEOUT_S = 30

WriteHandler = Callable[["Session", ua.Variant], Awaitable[None]]
MethodHandler = Callable[["Session", Sequence[ua.Variant]], Awaitable[None]]


class CheckedServer(Server):
    """A server that clients can change only through the handlers that it is given."""

    def __init__(self) -> None:
        super().__init__(iserver=_InternalServer(self))
        self.write_handlers: dict[ua.NodeId, WriteHandler] = {}
        self.method_handlers: dict[ua.NodeId, tuple[ua.NodeId, MethodHandler]] = {}
        """By method: the object that it belongs to, and what serves it."""
        self.allow_remote_admin(False)

    async def set_value(self, node_id: ua.NodeId, value: ua.DataValue) -> None:
        """The fast way to update a node. asyncua's own ignores a failure."""
        space = self.iserver.aspace
        (await space.write_attribute_value(node_id, ua.AttributeIds.Value, value)).check()


class _InternalServer(InternalServer):
    def __init__(self, server: CheckedServer) -> None:
        super().__init__()
        self._server = server
        # Abandoned subscribers would otherwise hold megabytes for ten minutes.
        self.max_monitored_item_queue_size = MAX_QUEUE_SIZE
        self.max_unacked_messages_per_subscription = MAX_QUEUE_SIZE
        self.max_session_timeout_ms = MAX_SESSION_TIMEOUT_S * 1000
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
        return Session(self._server, name, user or User(), external)


class Session(InternalSession):
    """One client's session."""

    def __init__(self, server: CheckedServer, name: Any, user: User, external: bool) -> None:
        inner = server.iserver
        super().__init__(inner, inner.aspace, inner.subscription_service, name, user)
        self._server = server
        # Stock tokens count up from 1000, so a restarted server would hand out the old ones.
        self.auth_token = ua.ByteStringNodeId(secrets.token_bytes(32))
        self.external = external
        if external:
            inner.register_external_session(self)

    @property
    def address(self) -> str:
        """The client's host and port."""
        return ":".join(map(str, self.name[:2]))

    @property
    def connected(self) -> bool:
        """False as soon as the socket drops, though the session lives on until its timeout."""
        clients = self._server.bserver.clients if self._server.bserver else []
        return self.is_activated() and any(
            client.processor and client.processor.session is self for client in clients
        )

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        return [await _status_of(self._write_item(item)) for item in params.NodesToWrite or ()]

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        return [
            ua.CallMethodResult(StatusCode=await _status_of(self._call_one(request)))
            for request in params or ()
        ]

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """Stock answers with an empty message, which some clients ask for again without end."""
        message = super().republish(params)
        if not message.NotificationData:
            raise ServiceError(ua.StatusCodes.BadMessageNotAvailable)
        return message

    async def _write_item(self, item: ua.WriteValue) -> None:
        if item.NodeId not in self.aspace:
            raise ServiceError(ua.StatusCodes.BadNodeIdUnknown)
        handler = self._server.write_handlers.get(item.NodeId)
        if handler is None or item.AttributeId != ua.AttributeIds.Value:
            raise RefusedError(Refusal.READ_ONLY)
        status = item.Value.StatusCode
        if item.IndexRange or (status is not None and not status.is_good()):
            raise RefusedError(Refusal.NOT_A_PLAIN_VALUE)
        await handler(self, item.Value.Value or ua.Variant())

    async def _call_one(self, request: ua.CallMethodRequest) -> None:
        owner, handler = self._server.method_handlers.get(request.MethodId, (None, None))
        if handler is None or request.ObjectId != owner:
            raise ServiceError(ua.StatusCodes.BadMethodInvalid)
        await handler(self, request.InputArguments or ())


async def _status_of(operation: Awaitable[None]) -> ua.StatusCode:
    """One item's failure must not fail the rest of its request."""
    try:
        await operation
    except RefusedError as error:
        return ua.StatusCode(getattr(ua.StatusCodes, error.refusal.value))
    except ServiceError as error:
        return ua.StatusCode(error.code)
    return ua.StatusCode()
