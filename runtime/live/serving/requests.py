"""Passes OPC UA clients' requests to a unit's authority."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from opcua_nodes.protocol import Caller
from runtime.live.serving.served_unit import ServedUnit


@dataclass(frozen=True)
class Requests:
    """The `UnitHandler` of one unit."""

    unit: ServedUnit

    async def claim(self, caller: Caller, name: str = "") -> None:
        async with self.unit.deciding() as authority:
            authority.claim(caller, name)

    async def release(self, caller: Caller) -> None:
        async with self.unit.deciding() as authority:
            authority.release(caller)

    async def report(
        self,
        caller: Caller,
        epoch: int,
        sequence: int,
        solve_s: float,
        fallback: str,
        estimates: Mapping[str, float],
    ) -> None:
        async with self.unit.deciding() as authority:
            authority.report(caller, epoch, sequence, solve_s, fallback, estimates)

    async def set_alarms(self, caller: Caller, tags: Collection[str]) -> None:
        async with self.unit.deciding() as authority:
            authority.set_alarms(caller, tags)

    async def commit(
        self, caller: Caller, epoch: int, sequence: int, moves: Mapping[str, float]
    ) -> None:
        async with self.unit.deciding() as authority:
            authority.commit(caller, epoch, sequence, moves)

    async def write(
        self, caller: Caller, values: Mapping[str, float], ack: int | None = None
    ) -> None:
        async with self.unit.deciding() as authority:
            authority.write(caller, values, ack)
