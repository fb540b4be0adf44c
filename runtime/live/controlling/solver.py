"""Runs a guarded controller off the event loop, and answers in its place when it is late."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from controllers import Sample
from controllers.guard import Attempt, Decision, Guard
from runtime.live.controlling.worker import Job, Worker

T = TypeVar("T")


class Solver:
    """One thread does all the controller's work, one piece at a time and in order."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._thread = Worker("solver")
        self._running: Job[Any] | None = None
        self._must_forget = False

    async def decide(self, sample: Sample, budget_s: float | None) -> Decision:
        """Valid moves within ``budget_s`` seconds, or whenever they are ready if it is None."""
        began = time.perf_counter()
        if not await self._is_free(budget_s):
            failure = "the last solve is still running"
            return self._guard.decide(sample, Attempt(time.perf_counter() - began, failure))
        solve = self._submit(self._guard.attempt, sample)
        left_s = None if budget_s is None else budget_s - (time.perf_counter() - began)
        if await solve.wait(left_s):
            return self._guard.decide(sample, solve.result())
        late = Attempt(time.perf_counter() - began, "the solve was late")
        return self._guard.decide(sample, late)

    async def track(self, sample: Sample) -> str:
        """Keep the estimator warm. Returns why that failed, if it did."""
        await self._is_free(None)
        tracking = self._submit(self._guard.track, sample)
        await tracking.wait()
        return tracking.result()

    def stand_down(self) -> None:
        self._guard.stand_down()

    def forget(self) -> None:
        """Start over, once whatever is running has ended."""
        self._guard.stand_down()
        self._must_forget = True

    def close(self) -> None:
        self._thread.close()

    async def _is_free(self, within_s: float | None) -> bool:
        if self._running is not None and not await self._running.wait(within_s):
            return False
        if self._must_forget:
            self._must_forget = False
            self._guard.forget()
        return True

    def _submit(self, work: Callable[[Sample], T], sample: Sample) -> Job[T]:
        job = self._running = self._thread.start(lambda: work(sample))
        return job
