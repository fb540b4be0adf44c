"""Decides what clients' requests do to a served unit."""

from collections.abc import Mapping
from dataclasses import dataclass

from opcua_nodes.protocol import Refusal, RefusedError
from opcua_nodes.server import Caller
from plant_sim import Quality, Role, Tag
from runtime.live.serving.served_unit import ServedUnit
from runtime.loop.records import Exchange


@dataclass(frozen=True)
class Requests:
    """The `UnitHandler` of one unit. No method suspends, so each is atomic."""

    unit: ServedUnit

    async def claim(self, caller: Caller, name: str = "") -> None:
        unit = self.unit
        if unit.lease.holder is caller:
            return
        if unit.manual:
            raise RefusedError(Refusal.OWNED_BY_ANOTHER)
        await self._require_no_owner()
        unit.simulation.scorecard.counts["takeovers"] += 1
        unit.lease.grant(caller, name.strip() or caller.identity)
        unit.begin_waiting()
        if not unit.answered:
            unit.simulation.actuators.hold()
        unit.simulation.note("owner", f"{unit.lease.name} took over from {caller.identity}")
        await unit.publish_lease()

    async def release(self, caller: Caller) -> None:
        self._require_owner(caller)
        self.unit.simulation.note("owner", f"{self.unit.lease.name} released the unit")
        self.unit.lease.clear()
        await self.unit.publish_lease()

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
            self.unit.simulation.note("fallback", fallback)
        exchange.solve_ms = self.unit.last_solve_ms = solve_s * 1e3
        exchange.fallback, exchange.estimates = fallback, estimates
        await self.unit.publish_estimates(estimates)

    async def commit(
        self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]
    ) -> None:
        self._require_owner(caller)
        exchange = self._unanswered(epoch, sequence)
        self.unit.simulation.commit(exchange, moves)
        self.unit.mark_answered(exchange)
        await self.unit.nodes.publish((name, value, Quality.GOOD) for name, value in moves.items())

    async def write(self, caller: Caller, tag: Tag, value: float) -> None:
        simulation, exchange = self.unit.simulation, self.unit.exchange
        if tag.role is Role.SETPOINT:
            kind, before = "setpoint", simulation.setpoints.values[tag.name]
            simulation.setpoints.set(tag.name, value)
        else:
            await self._take_by_hand(caller)
            kind, before = "write", simulation.actuators.demanded[tag.name]
            simulation.actuators.demand({tag.name: value})
            # A sample that a controller has answered keeps that controller's moves.
            if exchange is not None and not exchange.owner:
                exchange.moves = {**exchange.moves, tag.name: value}
        # A PLC writes on every cycle. Only a change is worth a row.
        if value != before:
            simulation.note(kind, f"{tag.name} = {value:g} by {caller.identity}")
        await self.unit.nodes.publish([(tag.name, value, Quality.GOOD)])

    async def acknowledge(self, caller: Caller, sequence: int) -> None:
        """A PLC writes its outputs on every cycle, so repeating an old Ack is no error."""
        await self._require_no_owner()
        exchange = self.unit.exchange
        if exchange is not None and sequence > exchange.sequence:
            raise RefusedError(Refusal.STALE)
        if exchange is not None and sequence == exchange.sequence and not self.unit.answered:
            self.unit.mark_answered(exchange)
        await self.unit.nodes.publish_loop(Ack=sequence)

    def _unanswered(self, epoch: int, sequence: int) -> Exchange:
        unit, exchange = self.unit, self.unit.exchange
        if (
            exchange is None
            or unit.answered
            or (epoch, sequence) != (unit.epoch, exchange.sequence)
        ):
            raise RefusedError(Refusal.STALE)
        return exchange

    def _require_owner(self, caller: Caller) -> None:
        if self.unit.lease.holder is not caller:
            raise RefusedError(Refusal.NOT_THE_OWNER)

    async def _require_no_owner(self) -> None:
        await self.unit.review_lease(contested=True)
        if self.unit.lease.holder is not None:
            raise RefusedError(Refusal.OWNED_BY_ANOTHER)

    async def _take_by_hand(self, caller: Caller) -> None:
        await self._require_no_owner()
        unit = self.unit
        if unit.lease.lost:
            unit.simulation.note("owner", f"{caller.identity} took over by scalar writes")
            unit.simulation.actuators.hold()
            unit.lease.clear()
            await unit.publish_lease()
