"""An FMU's variables as tags and parameters, with what the scenario adds to them."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, create_model

from plant_sim import Role, Settings, Tag
from runtime.errors import InputError, suggest
from runtime.fmu.description import Description, Variable

_NAMES_SHOWN = 30


class VariableTable(Settings):
    """What a scenario says of one variable. Each key overrides the FMU's own word."""

    role: Literal["sensor", "truth", "actuator", "parameter", "unused"] | None = None
    name: str | None = None
    unit: str | None = None
    low: float | None = None
    high: float | None = None
    description: str | None = None
    initial: float | None = None
    max_rate: PositiveFloat | None = None
    safe: float | None = None
    noise: NonNegativeFloat | None = None
    lag_s: NonNegativeFloat | None = None
    alarm_low: float | None = None
    alarm_high: float | None = None
    target: float | None = None
    target_low: float | None = None
    target_high: float | None = None


_TAG_KEYS = {"role", "name", "unit", "low", "high", "description", "alarm_low", "alarm_high"}
_TARGET_KEYS = {"target", "target_low", "target_high"}
_KEYS = {
    "sensor": _TAG_KEYS | _TARGET_KEYS | {"noise", "lag_s"},
    "truth": _TAG_KEYS | _TARGET_KEYS,
    "actuator": _TAG_KEYS | {"initial", "max_rate", "safe"},
    "parameter": {"role"},
    "unused": {"role"},
}
_USUAL_ROLES = {"input": "actuator", "output": "sensor", "parameter": "parameter"}


@dataclass
class Signals:
    """The variables are by the name of their tag, or the key of their parameter."""

    tags: list[Tag] = field(default_factory=list)
    inputs: dict[str, Variable] = field(default_factory=dict)
    outputs: dict[str, Variable] = field(default_factory=dict)
    parameters: dict[str, Variable] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def settings(self) -> type[Settings]:
        fields: dict[str, Any] = {}
        for key, each in self.parameters.items():
            kind = {"Boolean": bool, "String": str}.get(each.type, float if each.is_real else int)
            bounds: dict[str, Any] = (
                {"ge": each.low, "le": each.high} if kind in (float, int) else {}
            )
            fields[key] = (kind, Field(kind(each.start or kind()), **bounds))
        return create_model("FmuParameters", __base__=Settings, **fields)


def signals_of(description: Description, tables: Mapping[str, VariableTable]) -> Signals:
    """``problems`` lists all that is wrong or missing."""
    found, lacking = Signals(), []
    known = {each.tag_name: each for each in description.variables}
    known |= {each.name: each for each in description.variables}
    given = {known[name]: table for name, table in tables.items() if name in known}
    for name in tables.keys() - known.keys():
        found.problems.append(f"tags.{name}: the FMU has no such variable; {suggest(name, known)}")
    for variable in description.variables:
        table = given.get(variable, VariableTable())
        try:
            lacking += _add(found, variable, table, _role(variable, table, variable in given))
        except (InputError, ValueError) as error:
            found.problems.append(f"tags.{variable.name}: {error}")
    found.problems += lacking[:_NAMES_SHOWN]
    found.problems += [f"and {len(lacking) - _NAMES_SHOWN} more"] * (len(lacking) > _NAMES_SHOWN)
    if not found.outputs and not found.problems:
        found.problems.append('the FMU has no output; give a variable role = "sensor" under tags')
    found.problems += _clashes(found)
    return found


def _role(variable: Variable, table: VariableTable, is_named: bool) -> str:
    usual = _USUAL_ROLES.get(variable.causality, "sensor" if is_named else "unused")
    if not variable.is_number and usual != "parameter":
        usual = "parameter" if variable.causality == "input" else "unused"
    role = table.role or usual
    if role == "actuator" and not variable.can_change:
        raise InputError("only an input or a tunable parameter can be an actuator")
    if role == "parameter" and variable.start is None:
        raise InputError("has no start value, so it cannot be set")
    if role not in ("parameter", "unused") and not variable.is_number:
        raise InputError(f"is a {variable.type}, and a tag must be a number")
    if spare := sorted(table.model_dump(exclude_none=True).keys() - _KEYS[role]):
        raise InputError(f"{', '.join(spare)} cannot be given for the role '{role}'")
    return role


def _add(found: Signals, variable: Variable, table: VariableTable, role: str) -> list[str]:
    """Returns what the scenario must still say."""
    if role == "parameter":
        key = variable.key
        while hasattr(Settings, key) or key in found.parameters or key.startswith("model_"):
            key = f"p_{key}"
        found.parameters[key] = variable
    if role in ("parameter", "unused"):
        return []
    values: dict[str, Any] = {"low": variable.low, "high": variable.high, "unit": variable.unit}
    values |= {"name": variable.tag_name, "description": variable.description or variable.name}
    values |= {"initial": variable.start} if role == "actuator" else {}
    values |= table.model_dump(exclude_none=True, exclude={"role", *_TARGET_KEYS})
    if missing := [key for key, value in values.items() if value is None]:
        keys = ", ".join(f"{key} = ..." for key in missing)
        return [f'the {role} {variable.name} needs tags."{variable.name}" = {{ {keys} }}']
    tag = Tag(role=Role(role), **values)
    found.tags.append(tag)
    (found.inputs if role == "actuator" else found.outputs)[tag.name] = variable
    if table.target is not None:
        low = tag.low if table.target_low is None else table.target_low
        high = tag.high if table.target_high is None else table.target_high
        about = (tag.unit, low, high, f"Target for {tag.name}")
        found.tags.append(
            Tag(
                f"Targets.{tag.name}",
                Role.SETPOINT,
                *about,
                initial=table.target,
                refers_to=tag.name,
            )
        )
    elif table.target_low is not None or table.target_high is not None:
        raise InputError("target_low and target_high need a target")
    return []


def _clashes(found: Signals) -> Iterator[str]:
    for name, count in Counter(tag.name for tag in found.tags).items():
        if count > 1:
            yield f"several variables would be the tag {name}; give one another name under tags"
