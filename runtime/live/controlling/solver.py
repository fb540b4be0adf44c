"""Runs a guarded controller off the event loop, and answers in its place when it is late."""

import asyncio
import time
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from controllers import Sample
from controllers.guard import Attempt, Decision, Guard


class Solver:
    """One thread does all the controller's work, one piece at a time and in order."""

    def __init__(self, guard: Guard) -> None:
        self._guard = guard
        self._thread = ThreadPoolExecutor(max_workers=1, thread_name_prefix="solver")
        self._running: asyncio.Future[Any] | None = None
        self._must_forget = False

    async def decide(self, sample: Sample, budget_s: float | None) -> Decision:
        """Valid moves within ``budget_s`` seconds, or whenever they are ready if it is None."""
        began = time.perf_counter()
        if not await self._is_free(budget_s):
            failure = "the last solve is still running"
            return self._guard.decide(sample, Attempt(time.perf_counter() - began, failure))
        solve = self._submit(self._guard.attempt, sample)
        left_s = None if budget_s is None else budget_s - (time.perf_counter() - began)
        await asyncio.wait([solve], timeout=left_s)
        late = Attempt(time.perf_counter() - began, "the solve was late")
        return self._guard.decide(sample, solve.result() if solve.done() else late)

    async def track(self, sample: Sample) -> str:
        """Keep the estimator warm. Returns why that failed, if it did."""
        await self._is_free(None)
        failure: str = await asyncio.shield(self._submit(self._guard.track, sample))
        return failure

    def stand_down(self) -> None:
        self._guard.stand_down()

    def forget(self) -> None:
        """Start over, once whatever is running has ended."""
        self._guard.stand_down()
        self._must_forget = True

    def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)

    async def _is_free(self, within_s: float | None) -> bool:
        if self._running is not None and not self._running.done():
            await asyncio.wait([self._running], timeout=within_s)
            if not self._running.done():
                return False
        if self._must_forget:
            self._must_forget = False
            self._guard.forget()
        return True

    def _submit(self, work: Any, sample: Sample) -> asyncio.Future[Any]:
        self._running = asyncio.get_running_loop().run_in_executor(self._thread, work, sample)
        return self._running
