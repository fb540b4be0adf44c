"""Starts a controller's process before the scenario is read, so that both import side by side.

A run waits longest for its controller. This module must import nothing heavy.
"""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from runtime.processes.spawning import Child


@dataclass(frozen=True)
class HeadStart:
    """``controllers`` have no job yet. Their pipes belong to the loop of ``runner``."""

    runner: asyncio.Runner
    controllers: list[Child]


@contextmanager
def head_start() -> Iterator[HeadStart]:
    """A controller that is still in the list at the end, as after bad input, is killed."""
    with asyncio.Runner() as runner:
        ahead = HeadStart(runner, [runner.run(Child.start("controller"))])
        try:
            yield ahead
        finally:
            for child in ahead.controllers:
                with suppress(ProcessLookupError):
                    child.process.kill()
                runner.run(child.stop())
