"""The ways to a PLC: tag maps, the bridge and the Modbus server."""
