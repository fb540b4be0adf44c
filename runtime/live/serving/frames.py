"""Sends a unit's frames, on time or as a fault of the link has it."""

import asyncio

from opcua_nodes.protocol import Frame
from opcua_nodes.server import UnitNodes


class FrameSender:
    """A late frame that a newer one has overtaken is never sent."""

    def __init__(self, nodes: UnitNodes) -> None:
        self._nodes = nodes
        self.sequence = 0
        """Of the last frame sent."""

    def send(self, frame: Frame, after_s: float = 0.0) -> None:
        if after_s > 0:
            asyncio.get_running_loop().call_later(after_s, self.send, frame)
        elif frame.sequence > self.sequence:
            self.sequence = frame.sequence
            self._nodes.publish_frame(frame)
