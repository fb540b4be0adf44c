"""The format of a scenario file."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from plant_sim import Settings
from plant_sim.faults import Fault

FORMAT = 1


def _flatten(table: Any) -> Any:
    """TOML reads an unquoted ``Zone1.AirSetpoint`` as nested tables; a tag's name is meant."""
    if not isinstance(table, dict):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, dict):
            flat |= {f"{key}.{inner}": leaf for inner, leaf in _flatten(value).items()}
        else:
            flat[key] = value
    return flat


ByTag = Annotated[dict[str, float], BeforeValidator(_flatten)]


class EventTable(Settings):
    """What changes at the first scan at or after ``at_s``."""

    at_s: NonNegativeFloat
    setpoints: ByTag = Field(default_factory=dict)
    ramp_s: NonNegativeFloat = 0.0
    parameters: dict[str, Any] = Field(default_factory=dict)
    faults: list[Fault] = Field(default_factory=list)


class UnitTable(Settings):
    """One plant with its controller."""

    plant: str | None = None
    controller: str | None = None
    scan_s: PositiveFloat | None = None
    period_s: PositiveFloat | None = None
    score_from_s: NonNegativeFloat = 0.0
    noise_scale: NonNegativeFloat = 1.0
    noise: Annotated[dict[str, NonNegativeFloat], BeforeValidator(_flatten)] = Field(
        default_factory=dict
    )
    parameters: dict[str, Any] = Field(default_factory=dict)
    model: dict[str, Any] = Field(default_factory=dict)
    setpoints: ByTag = Field(default_factory=dict)
    tuning: dict[str, dict[str, Any]] = Field(default_factory=dict)
    events: list[EventTable] = Field(default_factory=list)


class ScenarioFile(Settings):
    """The top level of the file."""

    format: int
    description: str = ""
    duration_s: PositiveFloat | None = None
    seed: NonNegativeInt = 0
    modules: str = "."
    units: dict[str, UnitTable] = Field(min_length=1)
