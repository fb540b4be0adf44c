"""Moves a served unit through time: paced by the wall clock, or in lock-step with its client."""

import asyncio
import math
import time
from collections.abc import Callable

from runtime.errors import RunError
from runtime.live.serving.served_unit import ServedUnit
from runtime.loop.changes import Pace
from runtime.loop.records import State
from runtime.results.recording.writer import Recorder

# A plant step longer than this goes to a thread. A shorter one costs less than the hand-over.
_INLINE_STEP_S = 0.003
# A machine too slow for the speed is always behind, and must still publish now and then.
_LONGEST_SILENCE_S = 1.0
_LEASE_REVIEW_S = 0.25
# With the recorder's own interval, this keeps what a kill can lose under a second.
_CHECKPOINT_INTERVAL_S = 0.4


class Clock:
    """Decides nothing: it steps the simulation when the authority lets it, and tells it so."""

    def __init__(self, unit: ServedUnit, recorder: Recorder, on_scan: Callable[[], None]) -> None:
        self._on_scan = on_scan
        self._unit = unit
        self._simulation, self._authority = unit.simulation, unit.authority
        self._name = unit.simulation.unit.name
        self._recorder = recorder
        self._checkpointed_at = -math.inf
        self.failure = ""
        """Why the plant stopped, if it did."""
        self._pace: Pace | None = None
        self._origin = 0.0
        """When, at that pace, simulated time would have been zero."""
        self._behind_since: float | None = None
        self._step_s = 0.0
        self._wall_s = 0.0

    def publish_start(self, saved: State | None) -> None:
        """Give every node its first value, before any client can connect."""
        with self._unit.deciding() as authority:
            if saved is None:
                self._record()
            else:
                sample_time_s = authority.restore(saved)
                self._recorder.rewind(self._name, self._simulation.time_s, sample_time_s)
                self._wall_s = time.time()
        self._unit.publish_scan(self._wall_s)

    async def run(self) -> None:
        """Run to the scenario's end, or until cancelled. A plant that fails stops no other."""
        try:
            if self._simulation.at_sample:
                self._open_sample(None)
            while not self._simulation.finished:
                deadline = await self._wait_for_next_scan()
                await self._advance()
                self._publish(None if deadline is None else time.perf_counter() - deadline)
        except RunError as error:
            self.failure = str(error)
            self._unit.fail(self.failure.partition(": ")[2])
        finally:
            if not self.failure:
                self._checkpoint()
            self._authority.close_sample(cut_short=not self._simulation.finished)
            self._unit.end_frames()

    async def _wait_for_next_scan(self) -> float | None:
        """Returns when it was due, or None in lock-step."""
        has_waited = False
        while True:
            if self._authority.must_wait:
                await self._unit.next_decision(_LEASE_REVIEW_S)
                self._review_lease()
            elif self._authority.is_starting:
                with self._unit.deciding() as authority:
                    authority.start_pacing()
                continue
            elif (deadline := self._deadline()) is not None and deadline > time.perf_counter():
                await self._wait_while_paced(deadline - time.perf_counter())
            elif has_waited:
                return deadline
            else:
                # Even a unit that is behind lets the others, and the clients, have their turn.
                await asyncio.sleep(0)
            has_waited = True

    async def _wait_while_paced(self, longest_s: float) -> None:
        if self._authority.watchdog_s is None:
            await self._unit.next_pace(longest_s)
        else:
            # A watchdog can be shorter than a scan.
            await self._unit.next_decision(min(longest_s, _LEASE_REVIEW_S))
            self._review_lease()

    def _deadline(self) -> float | None:
        """Deadlines count from one origin, so that lateness never adds up."""
        pace, simulation = self._authority.pace, self._simulation
        if pace.speed is None:
            return None
        if pace is not self._pace:
            self._pace, self._origin = pace, time.perf_counter() - simulation.time_s / pace.speed
        return self._origin + (simulation.time_s + simulation.unit.scan_s) / pace.speed

    async def _advance(self) -> None:
        step_plant = self._simulation.begin_scan()

        def step() -> dict[str, float]:
            began = time.perf_counter()
            values = step_plant()
            self._step_s = time.perf_counter() - began
            return values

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
        self._on_scan()
        self._recorder.add_scan(self._name, self._simulation.scan, self._wall_s)
        if time.perf_counter() - self._checkpointed_at >= _CHECKPOINT_INTERVAL_S:
            self._checkpoint()

    def _checkpoint(self) -> None:
        if self._recorder.is_keeping:
            self._checkpointed_at = time.perf_counter()
            self._recorder.set_checkpoint(self._name, self._authority.save())

    def _publish(self, late_s: float | None) -> None:
        """When behind, publish only what is still current."""
        unit, simulation, now = self._unit, self._simulation, time.perf_counter()
        owed_s = (late_s or 0.0) * (self._authority.pace.speed or 0.0)
        if owed_s < simulation.unit.scan_s:
            self._behind_since = None
        elif self._behind_since is None:
            self._behind_since = now
            simulation.scorecard.count("overruns")
        overdue = now - (self._behind_since or now) > _LONGEST_SILENCE_S
        if simulation.at_sample and (owed_s < simulation.unit.period_s or overdue):
            unit.publish_scan(self._wall_s)
            self._open_sample(late_s)
            self._behind_since = now if overdue else self._behind_since
        elif simulation.at_sample:
            self._authority.skip_sample()
        elif self._behind_since is None or simulation.finished:
            unit.publish_scan(self._wall_s)
            self._review_lease()

    def _open_sample(self, late_s: float | None) -> None:
        with self._unit.deciding() as authority:
            authority.open_sample(math.nan if late_s is None else late_s * 1e3)

    def _review_lease(self) -> None:
        with self._unit.deciding() as authority:
            authority.review_lease()
