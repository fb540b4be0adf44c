"""Monitored items with working deadbands and event filters, and no copying of values."""

from typing import Any

from asyncua import ua
from asyncua.server.monitored_item_service import MonitoredItemService, WhereClauseEvaluator

from opcua_nodes.corrections import limits
from opcua_nodes.corrections.publishing import encode_notification

_DISABLED = ua.MonitoringMode.Disabled
_TRIGGERS = ua.DataChangeTrigger


class MonitoredItems(MonitoredItemService):
    """One subscription's items."""

    def __init__(self, subscription: Any, space: Any) -> None:
        super().__init__(subscription, space)
        self._is_immediate: bool = subscription.data.RevisedPublishingInterval <= 0
        subscription._pop_triggered_datachanges = self._pop_changes

    async def datachange_callback(
        self, handle: int, value: ua.DataValue, error: Any = None
    ) -> None:
        """Stock compares with the previous sample, so a slow ramp is never reported."""
        if error:
            await super().datachange_callback(handle, value, error)
            return
        if self.offer(handle, value):
            await self.isub._trigger_publish()

    def offer(self, handle: int, value: ua.DataValue) -> bool:
        """Queue the value if it is news. Returns whether it was, and is wanted at once."""
        item = self._monitored_items[self._monitored_datachange[handle]]
        if item.mode == _DISABLED or not self._is_news(item, value):
            return False
        # No published value is changed in place, so the stock deepcopy guards against nothing.
        item.mvalue.current_dvalue = value
        queue = self.isub._triggered_datachanges.setdefault(item.monitored_item_id, [])
        queue.append((item.client_handle, value))
        del queue[: -item.queue_size]
        return self._is_immediate

    async def publish_now(self) -> None:
        await self.isub._trigger_publish()

    def _pop_changes(self, result: ua.PublishResult) -> None:
        queues, self.isub._triggered_datachanges = self.isub._triggered_datachanges, {}
        if queues:
            result.NotificationMessage.NotificationData.append(encode_notification(queues))

    async def notify(self, event: Any, always: bool = False, only_item: int | None = None) -> None:
        """Send an event to the items on its sources; if ``always``, to all, unfiltered."""
        for source, item_ids in self._monitored_events.items():
            for item in (self._monitored_items[i] for i in item_ids if only_item in (None, i)):
                wanted = source in event.sources and item.where_clause_evaluator.eval(event)
                if always or wanted:
                    fields = event.selected(item.filter.SelectClauses or ())
                    notification = ua.EventFieldList(item.client_handle, fields)
                    await self.isub.enqueue_event(
                        item.monitored_item_id, notification, limits.QUEUE_SIZE
                    )

    def has_item(self, item_id: int) -> bool:
        return item_id in self._monitored_items

    async def _create_data_change_monitored_item(self, params: Any) -> Any:
        return self._refusal(params) or await super()._create_data_change_monitored_item(params)

    def _create_events_monitored_item(self, params: Any) -> Any:
        result = self._refusal(params) or super()._create_events_monitored_item(params)
        if result.StatusCode.is_good():
            item = self._monitored_items[result.MonitoredItemId]
            item.where_clause_evaluator = _WhereClause(
                self.logger, self.aspace, item.filter.WhereClause
            )
        return result

    def _modify_monitored_item(self, params: Any) -> Any:
        if not self.has_item(params.MonitoredItemId):
            return ua.MonitoredItemModifyResult(
                ua.StatusCode(ua.StatusCodes.BadMonitoredItemIdInvalid)
            )
        requested = params.RequestedParameters
        requested.QueueSize = self._revise_queue_size(requested.QueueSize)
        return super()._modify_monitored_item(params)

    def _refusal(self, params: Any) -> Any:
        wanted, watched = params.RequestedParameters.Filter, params.ItemToMonitor
        is_percent = getattr(wanted, "DeadbandType", None) == ua.DeadbandType.Percent
        for_events = watched.AttributeId == ua.AttributeIds.EventNotifier
        if len(self._monitored_items) >= limits.ITEMS_A_SUBSCRIPTION:
            code = ua.StatusCodes.BadTooManyMonitoredItems
        elif for_events != isinstance(wanted, ua.EventFilter) or (
            is_percent and not self._span(watched)
        ):
            code = ua.StatusCodes.BadMonitoredItemFilterUnsupported
        else:
            return None
        return ua.MonitoredItemCreateResult(ua.StatusCode(code))

    def _is_news(self, item: Any, value: ua.DataValue) -> bool:
        reported, wanted = item.mvalue.current_dvalue, item.filter
        if reported is None or reported.StatusCode.value != value.StatusCode.value:
            return True
        old, new = reported.Value.Value, value.Value.Value
        # What comes off the wire is of this class. ua.DataChangeFilter is a subclass of it.
        if not isinstance(wanted, ua.uaprotocol_auto.DataChangeFilter):
            return bool(old != new)
        if wanted.Trigger == _TRIGGERS.Status:
            return False
        if wanted.DeadbandType and isinstance(new, int | float) and isinstance(old, int | float):
            is_percent = wanted.DeadbandType == ua.DeadbandType.Percent
            scale = self._span(item.read_value_id) / 100 if is_percent else 1
            return bool(abs(new - old) > wanted.DeadbandValue * scale)
        restamped = reported.SourceTimestamp != value.SourceTimestamp
        return bool(old != new or (wanted.Trigger == _TRIGGERS.StatusValueTimestamp and restamped))

    def _span(self, watched: ua.ReadValueId) -> float:
        node = ua.NodeId(f"{watched.NodeId.Identifier}.EURange", watched.NodeId.NamespaceIndex)
        span = self.aspace.read_attribute_value(node, ua.AttributeIds.Value).Value.Value
        return float(span.High - span.Low) if span else 0.0


class _WhereClause(WhereClauseEvaluator):
    """Stock OfType does not know of subtypes, and SCADA clients ask for ConditionType."""

    def _eval_el(self, index: int, event: Any) -> Any:
        element = self.elements[index]
        if element.FilterOperator == ua.FilterOperator.OfType:
            return self._eval_op(element.FilterOperands[0], event) in event.types
        return super()._eval_el(index, event)

    def _eval_op(self, operand: Any, event: Any) -> Any:
        if isinstance(operand, ua.SimpleAttributeOperand):
            return event.selected([operand])[0].Value
        return super()._eval_op(operand, event)
