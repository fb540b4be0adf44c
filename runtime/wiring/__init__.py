"""Tag maps, and the two ways to work with a PLC that is an OPC UA server."""

from runtime.wiring.starter import starter_map

__all__ = ["starter_map"]
