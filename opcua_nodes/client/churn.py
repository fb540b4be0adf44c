"""Clients that come, subscribe and go, half of them without a goodbye."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from opcua_nodes.client.connection import LinkLostError, as_link_loss, connect
from opcua_nodes.endpoint import Endpoint
from opcua_nodes.protocol import node_id_text


class _Deaf:
    def datachange_notification(self, *_: Any) -> None:
        pass


async def churn(endpoint: Endpoint, units: Sequence[str], clients: int) -> None:
    for number in range(clients):
        with suppress(LinkLostError), as_link_loss():
            async with connect(endpoint) as client:
                frames = [client.get_node(node_id_text(unit, "Loop.Frame")) for unit in units]
                subscription = await client.create_subscription(100, _Deaf())
                await subscription.subscribe_data_change(frames)
                if number % 2:
                    client.disconnect_socket()
