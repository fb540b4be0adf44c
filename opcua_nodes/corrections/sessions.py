"""Server sessions that check each written item, know who calls, and keep to their own."""

from __future__ import annotations

import secrets
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua
from asyncua.common.utils import ServiceError
from asyncua.server.internal_session import InternalSession

from opcua_nodes.corrections import limits
from opcua_nodes.corrections.monitoring import MonitoredItems
from opcua_nodes.protocol import Refusal, RefusedError

WriteHandler = Callable[["Session", ua.Variant], Awaitable[None]]
MethodHandler = Callable[["Session", Sequence[ua.Variant]], Awaitable[None]]
HistoryHandler = Callable[[Any, ua.HistoryReadValueId], Awaitable[ua.HistoryReadResult]]

_CODES = ua.StatusCodes


@dataclass
class Handlers:
    """What serves clients' requests, and a count of those refused, by service."""

    writes: dict[ua.NodeId, WriteHandler] = field(default_factory=dict)
    methods: dict[tuple[ua.NodeId, ua.NodeId], MethodHandler] = field(default_factory=dict)
    """By object and method."""
    harmless_methods: set[ua.NodeId] = field(default_factory=set)
    """Those that a viewer may call."""
    history: HistoryHandler | None = None
    refused: Counter[str] = field(default_factory=Counter)


