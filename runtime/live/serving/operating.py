"""The methods with which a tester runs the simulation: pace, reset, mode and faults."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pydantic import ValidationError

from opcua_nodes.protocol import Caller, Refusal, RefusedError
from plant_sim.faults import Fault
from runtime.live.serving.served_unit import ServedUnit


@dataclass(frozen=True)
class Operator:
    """The `OperatorHandler` of one unit, or of all at once. Each call is recorded."""

    units: Sequence[ServedUnit]

    def pause(self, caller: Caller) -> None:
        self._do(caller, "Pause", lambda unit: unit.authority.set_paused(True))

    def resume(self, caller: Caller) -> None:
        self._do(caller, "Resume", lambda unit: unit.authority.set_paused(False))

    def set_speed(self, caller: Caller, speed: float) -> None:
        if not 0 <= speed < math.inf:
            raise RefusedError(Refusal.OUT_OF_RANGE)
        action = f"SetSpeed({speed:g})"
        self._do(caller, action, lambda unit: unit.authority.set_speed(speed or None))

    def reset(self, caller: Caller) -> None:
        self._do(caller, "Reset", lambda unit: unit.simulation.request_reset())

    def manual(self, caller: Caller) -> None:
        self._do(caller, "Manual", lambda unit: unit.authority.set_manual(True))

    def automatic(self, caller: Caller) -> None:
        self._do(caller, "Automatic", lambda unit: unit.authority.set_manual(False))

    def inject_fault(
        self,
        caller: Caller,
        tag: str,
        kind: str,
        size: float = 0.0,
        for_s: float = 0.0,
        period_s: float = 0.0,
    ) -> None:
        (simulation,) = (unit.simulation for unit in self.units)
        fields = {"tag": tag.removeprefix(f"{simulation.unit.name}."), "kind": kind, "size": size}
        try:
            fault = Fault.model_validate(
                fields | {"for_s": for_s or None, "period_s": period_s or None}
            )
        except ValidationError:
            raise RefusedError(Refusal.INVALID) from None
        simulation.check_fault(fault)
        self._do(caller, f"InjectFault({fault})", lambda unit: unit.simulation.inject(fault))

    def clear_faults(self, caller: Caller) -> None:
        self._do(caller, "ClearFaults", lambda unit: unit.simulation.end_faults())

    def _do(self, caller: Caller, action: str, act: Callable[[ServedUnit], None]) -> None:
        for unit in self.units:
            unit.simulation.note("call", f"{action} by {caller.identity}")
            with unit.deciding():
                act(unit)
