"""One subscription: when it has something to send, and when it ends (Part 4, 5.14.1).

It has the timing of the specification's state table, but no timer for cycles in which nothing
would happen.
"""

import math
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, Protocol

from opcua_nodes.services import limits
from opcua_nodes.services.status import CODES, StatusError, clamp
from opcua_nodes.services.subscriptions.items import DISABLED, DataItem, EventItem, Item
from opcua_nodes.services.subscriptions.messages import Messages
from opcua_nodes.services.timers import Clock, Timer
from opcua_nodes.services.users import User

_SHORTEST_KEEP_ALIVE_S = 0.05
# A client that only subscribes sends a request after each keep-alive, and at no other time.
_KEEP_ALIVE_SHARE_OF_SESSION = 0.75
# A client that asks for "the fastest" cannot know how long its counts will last.
_LIFETIME_OF_THE_FASTEST_S = 30.0


class Outlet(Protocol):
    """Where the Publish requests of a subscription's session wait."""

    asked_at: float

    def serve(self) -> None:
        """Use those that are waiting."""


class Subscription:
    """``outlet`` is None while it has no session."""

    def __init__(
        self, id_: int, clock: Clock, user: User, on_expiry: Callable[["Subscription"], None]
    ) -> None:
        self.id, self.clock, self.user, self._on_expiry = id_, clock, user, on_expiry
        self.outlet: Outlet | None = None
        self.items: dict[int, Item] = {}
        self.event_items: dict[int, EventItem] = {}
        """Those of ``items`` that watch events."""
        self.messages = Messages()
        self.interval_s, self.keep_alive_count, self.lifetime_count = 1.0, 1, 3
        self.priority = self._most_notifications = self._last_item_id = 0
        self.is_late = False
        """Whether it has a message to send, and waits for a Publish request."""
        self.sent_at = -math.inf
        self._is_publishing = True
        self._ready: OrderedDict[Item, None] = OrderedDict()
        self._cycles_from = self.used_at = clock.time()
        self._timer = Timer(clock, self._wake)
        self._is_set_for_notifications = False

    def configure(self, parameters: Any, session_timeout_s: float) -> None:
        """Take on the parameters of CreateSubscription or ModifySubscription, revised."""
        longest_silence_s = _KEEP_ALIVE_SHARE_OF_SESSION * session_timeout_s
        asked_s = parameters.RequestedPublishingInterval / 1e3
        self.interval_s = clamp(asked_s, limits.SHORTEST_PUBLISHING_S, longest_silence_s)
        fewest, most = max(self._cycles(_SHORTEST_KEEP_ALIVE_S), 1), self._cycles(longest_silence_s)
        self.keep_alive_count = int(clamp(parameters.RequestedMaxKeepAliveCount, fewest, most))
        fewest = 3 * self.keep_alive_count
        if not asked_s > 0:
            fewest = max(fewest, self._cycles(_LIFETIME_OF_THE_FASTEST_S))
        most = self._cycles(limits.LONGEST_LIFETIME_S)
        self.lifetime_count = int(clamp(parameters.RequestedLifetimeCount, fewest, most))
        self._most_notifications = parameters.MaxNotificationsPerPublish
        self.priority, self._cycles_from = parameters.Priority, self.clock.time()
        self._schedule()

    def fit_into(self, session_timeout_s: float) -> None:
        """Keep a session alive whose timeout is shorter than that of the last."""
        most = max(self._cycles(_KEEP_ALIVE_SHARE_OF_SESSION * session_timeout_s), 1)
        self.keep_alive_count = min(self.keep_alive_count, most)
        self._schedule()

    def set_publishing(self, is_enabled: bool) -> None:
        self._is_publishing = is_enabled
        self._schedule()

    def add(self, item: Item) -> int:
        self._last_item_id = self._last_item_id % (2**32 - 1) + 1
        self.items[self._last_item_id] = item
        if isinstance(item, EventItem):
            self.event_items[self._last_item_id] = item
        return self._last_item_id

    def item(self, item_id: int) -> Item:
        if item_id not in self.items:
            raise StatusError(CODES.BadMonitoredItemIdInvalid)
        return self.items[item_id]

    def remove(self, item_id: int) -> None:
        item = self.item(item_id)
        item.set_mode(DISABLED)
        self._ready.pop(item, None)
        self.event_items.pop(item_id, None)
        del self.items[item_id]

    def data_items(self) -> list[DataItem]:
        return [item for item in self.items.values() if isinstance(item, DataItem)]

    def repeat_values(self) -> None:
        for item in self.data_items():
            item.repeat()

    def close(self) -> None:
        for item_id in list(self.items):
            self.remove(item_id)
        self._timer.cancel()

    def report(self, item: Item) -> None:
        self._ready[item] = None
        if not (self._is_set_for_notifications or self.is_late) and self._is_publishing:
            self._schedule()

    def next_message(self, room_bytes: int) -> bytes:
        """For a Publish request. If there is more than fits, it stays late."""
        changes: list[bytes] = []
        events: list[bytes] = []
        left = self._most_notifications or math.inf
        while self._has_notifications() and left:
            item = next(iter(self._ready))
            notification = item.first()
            room_bytes -= len(notification)
            if room_bytes < 0 and (changes or events):
                break
            item.drop_first()
            (changes if isinstance(item, DataItem) else events).append(notification)
            left -= 1
        self.is_late = self._has_notifications()
        self.sent_at = self.used_at = self.clock.time()
        self._schedule()
        return self.messages.of(changes, events)

    def _cycles(self, seconds: float) -> int:
        return math.floor(seconds / self.interval_s + 1e-9)

    def _has_notifications(self) -> bool:
        while self._is_publishing and self._ready:
            first = next(iter(self._ready))
            if first.reportable:
                return True
            del self._ready[first]
        return False

    def _ends_at(self) -> float:
        used_at = max(self.used_at, self.outlet.asked_at) if self.outlet else self.used_at
        return used_at + self.lifetime_count * self.interval_s

    def _keep_alive_at(self) -> float:
        """The first cycle always ends with a message, to show that the subscription works."""
        if math.isinf(self.sent_at):
            return self._cycles_from + self.interval_s
        return self.sent_at + self.keep_alive_count * self.interval_s

    def _schedule(self) -> None:
        self._is_set_for_notifications = not self.is_late and self._has_notifications()
        now = self.clock.time()
        if self.is_late:
            self._timer.set(self._ends_at())
        elif not self._is_set_for_notifications:
            self._timer.set(self._keep_alive_at())
        elif self.interval_s <= limits.SHORTEST_PUBLISHING_S:
            # At once, so that lock-step waits for no clock. A whole scan still goes together.
            self._timer.set(now)
        else:
            cycles = self._cycles(now - self._cycles_from) + 1
            self._timer.set(self._cycles_from + cycles * self.interval_s)

    def _wake(self) -> None:
        if self.is_late and self.clock.time() >= self._ends_at():
            self._on_expiry(self)
            return
        if not self._is_set_for_notifications or self._has_notifications():
            self.is_late = True
        self._schedule()
        if self.outlet is not None:
            self.outlet.serve()
