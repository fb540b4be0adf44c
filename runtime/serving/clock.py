"""Moves a served unit through time: paced by the wall clock, or in lock-step with its client."""

import asyncio
import time
from collections.abc import Callable

from runtime.loop.records import Scan
from runtime.serving.served_unit import ServedUnit

# A plant step longer than this goes to a thread. A shorter one costs less than the hand-over.
_INLINE_STEP_S = 0.003
# A machine too slow for the speed is always behind, and must still publish now and then.
_LONGEST_SILENCE_S = 1.0
_LEASE_REVIEW_S = 0.25


class Clock:
    """``speed`` is simulated seconds a second, or None for lock-step."""

    def __init__(
        self, unit: ServedUnit, speed: float | None, on_scan: Callable[[Scan], None]
    ) -> None:
        self._unit = unit
        self._simulation = unit.simulation
        self._speed = speed
        self._on_scan = on_scan
        self._step_s = 0.0

    async def publish_start(self) -> None:
        """Give every node its first value, before any client can connect."""
        self._unit.lock_step = self._speed is None
        period_s = self._simulation.unit.period_s
        await self._unit.nodes.publish_loop(Period=period_s, Speed=self._speed or 0.0)
        self._on_scan(self._simulation.scan)
        await self._unit.publish_scan()

    async def run(self, await_first_answer: bool) -> None:
        """Run to the scenario's end, or until cancelled."""
        try:
            if self._speed is None:
                await self._run_lock_step()
            else:
                await self._run_paced(self._speed, await_first_answer)
        finally:
            self._unit.end_period(cut_short=not self._simulation.finished)

    async def _run_lock_step(self) -> None:
        while not self._simulation.finished:
            if self._simulation.at_sample:
                await self._unit.publish_sample()
                await self._wait_for_answer()
            else:
                await asyncio.sleep(0)
            await self._advance()
            await self._unit.publish_scan()

    async def _run_paced(self, speed: float, await_first_answer: bool) -> None:
        simulation = self._simulation
        if await_first_answer:
            # Until the clock starts, the first solve has no deadline.
            await self._unit.nodes.publish_loop(Speed=0.0)
        await self._unit.publish_sample()
        if await_first_answer:
            await self._wait_for_answer()
            await self._unit.nodes.publish_loop(Speed=speed)
        scan_wall_s = simulation.unit.scan_s / speed
        # Deadlines count from one origin, so that lateness never adds up.
        origin = time.perf_counter() - simulation.scan_index * scan_wall_s
        behind_since: float | None = None
        while not simulation.finished:
            deadline = origin + (simulation.scan_index + 1) * scan_wall_s
            await asyncio.sleep(max(deadline - time.perf_counter(), 0))
            await self._advance()
            now = time.perf_counter()
            late_s = now - deadline
            if late_s < scan_wall_s:
                behind_since = None
            elif behind_since is None:
                behind_since = now
                simulation.scorecard.counts["overruns"] += 1
            overdue = behind_since is not None and now - behind_since > _LONGEST_SILENCE_S
            if simulation.at_sample and (late_s < simulation.unit.period_s / speed or overdue):
                await self._unit.publish_scan()
                await self._unit.publish_sample(jitter_ms=late_s * 1e3)
                behind_since = now if overdue else behind_since
            elif simulation.at_sample:
                self._unit.skip_sample()
            elif behind_since is None or simulation.finished:
                await self._unit.publish_scan()
                await self._unit.review_lease()

    async def _wait_for_answer(self) -> None:
        while not self._unit.answered.is_set():
            try:
                async with asyncio.timeout(_LEASE_REVIEW_S):
                    await self._unit.answered.wait()
            except TimeoutError:
                await self._unit.review_lease()

    async def _advance(self) -> None:
        simulation = self._simulation
        actuators = simulation.actuators.apply()

        def step() -> dict[str, float]:
            began = time.perf_counter()
            values = simulation.step_plant(actuators)
            self._step_s = time.perf_counter() - began
            return values

        values = step() if self._step_s < _INLINE_STEP_S else await asyncio.to_thread(step)
        self._on_scan(simulation.complete_scan(values))
