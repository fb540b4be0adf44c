"""Monitored items: what each samples, queues and reports (Part 4, 5.13.1)."""

import math
from abc import ABC, abstractmethod
from typing import Any, Protocol

from asyncua import ua
from asyncua.ua.ua_binary import variant_to_binary

from opcua_nodes.services import limits
from opcua_nodes.services.events import Event, server_event
from opcua_nodes.services.handlers import Source
from opcua_nodes.services.status import clamp
from opcua_nodes.services.subscriptions.data_filter import DataFilter
from opcua_nodes.services.subscriptions.event_filter import EventFilter
from opcua_nodes.services.timers import Clock, Timer
from opcua_nodes.services.users import User
from opcua_nodes.services.values import BOTH, encode_value
from opcua_nodes.wire.encoding import COUNT, encoded_list

DISABLED, SAMPLING, REPORTING = MODES = range(3)
# The bit that says that the low bits are about a DataValue, and among those, Overflow.
_OVERFLOW = 0x480
_OVERFLOW_EVENT = "EventQueueOverflowEventType"


class Owner(Protocol):
    """An item's subscription."""

    clock: Clock
    user: User
    interval_s: float

    def report(self, item: "Item") -> None:
        """The item has notifications to send."""


class Item(ABC):
    """It is disabled until `set_mode` is called."""

    def __init__(self, owner: Owner, watched: ua.ReadValueId) -> None:
        self._owner = owner
        self.node_id, self.attribute = watched.NodeId, watched.AttributeId
        self.handle, self.mode = 0, DISABLED
        self.sampling_s, self.queue_size, self._discards_oldest = 0.0, 1, True
        self.links: set[Item] = set()
        """Those that it triggers."""
        self._queue: list[Any] = []
        self._triggered = 0

    @property
    def reportable(self) -> int:
        """How many notifications may be sent now."""
        queued = len(self._queue)
        return queued if self.mode == REPORTING else min(self._triggered, queued)

    def first(self) -> bytes:
        """The oldest notification, encoded."""
        return COUNT.pack(self.handle) + self._encode(self._queue[0])

    def drop_first(self) -> None:
        del self._queue[0]
        self._triggered = max(self._triggered - 1, 0)

    def set_mode(self, mode: int) -> None:
        self.mode = mode
        if mode == DISABLED:
            self._queue.clear()
            self._triggered = 0
        elif self.reportable:
            self._owner.report(self)

    @abstractmethod
    def configure(self, parameters: Any, timestamps: int, checked_filter: Any) -> None:
        """Take on a request's MonitoringParameters, revised."""

    @abstractmethod
    def _encode(self, queued: Any) -> bytes: ...

    def _announce(self) -> None:
        """Call after each addition to the queue."""
        if self.mode == REPORTING:
            self._owner.report(self)
        for linked in self.links:
            if linked.mode == SAMPLING and linked._queue:
                linked._triggered = len(linked._queue)
                self._owner.report(linked)


class DataItem(Item):
    """It is told of each change, and so samples only when there may be news."""

    def __init__(self, owner: Owner, watched: ua.ReadValueId, source: Source) -> None:
        super().__init__(owner, watched)
        self._source = source
        self._filter, self._timestamps = DataFilter(), BOTH
        self._last: ua.DataValue | None = None
        self._sampled_at = -math.inf
        self._timer = Timer(owner.clock, self._sample)

    def configure(self, parameters: Any, timestamps: int, checked_filter: DataFilter) -> None:
        self.handle, self._discards_oldest = parameters.ClientHandle, parameters.DiscardOldest
        self._filter, self._timestamps = checked_filter, timestamps
        asked_s = parameters.SamplingInterval / 1e3
        self.sampling_s = (
            min(asked_s, limits.LONGEST_SAMPLING_S) if asked_s >= 0 else self._owner.interval_s
        )
        self.queue_size = int(clamp(parameters.QueueSize, 1, limits.QUEUE_SIZE))
        self._trim()
        if self._timer.is_set:
            self._timer.set(self._sampled_at + self.sampling_s)

    def set_mode(self, mode: int) -> None:
        was_disabled, watchers = self.mode == DISABLED, self._source.slot.datachange_callbacks
        super().set_mode(mode)
        if mode == DISABLED:
            watchers.pop(id(self), None)
            self._timer.cancel()
        elif was_disabled:
            watchers[id(self)] = self.changed
            self._last = None
            self._sample()

    def changed(self) -> None:
        """The source may have a new value. Too soon after the last, the sample has to wait."""
        if self.mode == DISABLED or self._timer.is_set:
            return
        due_at = self._sampled_at + self.sampling_s
        if self.sampling_s and self._owner.clock.time() < due_at:
            self._timer.set(due_at)
        else:
            self._sample()

    def repeat(self) -> None:
        """See to it that the client gets a value, even if there has been no change."""
        if self.mode == REPORTING and not self._queue:
            self._queue.append(self._last)
            self._owner.report(self)

    def _sample(self) -> None:
        value = self._source.read(self._owner.user)
        if self._last is not None and not self._filter.is_news(self._last, value):
            return
        if self.sampling_s:
            self._sampled_at = self._owner.clock.time()
        self._last = value
        self._queue.append(value)
        if len(self._queue) > self.queue_size:
            self._trim()
        self._announce()

    def _trim(self) -> None:
        queue, size = self._queue, self.queue_size
        if size == 1:
            del queue[:-1]
        elif len(queue) > size:
            marked = 0 if self._discards_oldest else -1
            del queue[slice(-size) if self._discards_oldest else slice(size - 1, -1)]
            value = queue[marked]
            status = ua.StatusCode(value.StatusCode.value | _OVERFLOW)
            times = value.SourceTimestamp, value.ServerTimestamp
            queue[marked] = ua.DataValue(value.Value, status, *times)

    def _encode(self, queued: ua.DataValue) -> bytes:
        return encode_value(queued, self._timestamps)


class EventItem(Item):
    """It watches a node that notifies of events."""

    _filter: EventFilter

    def configure(self, parameters: Any, timestamps: int, checked_filter: EventFilter) -> None:
        self.handle, self._discards_oldest = parameters.ClientHandle, parameters.DiscardOldest
        self._filter = checked_filter
        asked = parameters.QueueSize or limits.EVENT_QUEUE_SIZE[1]
        self.queue_size = int(clamp(asked, *limits.EVENT_QUEUE_SIZE))
        self._trim()

    def offer(self, event: Event) -> None:
        """An event with no notifiers is for this item, whatever its node and its filter."""
        if self.mode != DISABLED and (
            not event.notifiers or (self.node_id in event.notifiers and self._filter.passes(event))
        ):
            self._queue.append(event)
            self._trim()
            self._announce()

    def has_queued(self, type_name: str) -> bool:
        return any(event.type_names[0] == type_name for event in self._queue)

    def _trim(self) -> None:
        """The event that tells of a loss takes no room in the queue."""
        if len(self._queue) <= self.queue_size:
            return
        events = [event for event in self._queue if event.type_names[0] != _OVERFLOW_EVENT]
        if len(events) > self.queue_size:
            lost = server_event([_OVERFLOW_EVENT, "BaseEventType"], "Events have been lost")
            if self._discards_oldest:
                self._queue = [lost, *events[-self.queue_size :]]
            else:
                self._queue = [*events[: self.queue_size - 1], events[-1], lost]

    def _encode(self, queued: Event) -> bytes:
        return encoded_list(map(variant_to_binary, self._filter.select(queued)))
