"""Capabilities that asyncua leaves null, which stops some PLC clients."""

from asyncua import ua

from opcua_nodes.corrections.sessions import CheckedServer

_CAPABILITIES = {
    "MaxArrayLength": ua.Variant(65_535, ua.VariantType.UInt32),
    "MaxStringLength": ua.Variant(65_535, ua.VariantType.UInt32),
    "MaxByteStringLength": ua.Variant(65_535, ua.VariantType.UInt32),
    # Zero means no limit: a Browse is always answered whole.
    "MaxBrowseContinuationPoints": ua.Variant(0, ua.VariantType.UInt16),
    "MaxQueryContinuationPoints": ua.Variant(0, ua.VariantType.UInt16),
    "MaxHistoryContinuationPoints": ua.Variant(0, ua.VariantType.UInt16),
    "MinSupportedSampleRate": ua.Variant(0.0, ua.VariantType.Double),
    "LocaleIdArray": ua.Variant(["en"], ua.VariantType.String),
}


async def fill_capabilities(server: CheckedServer) -> None:
    for name, value in _CAPABILITIES.items():
        node_id = ua.NodeId(getattr(ua.ObjectIds, f"Server_ServerCapabilities_{name}"))
        await server.set_value(node_id, ua.DataValue(value))
