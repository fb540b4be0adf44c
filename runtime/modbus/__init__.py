"""Modbus TCP on the same tags and checks as OPC UA, for PLCs that speak nothing else."""

from runtime.modbus.server import serve_modbus

__all__ = ["serve_modbus"]
