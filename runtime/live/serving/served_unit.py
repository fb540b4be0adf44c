"""A simulation behind its nodes: its published values, its open sample and its lease."""

import asyncio
import math
import secrets
import time
from collections.abc import Callable, Iterable, Mapping

from opcua_nodes.protocol import Frame
from opcua_nodes.server import UnitNodes
from plant_sim import Quality, Role
from plant_sim.tags import scanned, with_role
from runtime.live.serving.frames import FrameSender
from runtime.live.serving.lease import HOLD_PERIODS, Lease
from runtime.live.serving.unit_alarms import CONTROLLER_LOST, PLANT_FAILED, UnitAlarms
from runtime.loop import checkpoint
from runtime.loop.records import Exchange
from runtime.loop.simulation import Simulation


class ServedUnit:
    """A `Clock` moves it through time, and `Requests` serves its clients."""

    def __init__(
        self,
        simulation: Simulation,
        nodes: UnitNodes,
        alarms: UnitAlarms,
        on_exchange: Callable[[Exchange], None],
    ) -> None:
        self.simulation = simulation
        self.nodes = nodes
        self.alarms = alarms
        self.lease = Lease()
        self.speed: float | None = None
        """None in lock-step."""
        self.changed = asyncio.Event()
        """Wakes the clock: a sample has been answered, or the pace has changed."""
        self.paused = False
        self.last_solve_ms = math.nan
        self.answered_at = 0.0
        """The wall time of the last answer."""
        self.manual = False
        self.answered = self._dropped = False
        self._first_epoch = 1 + secrets.randbelow(2**31)
        self._frames = FrameSender(nodes)
        self._on_exchange = on_exchange
        self._names = [tag.name for tag in scanned(simulation.unit.tags)]
        self._estimates = {t.name: math.nan for t in with_role(simulation.unit.tags, Role.ESTIMATE)}
        self.exchange: Exchange | None = None
        self._waiting_since = 0.0

    @property
    def epoch(self) -> int:
        """A reset is a restart, as far as a controller can tell."""
        return self._first_epoch + self.simulation.resets

    @property
    def sequence(self) -> int:
        """Of the last frame published."""
        return self._frames.sequence

    @property
    def awaits_answer(self) -> bool:
        """Whether lock-step must wait. It does not for a frame that no one got."""
        return not (self.answered or self._dropped or self.simulation.wants_reset)

    def readings(self) -> dict[str, tuple[float, int]]:
        """Every tag's value and quality, as published."""
        readings = (*self._scan_readings(), *self._estimate_readings())
        return {name: (value, quality) for name, value, quality in readings}

    async def publish_scan(self, wall_s: float) -> None:
        await self.nodes.publish(self._scan_readings(), wall_s)
        await self.nodes.publish_loop(SimTime=self.simulation.time_s)
        await self.alarms.publish()

    async def publish_sample(self, jitter_ms: float = math.nan) -> None:
        self.end_period()
        self.lease.end_period(self.answered)
        await self.review_lease()
        self.exchange = self._begin_period()
        self.exchange.jitter_ms = jitter_ms
        self.begin_waiting()
        delay_s = self.simulation.faults.frame_delay_s()
        self.answered, self._dropped = False, math.isinf(delay_s)
        if not self._dropped:
            sample = self.simulation.sample()
            values, qualities = list(sample.values.values()), list(sample.qualities.values())
            frame = Frame(self.epoch, self.exchange.sequence, sample.time_s, values, qualities)
            await self._frames.send(frame, delay_s / (self.speed or math.inf))

    def save(self) -> checkpoint.State:
        """Call between scans."""
        was_controlled = bool(self.lease.holder or self.lease.lost)
        own = {"manual": self.manual, "controlled": was_controlled, "answered": self.answered}
        return checkpoint.save(self.simulation, self.exchange) | own

    async def resume(self, state: checkpoint.State) -> float:
        """Returns the time of the first sample that is still to be recorded."""
        simulation = self.simulation
        exchange = checkpoint.restore(simulation, state)
        # A sample of this very scan is published again.
        self.exchange = exchange if exchange and exchange.time_s < simulation.time_s else None
        # No one can answer a frame of the last server's, so lock-step must not wait for it.
        self.answered, self._dropped = state["answered"], True
        if state["controlled"]:
            self.lease.lapse()
            await self.alarms.set(CONTROLLER_LOST, "controller lost: the server has restarted")
        self.manual = state["manual"]
        await self.nodes.publish_loop(InManual=self.manual)
        await self.publish_lease()
        simulation.note("resume", "carrying on from the checkpoint")
        return self.exchange.time_s if self.exchange else simulation.time_s

    async def fail(self, reason: str) -> None:
        """The plant cannot go on, so nothing that it last published can be trusted."""
        self.simulation.note("alarm", reason)
        self.simulation.scan.qualities[:] = Quality.BAD
        self.simulation.scan.measured[:] = math.nan
        await self.nodes.publish(self._scan_readings())
        await self.alarms.set(PLANT_FAILED, reason)

    async def set_manual(self, manual: bool) -> None:
        """In manual the actuators stay where they are, and only scalar writes move them."""
        self.manual = manual
        if manual and (self.lease.holder or self.lease.lost):
            self.simulation.actuators.hold()
            self.lease.clear()
        await self.nodes.publish_loop(InManual=manual)
        await self.publish_lease()

    def skip_sample(self) -> None:
        """Pass a sample that the server is too late to publish. The owner is not to blame."""
        self.end_period()
        self._begin_period()
        self.simulation.scorecard.counts["missed_deadlines"] += 1

    def end_period(self, cut_short: bool = False) -> None:
        """Close the open exchange, if there is one. No answer to it counts from now on."""
        exchange, self.exchange = self.exchange, None
        if exchange is None:
            return
        if not self.answered:
            exchange.owner = self.lease.name
            exchange.missed = not cut_short and bool(self.lease.holder or self.lease.lost)
        self.simulation.close_exchange(exchange)
        self._on_exchange(exchange)

    async def review_lease(self, contested: bool = False) -> None:
        """A slow owner in lock-step harms no one until another client wants the unit."""
        waiting = contested and self.speed is None and not self.answered
        waited_s = time.perf_counter() - self._waiting_since if waiting else 0.0
        if reason := self.lease.reason_to_lapse(waited_s):
            message = f"controller lost: {self.lease.name} {reason}"
            self.simulation.note("alarm", message)
            await self.alarms.set(CONTROLLER_LOST, message)
            self.simulation.actuators.hold()
            self.lease.lapse()
            await self.publish_lease()

    def begin_waiting(self) -> None:
        """From now the open sample awaits its answer."""
        self._waiting_since = time.perf_counter()

    def mark_answered(self, exchange: Exchange) -> None:
        exchange.owner = self.lease.name
        exchange.latency_ms = (time.perf_counter() - self._waiting_since) * 1e3
        self.answered, self.answered_at = True, time.time()
        self.changed.set()

    async def publish_estimates(self, estimates: Mapping[str, float]) -> None:
        self._estimates = dict(estimates)
        await self.nodes.publish(self._estimate_readings())

    async def publish_lease(self) -> None:
        await self.nodes.publish_loop(Owner=self.lease.name, ControllerLost=self.lease.lost)
        if not self.lease.lost:
            await self.alarms.set(CONTROLLER_LOST, "")

    def _scan_readings(self) -> Iterable[tuple[str, float, int]]:
        """Writable tags show what was last asked of them, as a client that wrote one expects."""
        simulation, scan = self.simulation, self.simulation.scan
        values = dict(zip(self._names, scan.measured.tolist(), strict=True))
        values |= simulation.actuators.demanded | simulation.setpoints.values
        return zip(values, values.values(), scan.qualities.tolist(), strict=True)

    def _estimate_readings(self) -> Iterable[tuple[str, float, int]]:
        for name, value in self._estimates.items():
            yield name, value, Quality.GOOD if math.isfinite(value) else Quality.BAD

    def _begin_period(self) -> Exchange:
        exchange = self.simulation.open_exchange()
        if self.lease.going_safe:
            if self.lease.periods_lost == HOLD_PERIODS:
                self.simulation.note("alarm", "no controller: ramping to the safe values")
            self.simulation.actuators.step_toward_safe()
        return exchange
