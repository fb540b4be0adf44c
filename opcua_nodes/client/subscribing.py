"""A client subscription that delivers at once and survives being idle."""

from typing import Any

from asyncua import Client, ua
from asyncua.common.subscription import Subscription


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
