"""Capabilities that asyncua leaves null, which stops some PLC clients."""

from asyncua import ua

from opcua_nodes.corrections import limits
from opcua_nodes.corrections.server import CheckedServer

_CAPABILITIES = {
    "MaxArrayLength": ua.Variant(65_535, ua.VariantType.UInt32),
    "MaxStringLength": ua.Variant(65_535, ua.VariantType.UInt32),
    "MaxByteStringLength": ua.Variant(65_535, ua.VariantType.UInt32),
    # Zero means no limit: a Browse is always answered whole.
    "MaxBrowseContinuationPoints": ua.Variant(0, ua.VariantType.UInt16),
    "MaxQueryContinuationPoints": ua.Variant(0, ua.VariantType.UInt16),
    "MaxHistoryContinuationPoints": ua.Variant(0, ua.VariantType.UInt16),
    "MinSupportedSampleRate": ua.Variant(0.0, ua.VariantType.Double),
    "MaxSessions": ua.Variant(limits.SESSIONS, ua.VariantType.UInt32),
    "MaxSubscriptions": ua.Variant(limits.SUBSCRIPTIONS, ua.VariantType.UInt32),
    "MaxSubscriptionsPerSession": ua.Variant(limits.SUBSCRIPTIONS_A_SESSION, ua.VariantType.UInt32),
    "MaxMonitoredItemsPerSubscription": ua.Variant(
        limits.ITEMS_A_SUBSCRIPTION, ua.VariantType.UInt32
    ),
    "LocaleIdArray": ua.Variant(["en"], ua.VariantType.String),
}


async def fill_capabilities(server: CheckedServer) -> None:
    for name, value in _CAPABILITIES.items():
        node_id = ua.NodeId(getattr(ua.ObjectIds, f"Server_ServerCapabilities_{name}"))
        await server.set_value(node_id, ua.DataValue(value))
