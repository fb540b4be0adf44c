"""A supervised process, as its supervisor sees it."""

from __future__ import annotations

import asyncio
import json
import subprocess
import sys
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Any

from runtime.errors import InputError, RunError

_STOP_TIMEOUT_S = 15.0
_LONGEST_LINE_BYTES = 2**24


class DiedError(RunError):
    """A child ended without saying why, as when it is killed or crashes."""


class Child:
    """A process that runs `runtime.processes.child`."""

    def __init__(self, process: asyncio.subprocess.Process) -> None:
        self.process = process

    @classmethod
    async def start(cls, role: str) -> Child:
        """It waits for its job, which is the first message."""
        # In a group of its own, Ctrl-C reaches the supervisor alone, which stops all in order.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        # -P keeps a user's own controllers/ folder from shadowing ours.
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", "runtime.processes.child", role),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            limit=_LONGEST_LINE_BYTES,
            **apart,
        )
        return cls(process)

    def send(self, message: dict[str, Any]) -> None:
        stdin = self.process.stdin
        if stdin is not None and not stdin.is_closing():
            stdin.write(json.dumps(message).encode() + b"\n")

    async def messages(self) -> AsyncIterator[dict[str, Any]]:
        """Its news until it ends. Raises if it ends badly."""
        assert self.process.stdout is not None
        async for line in self.process.stdout:
            message = json.loads(line) if line.endswith(b"\n") else {}
            if "error" in message:
                is_input = message["exit_status"] == InputError.exit_status
                raise (InputError if is_input else RunError)(message["error"])
            yield message
        if status := await self.process.wait():
            raise DiedError(
                f"ended by signal {-status}" if status < 0 else f"ended with status {status}"
            )

    async def stop(self) -> None:
        assert self.process.stdin is not None
        self.process.stdin.close()
        try:
            await asyncio.wait_for(self.process.communicate(), _STOP_TIMEOUT_S)
        except TimeoutError:
            with suppress(ProcessLookupError):
                self.process.kill()
            await self.process.wait()
