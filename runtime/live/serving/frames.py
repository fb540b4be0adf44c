"""Sends a unit's frames, on time or as a fault of the link has it."""

import asyncio

from opcua_nodes.protocol import Frame
from opcua_nodes.server import UnitNodes


class FrameSender:
    """A late frame that a newer one has overtaken is never sent."""

    def __init__(self, nodes: UnitNodes) -> None:
        self._nodes = nodes
        self._delayed: set[asyncio.Task[None]] = set()
        self.sequence = 0
        """Of the last frame sent."""

    async def send(self, frame: Frame, after_s: float = 0.0) -> None:
        if after_s > 0:
            task = asyncio.create_task(self._send_later(frame, after_s))
            self._delayed.add(task)
            task.add_done_callback(self._delayed.discard)
        elif frame.sequence > self.sequence:
            self.sequence = frame.sequence
            await self._nodes.publish_frame(frame)

    async def _send_later(self, frame: Frame, after_s: float) -> None:
        await asyncio.sleep(after_s)
        await self.send(frame)
