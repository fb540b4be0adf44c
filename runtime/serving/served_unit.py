"""A simulation behind its nodes: publishes samples, and decides what clients' requests do."""

import asyncio
import math
import time
from collections.abc import Callable, Mapping

from opcua_nodes.protocol import Frame, Refusal, RefusedError
from opcua_nodes.server import Caller, UnitNodes
from plant_sim import Quality, Role, Tag
from runtime.loop.records import Exchange, scanned
from runtime.loop.simulation import Simulation
from runtime.serving.lease import HOLD_PERIODS, Lease


class ServedUnit:
    """The `UnitHandler` of one unit. No request handler suspends, so each is atomic."""

    def __init__(
        self,
        simulation: Simulation,
        nodes: UnitNodes,
        epoch: int,
        on_exchange: Callable[[Exchange], None],
    ) -> None:
        self.simulation = simulation
        self.nodes = nodes
        self.lease = Lease()
        self.answered = asyncio.Event()
        """Set once the latest sample has its commit or its acknowledgement."""
        self.lock_step = False
        self.last_solve_ms = math.nan
        self._epoch = epoch
        self._on_exchange = on_exchange
        self._names = [tag.name for tag in scanned(simulation.unit.tags)]
        self._exchange: Exchange | None = None
        self._waiting_since = 0.0

    async def publish_scan(self) -> None:
        """Writable tags show what was last asked of them, as a client that wrote one expects."""
        simulation, scan = self.simulation, self.simulation.scan
        values = dict(zip(self._names, scan.measured.tolist(), strict=True))
        values |= simulation.actuators.demanded | simulation.setpoints.values
        await self.nodes.publish(zip(values, values.values(), scan.qualities.tolist(), strict=True))
        await self.nodes.publish_loop(SimTime=scan.time_s)

    async def publish_sample(self, jitter_ms: float = math.nan) -> None:
        self.end_period()
        self.lease.end_period(self.answered.is_set())
        await self.review_lease()
        self._exchange = self._begin_period()
        self._exchange.jitter_ms = jitter_ms
        self.answered.clear()
        self._waiting_since = time.perf_counter()
        sample = self.simulation.sample()
        values, qualities = list(sample.values.values()), list(sample.qualities.values())
        await self.nodes.publish_frame(
            Frame(self._epoch, self._exchange.sequence, sample.time_s, values, qualities)
        )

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
        if not self.answered.is_set():
            exchange.owner = self.lease.name
            exchange.missed = not cut_short and bool(self.lease.holder or self.lease.lost)
        self.simulation.close_exchange(exchange)
        self._on_exchange(exchange)

    async def review_lease(self, contested: bool = False) -> None:
        """A slow owner in lock-step harms no one until another client wants the unit."""
        waiting = contested and self.lock_step and not self.answered.is_set()
        waited_s = time.perf_counter() - self._waiting_since if waiting else 0.0
        if reason := self.lease.reason_to_lapse(waited_s):
            self.simulation.note("alarm", f"controller lost: {self.lease.name} {reason}")
            self.simulation.actuators.hold()
            self.lease.lapse()
            await self._publish_lease()

    async def claim(self, caller: Caller, name: str = "") -> None:
        if self.lease.holder is caller:
            return
        await self._require_no_owner()
        self.lease.grant(caller, name.strip() or caller.address)
        self._waiting_since = time.perf_counter()
        if not self.answered.is_set():
            self.simulation.actuators.hold()
        self.simulation.note("owner", f"{self.lease.name} took over from {caller.address}")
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
        await self.nodes.publish(
            (name, value, Quality.GOOD if math.isfinite(value) else Quality.BAD)
            for name, value in estimates.items()
        )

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
                self.simulation.note("setpoint", f"{tag.name} = {value:g} by {caller.address}")
            self.simulation.setpoints.set(tag.name, value)
        else:
            await self._take_by_hand(caller)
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
        if exchange is not None and sequence == exchange.sequence and not self.answered.is_set():
            self._mark_answered(exchange)
        await self.nodes.publish_loop(Ack=sequence)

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
        if exchange is None or not current or self.answered.is_set():
            raise RefusedError(Refusal.STALE)
        return exchange

    def _mark_answered(self, exchange: Exchange) -> None:
        exchange.owner = self.lease.name
        exchange.latency_ms = (time.perf_counter() - self._waiting_since) * 1e3
        self.answered.set()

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
            self.simulation.note("owner", f"{caller.address} took over by scalar writes")
            self.simulation.actuators.hold()
            self.lease.clear()
            await self._publish_lease()

    async def _publish_lease(self) -> None:
        await self.nodes.publish_loop(Owner=self.lease.name, ControllerLost=self.lease.lost)
