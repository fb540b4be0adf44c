"""The MonitoredItem service set (Part 4, 5.13)."""

from collections.abc import Callable
from typing import Any

from asyncua import ua

from opcua_nodes.services import limits
from opcua_nodes.services.events import Event
from opcua_nodes.services.handlers import Handlers, Source
from opcua_nodes.services.nodes import ATTRIBUTES, Nodes
from opcua_nodes.services.request import Request
from opcua_nodes.services.status import CODES, GOOD, StatusError, each, operations, status_of
from opcua_nodes.services.subscriptions.data_filter import DataFilter
from opcua_nodes.services.subscriptions.event_filter import EventFilters
from opcua_nodes.services.subscriptions.items import MODES, DataItem, EventItem, Item
from opcua_nodes.services.subscriptions.service import Subscriber, Subscriptions
from opcua_nodes.services.subscriptions.subscription import Subscription
from opcua_nodes.services.values import valid_timestamps


class Monitoring:
    def __init__(self, nodes: Nodes, handlers: Handlers, subscriptions: Subscriptions) -> None:
        self._nodes, self._handlers, self._subscriptions = nodes, handlers, subscriptions
        self._event_filters = EventFilters(nodes)

    def emit(self, event: Event) -> None:
        for subscription in self._subscriptions:
            for item in subscription.event_items.values():
                item.offer(event)

    def create(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        subscription = session.publisher.own(parameters.SubscriptionId)
        timestamps = valid_timestamps(parameters.TimestampsToReturn)
        wanted = operations(parameters.ItemsToCreate)
        needed = min(len(wanted), limits.ITEMS_A_SUBSCRIPTION - len(subscription.items))
        for_events = sum(map(_is_for_events, wanted[:needed]))
        while (room := self._room())[0] < needed or room[1] < for_events:
            if not self._subscriptions.drop_an_abandoned_one():
                break
        most = min(len(subscription.items) + room[0], limits.ITEMS_A_SUBSCRIPTION)
        most_for_events = len(subscription.event_items) + room[1]

        def create(one: Any) -> Any:
            is_full = _is_for_events(one) and len(subscription.event_items) >= most_for_events
            if is_full or len(subscription.items) >= most:
                raise StatusError(CODES.BadTooManyMonitoredItems)
            if one.MonitoringMode not in MODES:
                raise StatusError(CODES.BadMonitoringModeInvalid)
            item = self._new_item(subscription, one)
            revised = self._configure(item, one.RequestedParameters, timestamps)
            item.set_mode(one.MonitoringMode)
            return ua.MonitoredItemCreateResult(GOOD, subscription.add(item), *revised)

        results = [_with_report(create, one, ua.MonitoredItemCreateResult) for one in wanted]
        return ua.CreateMonitoredItemsResponse(Results=results)

    def modify(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        subscription = session.publisher.own(parameters.SubscriptionId)
        timestamps = valid_timestamps(parameters.TimestampsToReturn)

        def modify(one: Any) -> Any:
            item = subscription.item(one.MonitoredItemId)
            revised = self._configure(item, one.RequestedParameters, timestamps)
            return ua.MonitoredItemModifyResult(GOOD, *revised)

        wanted = operations(parameters.ItemsToModify)
        results = [_with_report(modify, one, ua.MonitoredItemModifyResult) for one in wanted]
        return ua.ModifyMonitoredItemsResponse(Results=results)

    def set_mode(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        subscription = session.publisher.own(parameters.SubscriptionId)
        ids, mode = operations(parameters.MonitoredItemIds), parameters.MonitoringMode
        if mode not in MODES:
            raise StatusError(CODES.BadMonitoringModeInvalid)
        results = each(ids, lambda id_: subscription.item(id_).set_mode(mode))
        return ua.SetMonitoringModeResponse(Parameters=ua.SetMonitoringModeResult(results))

    def set_triggering(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        subscription = session.publisher.own(parameters.SubscriptionId)
        operations(parameters.LinksToAdd or parameters.LinksToRemove)
        links = subscription.item(parameters.TriggeringItemId).links
        others = sum(len(item.links) for item in subscription.items.values()) - len(links)

        def remove(item_id: int) -> None:
            if (item := subscription.item(item_id)) not in links:
                raise StatusError(CODES.BadMonitoredItemIdInvalid)
            links.remove(item)

        def add(item_id: int) -> None:
            item = subscription.item(item_id)
            if others + len(links) >= limits.LINKS_A_SUBSCRIPTION:
                raise StatusError(CODES.BadTooManyOperations)
            links.add(item)

        removed = each(parameters.LinksToRemove, remove)
        result = ua.SetTriggeringResult(each(parameters.LinksToAdd, add), [], removed)
        return ua.SetTriggeringResponse(Parameters=result)

    def delete(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        subscription = session.publisher.own(parameters.SubscriptionId)
        results = each(operations(parameters.MonitoredItemIds), subscription.remove)
        left = set(subscription.items.values())
        for item in left:
            item.links &= left
        return ua.DeleteMonitoredItemsResponse(Results=results)

    def _room(self) -> tuple[int, int]:
        """For how many more items, and for how many more of those on events."""
        every = list(self._subscriptions)
        return (
            limits.ITEMS - sum(len(each.items) for each in every),
            limits.EVENT_ITEMS - sum(len(each.event_items) for each in every),
        )

    def _new_item(self, subscription: Subscription, wanted: Any) -> Item:
        watched = wanted.ItemToMonitor
        source = Source(self._nodes, self._handlers, watched)
        value = source.read(subscription.user)
        # No array here changes its length, so a range that is empty now always will be.
        if value.StatusCode.value == CODES.BadIndexRangeNoData:
            raise StatusError(CODES.BadIndexRangeNoData)
        if not _is_for_events(wanted):
            return DataItem(subscription, watched, source)
        if not value.Value.Value & ua.EventNotifier.SubscribeToEvents.mask:
            raise StatusError(CODES.BadNotReadable)
        return EventItem(subscription, watched)

    def _configure(self, item: Item, wanted: Any, timestamps: int) -> tuple[float, int, Any]:
        """Returns the revised sampling interval and queue size, and the filter's result."""
        report = None
        if isinstance(item, EventItem):
            events = self._event_filters.check(wanted.Filter)
            item.configure(wanted, timestamps, events)
            report = events.report
        else:
            changes = DataFilter.check(self._nodes, item.node_id, item.attribute, wanted.Filter)
            item.configure(wanted, timestamps, changes)
        return round(item.sampling_s * 1e3, 9), item.queue_size, report


def _is_for_events(wanted: Any) -> bool:
    return bool(wanted.ItemToMonitor.AttributeId == ATTRIBUTES.EventNotifier)


def _with_report(act: Callable[[Any], Any], wanted: Any, result: Callable[..., Any]) -> Any:
    try:
        return act(wanted)
    except StatusError as error:
        return result(status_of(error), FilterResult=error.detail)
