"""A client subscription that delivers at once and survives being idle."""

import asyncio
import struct
from collections.abc import Callable
from typing import Any, NamedTuple

from asyncua import Client, ua
from asyncua.common.subscription import Subscription

from opcua_nodes.client.quick_requests import QuickRequests, decode_slowly, usual_parameters
from opcua_nodes.wire.encoding import COUNT, decode_doubles, encoded_list, type_id

_TWO_NUMBERS = struct.Struct("<II")
# After the numbers of the messages that are kept: the message's number, its count of notifications,
# and the first one's type, count of changes, and mask of the first value's fields.
_MESSAGE = struct.Struct("<xI8xI4s5xI4xB")
_HAS_A_VALUE = 0x01


class LoneArray(NamedTuple):
    """A message whose only news is one array of Doubles."""

    subscription_id: int
    number: int
    values: list[float]


async def subscribe_without_delay(client: Client, handler: Any) -> Subscription:
    """Stock asyncua would take an idle subscription with interval 0 for dead, every second."""
    parameters = ua.CreateSubscriptionParameters(
        RequestedPublishingInterval=0.0,
        RequestedLifetimeCount=10_000,
        RequestedMaxKeepAliveCount=3_000,
        PublishingEnabled=True,
    )
    subscription = await client.create_subscription(parameters, handler)
    subscription.is_stale = lambda margin: False
    return subscription


def divert_lone_arrays(
    client: Client,
    requests: QuickRequests,
    subscription_id: int,
    take: Callable[[list[float]], None],
) -> None:
    """Give this subscription's to ``take``. asyncua still gets every other message."""

    async def publish(acknowledgements: list[Any]) -> Any:
        received = [(each.SubscriptionId, each.SequenceNumber) for each in acknowledgements]
        while True:
            parameters = encoded_list(_TWO_NUMBERS.pack(*each) for each in received)
            response = await requests.send("Publish", parameters, 0).response() or b""
            if (lone := lone_array(response)) is None or lone.subscription_id != subscription_id:
                return decode_slowly("Publish", response)
            take(lone.values)
            received = [(subscription_id, lone.number)]
            # Whoever awaits the values goes first. A quick answer then reaches the server together
            # with the next request, and wakes it once.
            await asyncio.sleep(0)

    client.uaclient.session.publish = publish


def lone_array(response: bytes) -> LoneArray | None:
    """None for any other response to Publish."""
    parameters = usual_parameters("Publish", response)
    try:
        subscription_id, kept = _TWO_NUMBERS.unpack_from(parameters)
        at = _TWO_NUMBERS.size + kept * COUNT.size
        number, notifications, kind, changes, fields = _MESSAGE.unpack_from(parameters, at)
    except struct.error:
        return None
    if (notifications, kind, changes) != (1, type_id("DataChangeNotification"), 1):
        return None
    values = decode_doubles(parameters, at + _MESSAGE.size) if fields & _HAS_A_VALUE else None
    return None if values is None else LoneArray(subscription_id, number, values)
