"""The plant's OPC UA server."""

from opcua_nodes.server.conditions import Condition, Conditions
from opcua_nodes.server.plant_server import PlantServer
from opcua_nodes.server.unit_nodes import UnitHandler, UnitNodes

__all__ = ["Condition", "Conditions", "PlantServer", "UnitHandler", "UnitNodes"]
