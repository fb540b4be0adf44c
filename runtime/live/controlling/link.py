"""What a pilot needs of its way to a unit."""

from collections.abc import Collection, Mapping
from typing import Protocol

from opcua_nodes.protocol import Frame, Refusal


class Link(Protocol):
    """As `FrameLink`, which documents each member."""

    arrived_at: float
    speed: float
    owner: str
    has_had_owner: bool

    async def next_frame(self, timeout_s: float) -> Frame | None: ...

    async def claim(self, name: str) -> bool: ...

    async def release(self) -> None: ...

    async def set_alarms(self, tags: Collection[str]) -> None: ...

    async def commit(
        self,
        frame: Frame,
        moves: Mapping[str, float],
        estimates: Mapping[str, float],
        solve_s: float,
        fallback: str,
    ) -> Refusal | None: ...
