"""Orderly stops that work on every system."""

import asyncio
import signal
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any

_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


@contextmanager
def stop_on_signals() -> Iterator[asyncio.Event]:
    """An event that Ctrl-C or a termination request sets, where it would end the process."""
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    # nohup ignores SIGHUP, and means it.
    numbers = [
        n for n in _STOP_SIGNALS if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN
    ]
    before = [signal.signal(n, lambda *_: loop.call_soon_threadsafe(stop.set)) for n in numbers]
    try:
        yield stop
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


def until_stopped(
    work: Callable[[asyncio.Event], Coroutine[Any, Any, None]], runner: asyncio.Runner | None = None
) -> bool:
    """Run ``work`` with an event that tells it to stop. Returns whether that was set."""

    async def main() -> bool:
        with stop_on_signals() as stop:
            await work(stop)
            return stop.is_set()

    return runner.run(main()) if runner else asyncio.run(main())


async def until_first_ends(*coroutines: Coroutine[Any, Any, Any]) -> None:
    """Run them all until one ends, then cancel the rest and wait. Raises the first's error."""
    tasks = [asyncio.create_task(coroutine) for coroutine in coroutines]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()
