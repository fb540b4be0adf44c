"""The standard's methods on a client's own subscriptions. A viewer may call them too."""

from collections.abc import Callable, Sequence
from typing import Any

from asyncua import ua

from opcua_nodes.server.address_space import AddressSpace
from opcua_nodes.server.arguments import Argument, convert_all, whole_number
from opcua_nodes.server.conditions import Conditions
from opcua_nodes.services.events import server_event
from opcua_nodes.services.nodes import TYPES, standard
from opcua_nodes.services.session import Session
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.subscriptions.subscription import Subscription

_SUBSCRIPTION = Argument("SubscriptionId", whole_number, "")
_ITEM = Argument("MonitoredItemId", whole_number, "", optional=True)


def add_standard_methods(space: AddressSpace, conditions: Conditions) -> None:
    services = space.services

    def add(name: str, serve: Callable[..., Any], *more: Argument) -> None:
        def handle(session: Session, given: Sequence[ua.Variant]) -> Any:
            subscription_id, *rest = convert_all([_SUBSCRIPTION, *more], given)
            is_its_own = subscription_id in session.publisher.subscriptions
            if subscription_id in services.subscriptions and not is_its_own:
                raise StatusError(CODES.BadUserAccessDenied)
            return serve(session.publisher.own(subscription_id), *rest)

        services.handlers.methods[standard(name.partition("_")[0]), standard(name)] = handle
        services.handlers.harmless_methods.add(standard(name))

    def refresh(subscription: Subscription, item_id: int | None = None) -> None:
        _refresh(conditions, subscription, item_id)

    add("Server_GetMonitoredItems", _handles)
    add("Server_ResendData", Subscription.repeat_values)
    add("ConditionType_ConditionRefresh", refresh)
    add("ConditionType_ConditionRefresh2", refresh, _ITEM)


def _handles(subscription: Subscription) -> list[ua.Variant]:
    items = subscription.items
    both = list(items), [item.handle for item in items.values()]
    return [ua.Variant(handles, TYPES.UInt32) for handles in both]


def _refresh(conditions: Conditions, subscription: Subscription, item_id: int | None) -> None:
    items = [item for id_, item in subscription.event_items.items() if item_id in (None, id_)]
    if not items:
        raise StatusError(
            CODES.BadNothingToDo if item_id is None else CODES.BadMonitoredItemIdInvalid
        )
    start, end = (
        server_event(
            [f"Refresh{edge}EventType", "SystemEventType", "BaseEventType"],
            f"Refresh {edge.lower()}",
        )
        for edge in ("Start", "End")
    )
    if any(item.has_queued(end.type_names[0]) for item in items):
        raise StatusError(CODES.BadRefreshInProgress)
    for event in (start, *conditions.retained(), end):
        for item in items:
            item.offer(event)
