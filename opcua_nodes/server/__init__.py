"""The plant's OPC UA server."""

from opcua_nodes.server.conditions import Conditions
from opcua_nodes.server.listener import PlantServer
from opcua_nodes.server.unit_nodes import Caller, UnitHandler, UnitNodes

__all__ = ["Caller", "Conditions", "PlantServer", "UnitHandler", "UnitNodes"]
