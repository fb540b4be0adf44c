"""A thread that does one job at a time for an event loop, and hands quick ones back cheaply."""

import asyncio
import math
import queue
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Generic, TypeVar

T = TypeVar("T")

# The loop stands still for a job this long. Waking it costs more than a quick controller's step.
_QUICK_S = 0.002


class Job(Generic[T]):
    def __init__(self, work: Callable[[], T]) -> None:
        self._work = work
        self._result: T
        self._error: BaseException | None = None
        self.is_done = False
        self._running = threading.Lock()
        self._running.acquire()
        self._on_done: Callable[[], object] = lambda: None

    def result(self) -> T:
        """Once it is done."""
        if self._error is not None:
            raise self._error
        return self._result

    async def wait(self, within_s: float | None = None) -> bool:
        """Whether it is done by then."""
        longest_s = math.inf if within_s is None else max(within_s, 0.0)
        if self.is_done or self._running.acquire(timeout=min(longest_s, _QUICK_S)):
            return True
        loop, done = asyncio.get_running_loop(), asyncio.Event()
        self._on_done = lambda: loop.call_soon_threadsafe(done.set)
        # It may have ended just before it was told whom to wake.
        if not self.is_done:
            with suppress(TimeoutError):
                async with asyncio.timeout(None if within_s is None else longest_s - _QUICK_S):
                    await done.wait()
        return self.is_done

    def run(self) -> None:
        try:
            self._result = self._work()
        except BaseException as error:
            self._error = error
        self.is_done = True
        # The loop may have closed.
        with suppress(RuntimeError):
            self._on_done()
        self._running.release()


class Worker:
    """Its thread begins with its first job."""

    def __init__(self, name: str) -> None:
        self._jobs: queue.SimpleQueue[Job[Any] | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name)

    def start(self, work: Callable[[], T]) -> Job[T]:
        if self._thread.ident is None:
            self._thread.start()
        self._jobs.put(job := Job(work))
        return job

    def close(self) -> None:
        """The thread ends once it has done its jobs."""
        self._jobs.put(None)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None:
            job.run()
