"""The Subscription service set (Part 4, 5.14)."""

import secrets
from collections.abc import Iterator
from typing import Any, Protocol

from asyncua import ua

from opcua_nodes.services import limits
from opcua_nodes.services.request import Encoded, Request
from opcua_nodes.services.status import CODES, GOOD, StatusError, each, operations
from opcua_nodes.services.subscriptions.publisher import Publisher
from opcua_nodes.services.subscriptions.subscription import Subscription
from opcua_nodes.services.timers import Clock


class Subscriber(Protocol):
    """A session."""

    publisher: Publisher
    timeout_s: float
    login: Any

    def require_room(self) -> None: ...


class Subscriptions:
    """All of the server's, since one can outlive its session and go to another."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._by_id: dict[int, Subscription] = {}
        self._publishers: dict[int, Publisher] = {}
        # With a fixed start, a client that reconnects after a restart gets another's values.
        self._last_id = secrets.randbelow(2**31)
        self.created = 0

    def __iter__(self) -> Iterator[Subscription]:
        return iter(list(self._by_id.values()))

    def __contains__(self, subscription_id: int) -> bool:
        return subscription_id in self._by_id

    def create(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        _require_room(session.publisher)
        if len(self._by_id) >= limits.SUBSCRIPTIONS and not self.drop_an_abandoned_one():
            raise StatusError(CODES.BadTooManySubscriptions)
        self._last_id, self.created = self._last_id % (2**32 - 1) + 1, self.created + 1
        subscription = Subscription(self._last_id, self._clock, session.login.user, self._expire)
        self._by_id[subscription.id] = subscription
        self._give(subscription, session.publisher)
        subscription.configure(parameters, session.timeout_s)
        subscription.set_publishing(parameters.PublishingEnabled)
        result = ua.CreateSubscriptionResult(subscription.id, *_revised(subscription))
        return ua.CreateSubscriptionResponse(Parameters=result)

    def modify(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        subscription = session.publisher.own(parameters.SubscriptionId)
        subscription.configure(parameters, session.timeout_s)
        result = ua.ModifySubscriptionResult(*_revised(subscription))
        return ua.ModifySubscriptionResponse(Parameters=result)

    def set_publishing_mode(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        results = each(
            operations(parameters.SubscriptionIds),
            lambda id_: session.publisher.own(id_).set_publishing(parameters.PublishingEnabled),
        )
        return ua.SetPublishingModeResponse(Parameters=ua.SetPublishingModeResult(results))

    def publish(self, session: Subscriber, request: Request, parameters: Any) -> None:
        session.require_room()
        session.publisher.accept(request, parameters.SubscriptionAcknowledgements)

    def republish(self, session: Subscriber, request: Request, parameters: Any) -> Encoded:
        messages = session.publisher.own(parameters.SubscriptionId).messages
        return Encoded("Republish", messages.again(parameters.RetransmitSequenceNumber))

    def transfer(self, session: Subscriber, request: Request, parameters: Any) -> None:
        transferred: dict[Subscription, None] = {}

        def take(subscription_id: int) -> Any:
            transferred[subscription := self._take_over(session, subscription_id)] = None
            return ua.TransferResult(GOOD, subscription.messages.unacknowledged)

        results = each(operations(parameters.SubscriptionIds), take, ua.TransferResult)
        for subscription in transferred if parameters.SendInitialValues else ():
            subscription.repeat_values()
        result = ua.TransferSubscriptionsResult(results)
        request.answer(ua.TransferSubscriptionsResponse(Parameters=result))
        # Only now, as the client does not know the subscriptions until it has that answer.
        session.publisher.serve()

    def delete(self, session: Subscriber, request: Request, parameters: Any) -> Any:
        ids = operations(parameters.SubscriptionIds)
        results = each(ids, lambda id_: self._delete(session.publisher.own(id_)))
        return ua.DeleteSubscriptionsResponse(Results=results)

    def release(self, publisher: Publisher, deletes: bool) -> None:
        """Its session has ended."""
        for subscription in list(publisher.subscriptions.values()):
            if deletes:
                self._delete(subscription)
            else:
                self._take_away(subscription)

    def drop_an_abandoned_one(self) -> bool:
        """Make room at the cost of a client that has gone. False if none has."""
        abandoned = [
            each
            for each in self
            if each.id not in self._publishers or not self._publishers[each.id].is_connected
        ]
        if abandoned:
            self._expire(min(abandoned, key=lambda each: each.used_at))
        return bool(abandoned)

    def _take_over(self, session: Subscriber, subscription_id: int) -> Subscription:
        """One that the session has already is no error: asyncua asks after each reconnection."""
        if subscription_id not in self._by_id:
            raise StatusError(CODES.BadSubscriptionIdInvalid)
        subscription, publisher = self._by_id[subscription_id], session.publisher
        if subscription.user != session.login.user:
            raise StatusError(CODES.BadUserAccessDenied)
        if subscription_id not in publisher.subscriptions:
            _require_room(publisher)
            self._take_away(subscription, CODES.GoodSubscriptionTransferred)
            self._give(subscription, publisher)
            subscription.fit_into(session.timeout_s)
        return publisher.own(subscription_id)

    def _give(self, subscription: Subscription, publisher: Publisher) -> None:
        self._publishers[subscription.id] = publisher
        publisher.add(subscription)

    def _take_away(self, subscription: Subscription, why: int | None = None) -> None:
        if (publisher := self._publishers.pop(subscription.id, None)) is not None:
            publisher.remove(subscription, why)

    def _delete(self, subscription: Subscription, why: int | None = None) -> None:
        self._take_away(subscription, why)
        del self._by_id[subscription.id]
        subscription.close()

    def _expire(self, subscription: Subscription) -> None:
        self._delete(subscription, CODES.BadTimeout)


def _require_room(publisher: Publisher) -> None:
    if len(publisher.subscriptions) >= limits.SUBSCRIPTIONS_A_SESSION:
        raise StatusError(CODES.BadTooManySubscriptions)


def _revised(subscription: Subscription) -> tuple[float, int, int]:
    interval_ms = round(subscription.interval_s * 1e3, 9)
    return interval_ms, subscription.lifetime_count, subscription.keep_alive_count
