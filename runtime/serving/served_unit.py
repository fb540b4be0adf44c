"""A simulation behind its nodes: publishes samples, and decides what clients' requests do."""

import asyncio
import math
import secrets
import time
from collections.abc import Callable, Iterable, Mapping

from opcua_nodes.protocol import Frame, Refusal, RefusedError
from opcua_nodes.server import Caller, UnitNodes
from plant_sim import Quality, Role, Tag
from plant_sim.tags import with_role
from runtime.loop import checkpoint
from runtime.loop.records import Exchange, scanned
from runtime.loop.simulation import Simulation
from runtime.serving.frames import FrameSender
from runtime.serving.lease import HOLD_PERIODS, Lease
from runtime.serving.unit_alarms import CONTROLLER_LOST, PLANT_FAILED, UnitAlarms


class ServedUnit:
    """The `UnitHandler` of one unit. No request handler suspends, so each is atomic."""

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
        self._manual = False
        self._answered = self._dropped = False
        self._first_epoch = 1 + secrets.randbelow(2**31)
        self._frames = FrameSender(nodes)
        self._on_exchange = on_exchange
        self._names = [tag.name for tag in scanned(simulation.unit.tags)]
        self._estimates = {t.name: math.nan for t in with_role(simulation.unit.tags, Role.ESTIMATE)}
        self._exchange: Exchange | None = None
        self._waiting_since = 0.0

    @property
    def sequence(self) -> int:
        """Of the last frame published."""
        return self._frames.sequence

    @property
    def awaits_answer(self) -> bool:
        """Whether lock-step must wait. It does not for a frame that no one got."""
        return not (self._answered or self._dropped or self.simulation.wants_reset)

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
        self.lease.end_period(self._answered)
        await self.review_lease()
        self._exchange = self._begin_period()
        self._exchange.jitter_ms = jitter_ms
        self._waiting_since = time.perf_counter()
        delay_s = self.simulation.faults.frame_delay_s()
        self._answered, self._dropped = False, math.isinf(delay_s)
        if not self._dropped:
            sample = self.simulation.sample()
            values, qualities = list(sample.values.values()), list(sample.qualities.values())
            frame = Frame(self._epoch, self._exchange.sequence, sample.time_s, values, qualities)
            await self._frames.send(frame, delay_s / (self.speed or math.inf))

    def save(self) -> checkpoint.State:
        """Call between scans."""
        was_controlled = bool(self.lease.holder or self.lease.lost)
        own = {"manual": self._manual, "controlled": was_controlled, "answered": self._answered}
        return checkpoint.save(self.simulation, self._exchange) | own

    async def resume(self, state: checkpoint.State) -> float:
        """Returns the time of the first sample that is still to be recorded."""
        simulation = self.simulation
        exchange = checkpoint.restore(simulation, state)
        # A sample of this very scan is published again.
        self._exchange = exchange if exchange and exchange.time_s < simulation.time_s else None
        # No one can answer a frame of the last server's, so lock-step must not wait for it.
        self._answered, self._dropped = state["answered"], True
        if state["controlled"]:
            self.lease.lapse()
            await self.alarms.set(CONTROLLER_LOST, "controller lost: the server has restarted")
        self._manual = state["manual"]
        await self.nodes.publish_loop(InManual=self._manual)
        await self._publish_lease()
        simulation.note("resume", "carrying on from the checkpoint")
        return self._exchange.time_s if self._exchange else simulation.time_s

    async def fail(self, reason: str) -> None:
        """The plant cannot go on, so nothing that it last published can be trusted."""
        self.simulation.note("alarm", reason)
        self.simulation.scan.qualities[:] = Quality.BAD
        self.simulation.scan.measured[:] = math.nan
        await self.nodes.publish(self._scan_readings())
        await self.alarms.set(PLANT_FAILED, reason)

    async def set_manual(self, manual: bool) -> None:
        """In manual the actuators stay where they are, and only scalar writes move them."""
        self._manual = manual
        if manual and (self.lease.holder or self.lease.lost):
            self.simulation.actuators.hold()
            self.lease.clear()
        await self.nodes.publish_loop(InManual=manual)
        await self._publish_lease()

    def skip_sample(self) -> None:
        """Pass a sample that the server is too late to publish. The owner is not to blame."""
        self.end_period()
        self._begin_period()
        self.simulation.scorecard.counts["missed_deadlines"] += 1

    def end_period(self, cut_short: bool = False) -> None:
        """Close the open exchange, if there is one. No answer to it counts from now on."""
        exchange, self._exchange = self._exchange, None
        if exchange is None:
            return
        if not self._answered:
            exchange.owner = self.lease.name
            exchange.missed = not cut_short and bool(self.lease.holder or self.lease.lost)
        self.simulation.close_exchange(exchange)
        self._on_exchange(exchange)

    async def review_lease(self, contested: bool = False) -> None:
        """A slow owner in lock-step harms no one until another client wants the unit."""
        waiting = contested and self.speed is None and not self._answered
        waited_s = time.perf_counter() - self._waiting_since if waiting else 0.0
        if reason := self.lease.reason_to_lapse(waited_s):
            message = f"controller lost: {self.lease.name} {reason}"
            self.simulation.note("alarm", message)
            await self.alarms.set(CONTROLLER_LOST, message)
            self.simulation.actuators.hold()
            self.lease.lapse()
            await self._publish_lease()

    async def claim(self, caller: Caller, name: str = "") -> None:
        if self.lease.holder is caller:
            return
        if self._manual:
            raise RefusedError(Refusal.OWNED_BY_ANOTHER)
        await self._require_no_owner()
        self.simulation.scorecard.counts["takeovers"] += 1
        self.lease.grant(caller, name.strip() or caller.identity)
        self._waiting_since = time.perf_counter()
        if not self._answered:
            self.simulation.actuators.hold()
        self.simulation.note("owner", f"{self.lease.name} took over from {caller.identity}")
        await self._publish_lease()

    async def release(self, caller: Caller) -> None:
        self._require_owner(caller)
        self.simulation.note("owner", f"{self.lease.name} released the unit")
        self.lease.clear()
        await self._publish_lease()

    async def report(
        self,
        caller: Caller,
        epoch: int,
        sequence: int,
        solve_s: float,
        fallback: str,
        estimates: Mapping[str, float],
    ) -> None:
        self._require_owner(caller)
        exchange = self._unanswered(epoch, sequence)
        if fallback and not exchange.fallback:
            self.simulation.note("fallback", fallback)
        exchange.solve_ms = self.last_solve_ms = solve_s * 1e3
        exchange.fallback, exchange.estimates = fallback, estimates
        self._estimates = dict(estimates)
        await self.nodes.publish(self._estimate_readings())

    async def commit(
        self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]
    ) -> None:
        self._require_owner(caller)
        exchange = self._unanswered(epoch, sequence)
        self.simulation.commit(exchange, moves)
        self._mark_answered(exchange)
        await self.nodes.publish((name, value, Quality.GOOD) for name, value in moves.items())

    async def write(self, caller: Caller, tag: Tag, value: float) -> None:
        if tag.role is Role.SETPOINT:
            if value != self.simulation.setpoints.values[tag.name]:
                self.simulation.note("setpoint", f"{tag.name} = {value:g} by {caller.identity}")
            self.simulation.setpoints.set(tag.name, value)
        else:
            await self._take_by_hand(caller)
            # A PLC writes on every cycle. Only a change is worth a row.
            if value != self.simulation.actuators.demanded[tag.name]:
                self.simulation.note("write", f"{tag.name} = {value:g} by {caller.identity}")
            self.simulation.actuators.demand({tag.name: value})
            if self._exchange is not None:
                self._exchange.moves = {**self._exchange.moves, tag.name: value}
        await self.nodes.publish([(tag.name, value, Quality.GOOD)])

    async def acknowledge(self, caller: Caller, sequence: int) -> None:
        """A PLC writes its outputs on every cycle, so repeating an old Ack is no error."""
        await self._require_no_owner()
        exchange = self._exchange
        if exchange is not None and sequence > exchange.sequence:
            raise RefusedError(Refusal.STALE)
        if exchange is not None and sequence == exchange.sequence and not self._answered:
            self._mark_answered(exchange)
        await self.nodes.publish_loop(Ack=sequence)

    @property
    def _epoch(self) -> int:
        """A reset is a restart, as far as a controller can tell."""
        return self._first_epoch + self.simulation.resets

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

    def _unanswered(self, epoch: int, sequence: int) -> Exchange:
        exchange = self._exchange
        current = exchange is not None and (epoch, sequence) == (self._epoch, exchange.sequence)
        if exchange is None or not current or self._answered:
            raise RefusedError(Refusal.STALE)
        return exchange

    def _mark_answered(self, exchange: Exchange) -> None:
        exchange.owner = self.lease.name
        exchange.latency_ms = (time.perf_counter() - self._waiting_since) * 1e3
        self._answered, self.answered_at = True, time.time()
        self.changed.set()

    def _require_owner(self, caller: Caller) -> None:
        if self.lease.holder is not caller:
            raise RefusedError(Refusal.NOT_THE_OWNER)

    async def _require_no_owner(self) -> None:
        await self.review_lease(contested=True)
        if self.lease.holder is not None:
            raise RefusedError(Refusal.OWNED_BY_ANOTHER)

    async def _take_by_hand(self, caller: Caller) -> None:
        await self._require_no_owner()
        if self.lease.lost:
            self.simulation.note("owner", f"{caller.identity} took over by scalar writes")
            self.simulation.actuators.hold()
            self.lease.clear()
            await self._publish_lease()

    async def _publish_lease(self) -> None:
        await self.nodes.publish_loop(Owner=self.lease.name, ControllerLost=self.lease.lost)
        if not self.lease.lost:
            await self.alarms.set(CONTROLLER_LOST, "")
