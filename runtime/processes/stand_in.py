"""A simple controller that has a unit while the unit's own is being built again.

It is a process of its own, because building a solver holds the interpreter for seconds.
"""

import asyncio
from collections.abc import Callable
from typing import Any

from runtime.errors import UserFacingError
from runtime.processes.spawning import Child


class StandIn:
    """Whatever becomes of it, the run goes on as it would have without."""

    def __init__(self, notify: Callable[[dict[str, Any]], None]) -> None:
        self._notify = notify
        self._child: Child | None = None
        self._watching: asyncio.Task[None] | None = None

    async def begin(self, job: dict[str, Any]) -> None:
        """One that is still alive stays, for a controller that dies as it is built."""
        if self._watching is not None and self._watching.done():
            await self.end()
        if self._child is None:
            self._child = await Child.start("stand-in")
            self._child.send(job)
            self._watching = asyncio.create_task(self._watch(self._child, job["unit"]))

    async def end(self) -> None:
        """Returns once it has given the unit back and gone."""
        if self._child is not None and self._watching is not None:
            self._watching.cancel()
            await asyncio.wait([self._watching])
            await self._child.stop()
            self._child = None

    async def _watch(self, child: Child, unit: str) -> None:
        try:
            async for _ in child.messages():
                pass
        except UserFacingError as error:
            self._notify({"event": f"the stand-in for {unit}: {error}", "level": "warning"})
