"""The plant class that an FMU and a scenario's tables make together."""

import base64
import math
from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from plant_sim import Plant, Settings, Tag
from plant_sim.mistakes import PlantError
from runtime.errors import InputError, prefixed
from runtime.fmu.description import Description, Variable, read_description
from runtime.fmu.signals import Signals, VariableTable, signals_of

if TYPE_CHECKING:
    from runtime.fmu.instance import Instance

_MAX_STEPS_IN_A_SCAN = 100_000
_RULED_OUT = "so the run cannot be resumed, and ends if the plant process dies"


class Fmu(Plant[Settings]):
    """The FMU's own code runs only once the plant is read or stepped."""

    description: ClassVar[Description]
    signals: ClassVar[Signals]
    step_s: ClassVar[float]

    def __init__(self, parameters: Settings | None = None, *, seed: int = 0) -> None:
        super().__init__(parameters, seed=seed)
        self._given: dict[Variable, Any] = {}
        self._owed_s = 0.0
        self._cannot_save = "" if self.description.can_save else "the FMU cannot save its state"

    def tags(self) -> Sequence[Tag]:
        return self.signals.tags

    def notes(self) -> Sequence[str]:
        return [f"{self._cannot_save}, {_RULED_OUT}"] if self._cannot_save else []

    def read(self) -> dict[str, float]:
        outputs = self.signals.outputs
        return dict(zip(outputs, self._instance.get(list(outputs.values())), strict=True))

    def advance(self, actuators: Mapping[str, float], dt: float) -> None:
        instance = self._instance
        instance.set(self._changes(actuators))
        if self.description.model.coSimulation.canHandleVariableCommunicationStepSize:
            count = max(math.ceil(dt / self.step_s - 1e-9), 1)
            each_s = dt / count
        else:
            count, each_s = round((dt + self._owed_s) / self.step_s), self.step_s
            self._owed_s += dt - count * each_s
        for _ in range(count):
            instance.step(each_s)

    def save(self) -> dict[str, Any]:
        if not self._cannot_save:
            try:
                state = base64.b64encode(self._instance.state()).decode()
                return {"fmu": state, "time_s": self._instance.time_s, "owed_s": self._owed_s}
            except PlantError as error:
                self._cannot_save = str(error)
        return {"lost": self._cannot_save}

    def restore(self, state: Mapping[str, Any]) -> None:
        if "lost" in state:
            raise PlantError(f"{state['lost']}, so the run cannot be resumed")
        self._instance.restore(base64.b64decode(state["fmu"]), state["time_s"])
        self._owed_s = state["owed_s"]
        # Whatever can change is set again, as the saved state may have had other values.
        self._given = {v: x for v, x in self._given.items() if not v.can_change}

    @cached_property
    def _instance(self) -> "Instance":
        from runtime.fmu.instance import Instance

        self._given = {each: each.start for each in self.signals.parameters.values()}
        start = {tag.name: tag.initial for tag in self.signals.tags}
        return Instance(self.description, self._changes(start))

    def _changes(self, actuators: Mapping[str, Any]) -> dict[Variable, Any]:
        wanted = {v: getattr(self.parameters, key) for key, v in self.signals.parameters.items()}
        wanted |= {variable: actuators[name] for name, variable in self.signals.inputs.items()}
        changed = {v: x for v, x in wanted.items() if v not in self._given or self._given[v] != x}
        self._given |= changed
        return changed


def fmu_plant(
    path: Path,
    tables: Mapping[str, VariableTable],
    scan_s: float | None,
    period_s: float | None,
    step_s: float | None,
) -> type[Plant[Any]]:
    """Raises `InputError` with a line for each thing that is wrong or missing."""
    with prefixed(path.name):
        description = _described(path.resolve(), path.stat().st_mtime_ns if path.exists() else 0)
    signals = signals_of(description, tables)
    scan_s = scan_s or period_s or description.step_s
    if scan_s is None:
        signals.problems.append("the FMU states no step size, so the unit needs scan_s = ...")
    if signals.problems or scan_s is None:
        raise InputError("\n".join(f"{path.name}: {problem}" for problem in signals.problems))
    step_s = step_s or min(scan_s, description.step_s or scan_s)
    steps = scan_s / step_s
    if not 1 - 1e-9 <= steps <= _MAX_STEPS_IN_A_SCAN:
        raise InputError(f"fmu_step_s must fit 1 to {_MAX_STEPS_IN_A_SCAN:,} times into scan_s")
    is_fixed = not description.model.coSimulation.canHandleVariableCommunicationStepSize
    if is_fixed and not math.isclose(steps, round(steps), rel_tol=1e-9):
        raise InputError(f"{path.name} takes steps of {step_s:g} s, so scan_s must be a multiple")
    attributes = {
        "Parameters": signals.settings(),
        "description": description,
        "signals": signals,
        "scan_s": scan_s,
        "period_s": scan_s,
        "step_s": step_s,
        "disturbances": tuple(key for key, v in signals.parameters.items() if v.can_change),
    }
    return type(path.name, (Fmu,), attributes)


@lru_cache(maxsize=16)
def _described(path: Path, changed_at_ns: int) -> Description:
    return read_description(path)
