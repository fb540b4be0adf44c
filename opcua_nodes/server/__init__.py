"""The plant's OPC UA server."""

from opcua_nodes.server.conditions import Conditions
from opcua_nodes.server.listener import PlantServer
from opcua_nodes.server.unit_nodes import UnitHandler, UnitNodes

__all__ = ["Conditions", "PlantServer", "UnitHandler", "UnitNodes"]
