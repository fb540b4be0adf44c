"""Moves a served unit through time: paced by the wall clock, or in lock-step with its client."""

import asyncio
import math
import time

from runtime.errors import RunError
from runtime.live.serving.served_unit import ServedUnit
from runtime.loop.checkpoint import State
from runtime.results.recording.writer import Recorder

# A plant step longer than this goes to a thread. A shorter one costs less than the hand-over.
_INLINE_STEP_S = 0.003
# A machine too slow for the speed is always behind, and must still publish now and then.
_LONGEST_SILENCE_S = 1.0
_LEASE_REVIEW_S = 0.25
# With the recorder's own interval, this keeps what a kill can lose under a second.
_CHECKPOINT_INTERVAL_S = 0.4


class Clock:
    """``speed`` is simulated seconds a second, or None for lock-step."""

    def __init__(self, unit: ServedUnit, speed: float | None, recorder: Recorder) -> None:
        self._unit = unit
        self._simulation = unit.simulation
        self._name = unit.simulation.unit.name
        self._recorder = recorder
        self._checkpointed_at = -math.inf
        self.failure = ""
        """Why the plant stopped, if it did."""
        self.speed = speed
        self._starting = False
        self._origin: float | None = None
        self._behind_since: float | None = None
        self._step_s = 0.0
        self._wall_s = 0.0

    async def publish_start(self, await_first_answer: bool, saved: State | None) -> None:
        """Give every node its first value, before any client can connect."""
        self._starting = await_first_answer
        await self._unit.nodes.publish_loop(Period=self._simulation.unit.period_s)
        await self.set_pace(self.speed, self._unit.paused)
        if saved is None:
            self._record()
        else:
            sample_time_s = await self._unit.resume(saved)
            self._recorder.rewind(self._name, self._simulation.time_s, sample_time_s)
            self._wall_s = time.time()
        await self._unit.publish_scan(self._wall_s)

    async def set_pace(self, speed: float | None, paused: bool) -> None:
        self.speed, self._origin = speed, None
        # Until the clock starts, the first solve has no deadline.
        self._unit.speed = None if self._starting else speed
        self._unit.paused = paused
        self._unit.changed.set()
        await self._unit.nodes.publish_loop(Speed=self._unit.speed or 0.0, Paused=paused)

    async def run(self) -> None:
        """Run to the scenario's end, or until cancelled. A plant that fails stops no other."""
        try:
            if self._simulation.at_sample:
                await self._unit.publish_sample()
            while not self._simulation.finished:
                deadline = await self._wait_for_next_scan()
                await self._advance()
                await self._publish(None if deadline is None else time.perf_counter() - deadline)
        except RunError as error:
            self.failure = str(error)
            await self._unit.fail(self.failure.partition(": ")[2])
        finally:
            if not self.failure:
                self._checkpoint()
            self._unit.end_period(cut_short=not self._simulation.finished)

    async def _wait_for_next_scan(self) -> float | None:
        """Returns when it was due, or None in lock-step."""
        unit, simulation = self._unit, self._simulation
        await asyncio.sleep(0)
        while True:
            if unit.paused or (unit.speed is None and unit.awaits_answer):
                await self._sleep(_LEASE_REVIEW_S)
                await unit.review_lease()
            elif self._starting:
                self._starting = False
                await self.set_pace(self.speed, self._unit.paused)
            elif unit.speed is None:
                return None
            else:
                # Deadlines count from one origin, so that lateness never adds up.
                now, scan_wall_s = time.perf_counter(), simulation.unit.scan_s / unit.speed
                if self._origin is None:
                    self._origin = now - simulation.scan_index * scan_wall_s
                deadline = self._origin + (simulation.scan_index + 1) * scan_wall_s
                if deadline <= now:
                    return deadline
                await self._sleep(deadline - now)

    async def _sleep(self, longest_s: float) -> None:
        changed = self._unit.changed
        changed.clear()
        timer = asyncio.get_running_loop().call_later(longest_s, changed.set)
        try:
            await changed.wait()
        finally:
            timer.cancel()

    async def _advance(self) -> None:
        simulation = self._simulation

        def step() -> dict[str, float]:
            began = time.perf_counter()
            values = simulation.step_plant()
            self._step_s = time.perf_counter() - began
            return values

        simulation.move_actuators()
        if self._step_s < _INLINE_STEP_S:
            self._complete(step())
            return
        stepping = asyncio.get_running_loop().run_in_executor(None, step)
        try:
            await asyncio.shield(stepping)
        finally:
            # Even when cancelled: half a step is no state to stop in.
            self._complete(await stepping)

    def _complete(self, values: dict[str, float]) -> None:
        self._simulation.complete_scan(values)
        self._record()

    def _record(self) -> None:
        # History is read by timestamp, so no two scans may share one.
        self._wall_s = max(round(time.time(), 6), round(self._wall_s + 1e-6, 6))
        self._recorder.add_scan(self._name, self._simulation.scan, self._wall_s)
        if time.perf_counter() - self._checkpointed_at >= _CHECKPOINT_INTERVAL_S:
            self._checkpoint()

    def _checkpoint(self) -> None:
        if self._recorder.is_keeping:
            self._checkpointed_at = time.perf_counter()
            self._recorder.set_checkpoint(self._name, self._unit.save())

    async def _publish(self, late_s: float | None) -> None:
        """When behind, publish only what is still current."""
        unit, simulation, now = self._unit, self._simulation, time.perf_counter()
        owed_s = (late_s or 0.0) * (unit.speed or 0.0)
        if owed_s < simulation.unit.scan_s:
            self._behind_since = None
        elif self._behind_since is None:
            self._behind_since = now
            simulation.scorecard.counts["overruns"] += 1
        overdue = now - (self._behind_since or now) > _LONGEST_SILENCE_S
        if simulation.at_sample and (owed_s < simulation.unit.period_s or overdue):
            await unit.publish_scan(self._wall_s)
            await unit.publish_sample(math.nan if late_s is None else late_s * 1e3)
            self._behind_since = now if overdue else self._behind_since
        elif simulation.at_sample:
            unit.skip_sample()
        elif self._behind_since is None or simulation.finished:
            await unit.publish_scan(self._wall_s)
            await unit.review_lease()
