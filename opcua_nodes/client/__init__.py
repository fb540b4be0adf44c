"""A controller's side of the exchange."""

from opcua_nodes.client.connection import LinkLostError, MismatchError
from opcua_nodes.client.frame_link import FrameLink

__all__ = ["FrameLink", "LinkLostError", "MismatchError"]
