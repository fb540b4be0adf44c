"""Runs a scenario as one plant process and a controller process for each unit."""

from __future__ import annotations

import asyncio
import json
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from runtime.errors import InputError, RunError
from runtime.processes.stopping import until_first_ends
from runtime.scenarios.scenario import Scenario
from runtime.serving.options import HostOptions

_STOP_TIMEOUT_S = 15.0
_LONGEST_LINE_BYTES = 2**24


class Child:
    """A process that runs `runtime.processes.child`."""

    def __init__(self, title: str, process: asyncio.subprocess.Process) -> None:
        self._title = title
        self._process = process

    @classmethod
    async def start(cls, role: str, title: str, job: dict[str, Any]) -> Child:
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
        child = cls(title, process)
        child.send(job)
        return child

    def send(self, message: dict[str, Any]) -> None:
        assert self._process.stdin is not None
        self._process.stdin.write(json.dumps(message).encode() + b"\n")

    async def messages(self) -> AsyncIterator[dict[str, Any]]:
        """Its news until it ends. Raises if it ends badly."""
        assert self._process.stdout is not None
        async for line in self._process.stdout:
            message = json.loads(line) if line.endswith(b"\n") else {}
            if "error" in message:
                is_input = message["exit_status"] == InputError.exit_status
                raise (InputError if is_input else RunError)(message["error"])
            yield message
        if status := await self._process.wait():
            how = f"by signal {-status}" if status < 0 else f"with status {status}"
            raise RunError(f"{self._title} ended {how}")

    async def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        try:
            await asyncio.wait_for(self._process.communicate(), _STOP_TIMEOUT_S)
        except TimeoutError:
            with suppress(ProcessLookupError):
                self._process.kill()
            await self._process.wait()


async def supervise(
    scenario: Scenario,
    options: HostOptions,
    notify: Callable[[dict[str, Any]], None],
    stop: asyncio.Event,
) -> None:
    """Run until the scenario ends, a child fails or ``stop`` is set. No child is left behind."""
    job = {"name": scenario.name, "document": scenario.document, "folder": str(scenario.folder)}
    for unit in scenario.units.values():
        unit.controller_name()
    job["hosting"] = replace(options, await_first_answer=True).to_json()
    plant = await Child.start("plant", "the plant process", job)
    controllers: list[Child] = []

    async def follow_plant() -> None:
        async for message in plant.messages():
            notify(message)
            # Not before now: the port might have been another plant's.
            if "endpoint" in message:
                for controller in controllers:
                    controller.send(message)

    async def follow_controller(controller: Child) -> None:
        async for message in controller.messages():
            notify(message)

    try:
        for name in scenario.units:
            title = f"the controller of {name}"
            controllers.append(await Child.start("controller", title, job | {"unit": name}))
        await until_first_ends(follow_plant(), *map(follow_controller, controllers), stop.wait())
    finally:
        # The plant first, so that its recording ends with the controllers still in place.
        await plant.stop()
        await asyncio.gather(*(controller.stop() for controller in controllers))