class Session(InternalSession):
    """One client's session. Its user may have ``read_only`` set."""

    def __init__(
        self,
        inner: Any,
        handlers: Handlers,
        connections: Callable[[], Sequence[Any]],
        name: Any,
        user: Any,
    ) -> None:
        super().__init__(inner, inner.aspace, inner.subscription_service, name, user)
        self._handlers, self._connections = handlers, connections
        # Stock tokens count up from 1000, so a restarted server would hand out the old ones.
        self.auth_token = ua.ByteStringNodeId(secrets.token_bytes(32))
        self.external = True

    @property
    def identity(self) -> str:
        """The user, if there is one, and the client's host and port."""
        address = ":".join(map(str, self.name[:2]))
        return f"{self.user.name} at {address}" if self.user.name else address

    @property
    def connected(self) -> bool:
        """False as soon as the socket drops, though the session lives on until its timeout."""
        return self.is_activated() and any(
            each.processor and each.processor.session is self for each in self._connections()
        )

    def own_items(self, subscription_id: int) -> MonitoredItems:
        """Stock lets any session change any subscription."""
        if subscription_id not in self._own_subscriptions():
            raise ServiceError(_CODES.BadSubscriptionIdInvalid)
        items: MonitoredItems = self.subscription_service.subscriptions[
            subscription_id
        ].monitored_item_srv
        return items

    async def create_session(self, params: Any, sockname: Any = None) -> Any:
        """When the server is full, a session that no client is on gives up its place."""
        others = list(self.iserver._external_sessions.values())
        if len(others) >= limits.SESSIONS:
            idle = next((other for other in others if not other.connected), None)
            if idle is None:
                raise ServiceError(_CODES.BadTooManySessions)
            await idle.close_session()
        result = await super().create_session(params, sockname)
        result.MaxRequestMessageSize = limits.MESSAGE_BYTES
        self.iserver.register_external_session(self)
        return result

    async def read(self, params: ua.ReadParameters) -> list[ua.DataValue]:
        _bounded(params.NodesToRead)
        return list(self.iserver.attribute_service.read(params))

    async def write(self, params: ua.WriteParameters) -> list[ua.StatusCode]:
        items = _bounded(params.NodesToWrite)
        return [await self._status_of("write", self._write_item(item)) for item in items]

    async def call(self, params: list[ua.CallMethodRequest]) -> list[ua.CallMethodResult]:
        return [
            ua.CallMethodResult(StatusCode=await self._status_of("call", self._call_one(request)))
            for request in _bounded(params)
        ]

    async def history_read(self, params: ua.HistoryReadParameters) -> list[ua.HistoryReadResult]:
        if (serve := self._handlers.history) is None:
            raise ServiceError(_CODES.BadHistoryOperationUnsupported)
        nodes = _bounded(params.NodesToRead)
        if params.ReleaseContinuationPoints:
            return [ua.HistoryReadResult() for _ in nodes]
        return [await serve(params.HistoryReadDetails, node) for node in nodes]

    async def create_subscription(self, params: Any, *arguments: Any, **options: Any) -> Any:
        if len(self._own_subscriptions()) >= limits.SUBSCRIPTIONS_A_SESSION:
            raise ServiceError(_CODES.BadTooManySubscriptions)
        interval_ms = params.RequestedPublishingInterval
        revised_ms = max(interval_ms, limits.SHORTEST_PUBLISHING_MS) if interval_ms > 0 else 0.0
        params.RequestedPublishingInterval = revised_ms
        result = await super().create_subscription(params, *arguments, **options)
        subscription = self.subscription_service.subscriptions[result.SubscriptionId]
        subscription.monitored_item_srv = MonitoredItems(subscription, self.aspace)
        return result

    async def create_monitored_items(self, params: Any) -> Any:
        return await self.own_items(params.SubscriptionId).create_monitored_items(params)

    async def modify_monitored_items(self, params: Any) -> Any:
        return self.own_items(params.SubscriptionId).modify_monitored_items(params)

    async def delete_monitored_items(self, params: Any) -> Any:
        return self.own_items(params.SubscriptionId).delete_monitored_items(params.MonitoredItemIds)

    async def set_monitoring_mode(self, params: Any) -> Any:
        self.own_items(params.SubscriptionId)
        return await super().set_monitoring_mode(params)

    async def set_publishing_mode(self, params: Any) -> Any:
        params.SubscriptionIds = self._only_own(params.SubscriptionIds)
        return await super().set_publishing_mode(params)

    async def delete_subscriptions(self, ids: list[int]) -> Any:
        return await super().delete_subscriptions(self._only_own(ids))

    async def transfer_subscriptions(self, params: Any, callback: Any) -> Any:
        """Clients take this refusal as the sign to subscribe afresh."""
        refused = ua.StatusCode(_CODES.BadSubscriptionIdInvalid)
        return [ua.TransferResult(refused) for _ in params.SubscriptionIds]

    def republish(self, params: ua.RepublishParameters) -> ua.NotificationMessage:
        """Stock answers with an empty message, which some clients ask for again without end."""
        self.own_items(params.SubscriptionId)
        message = super().republish(params)
        if not message.NotificationData:
            raise ServiceError(_CODES.BadMessageNotAvailable)
        return message

    def _own_subscriptions(self) -> set[int]:
        subscriptions = self.subscription_service.subscriptions.items()
        return {key for key, each in subscriptions if each.session_id == self.session_id}

    def _only_own(self, ids: Iterable[int]) -> list[int]:
        """Another's becomes 0, which no subscription has."""
        own = self._own_subscriptions()
        return [each if each in own else 0 for each in ids]

    async def _write_item(self, item: ua.WriteValue) -> None:
        if item.NodeId not in self.aspace:
            raise ServiceError(_CODES.BadNodeIdUnknown)
        handler = self._handlers.writes.get(item.NodeId)
        if handler is None or item.AttributeId != ua.AttributeIds.Value:
            raise RefusedError(Refusal.READ_ONLY)
        self._require_operator()
        status = item.Value.StatusCode
        if item.IndexRange or (status is not None and not status.is_good()):
            raise RefusedError(Refusal.NOT_A_PLAIN_VALUE)
        await handler(self, item.Value.Value or ua.Variant())

    async def _call_one(self, request: ua.CallMethodRequest) -> None:
        handler = self._handlers.methods.get((request.ObjectId, request.MethodId))
        if handler is None:
            raise ServiceError(_CODES.BadMethodInvalid)
        if request.MethodId not in self._handlers.harmless_methods:
            self._require_operator()
        await handler(self, request.InputArguments or ())

    def _require_operator(self) -> None:
        if getattr(self.user, "read_only", False):
            raise ServiceError(_CODES.BadUserAccessDenied)

    async def _status_of(self, service: str, operation: Awaitable[None]) -> ua.StatusCode:
        """One item's failure must not fail the rest of its request."""
        try:
            await operation
        except RefusedError as error:
            status = ua.StatusCode(getattr(_CODES, error.refusal.value))
        except ServiceError as error:
            status = ua.StatusCode(error.code)
        else:
            return ua.StatusCode()
        self._handlers.refused[service] += 1
        return status


def _bounded(items: Sequence[Any] | None) -> Sequence[Any]:
    if len(items or ()) > limits.NODES_A_REQUEST:
        raise ServiceError(_CODES.BadTooManyOperations)
    return items or ()
