"""The operator's page as a child of ``run`` or ``plant``, so that it cannot delay a scan."""

import asyncio
from collections.abc import Awaitable, Callable
from pathlib import Path
from typing import Any

from runtime.errors import UserFacingError
from runtime.processes.spawning import Child

_RESTART_S = 1.0
_DEATHS_ALLOWED = 5


class PageProcess:
    """Whatever becomes of the page, the plant runs on."""

    def __init__(
        self, port: int | None, security: Path | None, notify: Callable[[dict[str, Any]], None]
    ) -> None:
        """With no port there is no page."""
        self._job: dict[str, Any] = {"port": port, "security": security and str(security)}
        self._notify = notify
        self._plant_is_up = asyncio.Event()

    def notify(self, message: dict[str, Any]) -> None:
        """Passes the plant's messages on, and learns from them where it listens."""
        if "endpoint" in message:
            self._job["endpoint"] = message["endpoint"]
            self._plant_is_up.set()
        self._notify(message)

    async def beside(
        self, work: Callable[[asyncio.Event], Awaitable[None]], stop: asyncio.Event
    ) -> None:
        """Serve the page for as long as ``work`` takes."""
        if self._job["port"] is None:
            return await work(stop)
        page = asyncio.create_task(self._keep_running())
        try:
            await work(stop)
        finally:
            page.cancel()
            await asyncio.gather(page, return_exceptions=True)

    async def _keep_running(self) -> None:
        await self._plant_is_up.wait()
        deaths = 0
        while deaths < _DEATHS_ALLOWED:
            child, how = await Child.start("page"), "ended"
            child.send(self._job)
            try:
                async for message in child.messages():
                    # That the plant has gone is no news to whoever runs it.
                    if "page_port" in message:
                        self._job["port"], deaths = message["page_port"], 0
                        self._notify(message)
            except UserFacingError as error:
                how = str(error)
            finally:
                await child.stop()
            deaths += 1
            then = "restarting" if deaths < _DEATHS_ALLOWED else "giving up"
            self._notify({"event": f"the operator's page: {how}; {then}", "level": "warning"})
            await asyncio.sleep(_RESTART_S)
