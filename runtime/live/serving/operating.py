"""The methods with which a tester runs the simulation: pace, reset, mode and faults."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from opcua_nodes.protocol import Refusal, RefusedError
from opcua_nodes.server import Caller
from plant_sim.faults import Fault
from runtime.live.serving.clock import Clock
from runtime.live.serving.served_unit import ServedUnit

_MAX_FAULTS = 200


@dataclass(frozen=True)
class Operator:
    """The `OperatorHandler` of one unit, or of all at once. Each call is recorded."""

    units: Sequence[tuple[ServedUnit, Clock]]

    async def pause(self, caller: Caller) -> None:
        for _, clock in self._as(caller, "Pause"):
            await clock.set_pace(clock.speed, paused=True)

    async def resume(self, caller: Caller) -> None:
        for _, clock in self._as(caller, "Resume"):
            await clock.set_pace(clock.speed, paused=False)

    async def set_speed(self, caller: Caller, speed: float) -> None:
        if not 0 <= speed < math.inf:
            raise RefusedError(Refusal.OUT_OF_RANGE)
        for unit, clock in self._as(caller, f"SetSpeed({speed:g})"):
            await clock.set_pace(speed or None, unit.paused)

    async def reset(self, caller: Caller) -> None:
        for unit, _ in self._as(caller, "Reset"):
            unit.simulation.wants_reset = True
            unit.changed.set()

    async def manual(self, caller: Caller) -> None:
        for unit, _ in self._as(caller, "Manual"):
            await unit.set_manual(True)

    async def automatic(self, caller: Caller) -> None:
        for unit, _ in self._as(caller, "Automatic"):
            await unit.set_manual(False)

    async def inject_fault(
        self,
        caller: Caller,
        tag: str,
        kind: str,
        size: float = 0.0,
        for_s: float = 0.0,
        period_s: float = 0.0,
    ) -> None:
        ((unit, _),) = self.units
        simulation = unit.simulation
        fields = {"tag": tag.removeprefix(f"{simulation.unit.name}."), "kind": kind, "size": size}
        try:
            fault = Fault.model_validate(
                fields | {"for_s": for_s or None, "period_s": period_s or None}
            )
        except ValidationError:
            raise RefusedError(Refusal.INVALID) from None
        if fault.role is not None and not fault.targets(simulation.unit.tags):
            raise RefusedError(Refusal.NO_SUCH_TAG)
        if len(simulation.faults.active) >= _MAX_FAULTS:
            raise RefusedError(Refusal.TOO_MANY)
        self._as(caller, f"InjectFault({fault})")
        simulation.inject(fault)

    async def clear_faults(self, caller: Caller) -> None:
        for unit, _ in self._as(caller, "ClearFaults"):
            unit.simulation.end_faults(math.inf)

    def _as(self, caller: Caller, action: str) -> Sequence[tuple[ServedUnit, Clock]]:
        for unit, _ in self.units:
            unit.simulation.note("call", f"{action} by {caller.identity}")
        return self.units
