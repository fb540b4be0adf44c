"""One session's Publish requests, and which of its subscriptions gets the next (Part 4, 5.14.5)."""

import math
from collections import deque
from typing import Any

from opcua_nodes.services import limits
from opcua_nodes.services.request import Channel, Encoded, Request
from opcua_nodes.services.status import CODES, StatusError, each
from opcua_nodes.services.subscriptions.subscription import Subscription
from opcua_nodes.services.timers import Clock
from opcua_nodes.services.users import User
from opcua_nodes.wire.encoding import COUNT, EMPTY_LIST, encoded_list

# What a response holds besides its notifications and the results of its acknowledgements.
_OVERHEAD_BYTES = 128 + 4 * limits.UNACKNOWLEDGED_MESSAGES


class Publisher:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._channel: Channel | None = None
        self.subscriptions: dict[int, Subscription] = {}
        self.asked_at = -math.inf
        self._requests: deque[tuple[Request, bytes]] = deque()
        """Each with the results of its acknowledgements."""
        self._farewells: deque[tuple[int, bytes]] = deque(maxlen=limits.SUBSCRIPTIONS_A_SESSION)

    @property
    def is_connected(self) -> bool:
        return self._channel is not None and self._channel.is_open

    def attach(self, channel: Channel, user: User) -> None:
        """The session has been activated. Another user may see other access rights."""
        self._channel = channel
        for subscription in self.subscriptions.values():
            subscription.user = user
            for item in subscription.data_items():
                item.changed()

    def own(self, subscription_id: int) -> Subscription:
        """Any use of a subscription starts its lifetime afresh."""
        if subscription_id not in self.subscriptions:
            raise StatusError(CODES.BadSubscriptionIdInvalid)
        subscription = self.subscriptions[subscription_id]
        subscription.used_at = self._clock.time()
        return subscription

    def add(self, subscription: Subscription) -> None:
        self.subscriptions[subscription.id], subscription.outlet = subscription, self

    def remove(self, subscription: Subscription, why: int | None = None) -> None:
        """With a reason, the client is told."""
        del self.subscriptions[subscription.id]
        subscription.outlet = None
        if why is not None:
            self._farewells.append((subscription.id, subscription.messages.status_change(why)))
            self.serve()
        while not self.subscriptions and self._requests:
            self._requests.popleft()[0].fail(CODES.BadNoSubscription)

    def accept(self, request: Request, acknowledgements: list[Any]) -> None:
        if not (self.subscriptions or self._farewells):
            raise StatusError(CODES.BadNoSubscription)
        self.asked_at = self._clock.time()
        results = each(acknowledgements, self._acknowledge)
        self._requests = deque(held for held in self._requests if not held[0].is_answered)
        self._requests.append((request, encoded_list(COUNT.pack(r.value) for r in results)))
        self.serve()
        if len(self._requests) > limits.PUBLISH_REQUESTS:
            self._requests.popleft()[0].fail(CODES.BadTooManyPublishRequests)

    def serve(self) -> None:
        """The highest priority goes first and, among equals, whoever has waited longest."""
        while self._requests:
            late = [each for each in self.subscriptions.values() if each.is_late]
            if not (late or self._farewells):
                return
            request, results = self._requests.popleft()
            if request.is_answered:
                continue
            if request.expires_at is not None and request.expires_at < self._clock.time():
                request.fail(CODES.BadTimeout)
            elif self._farewells:
                subscription_id, message = self._farewells.popleft()
                request.answer(_response(subscription_id, [], False, message, results))
            else:
                first = min(late, key=lambda each: (-each.priority, each.sent_at))
                room = request.largest_response - _OVERHEAD_BYTES - len(results)
                message = first.next_message(min(room, limits.NOTIFICATION_BYTES))
                kept = first.messages.unacknowledged
                request.answer(_response(first.id, kept, first.is_late, message, results))

    def _acknowledge(self, received: Any) -> None:
        self.own(received.SubscriptionId).messages.acknowledge(received.SequenceNumber)


def _response(
    subscription_id: int, kept: list[int], has_more: bool, message: bytes, results: bytes
) -> Encoded:
    start = COUNT.pack(subscription_id) + encoded_list(map(COUNT.pack, kept)) + bytes([has_more])
    return Encoded("Publish", start + message + results + EMPTY_LIST)
