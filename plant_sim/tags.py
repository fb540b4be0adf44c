"""Tags: the one declaration from which nodes, checks, recordings and charts are derived."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from enum import IntEnum, StrEnum
from typing import Literal

_DOTTED_NAME = re.compile(r"[A-Za-z]\w*(\.[A-Za-z]\w*)*", re.ASCII)


class Role(StrEnum):
    """Who writes a tag, and who may see it."""

    SENSOR = "sensor"
    """Measured, with noise."""
    ACTUATOR = "actuator"
    """Moved by a controller."""
    SETPOINT = "setpoint"
    """Chosen by an operator or a scenario."""
    TRUTH = "truth"
    """Known to the simulator, and hidden from controllers."""
    ESTIMATE = "estimate"
    """Reported by the controller: an estimate, or the inner set point of a cascade."""


class Quality(IntEnum):
    """How far a value can be trusted. The numbers are OPC UA's severities."""

    GOOD = 0
    UNCERTAIN = 1
    BAD = 2


@dataclass(frozen=True)
class Tag:
    """One scalar signal of a unit, such as ``Zone1.AirSetpoint``. Numbers are in ``unit``."""

    name: str
    role: Role
    unit: str
    low: float
    high: float
    description: str
    _: KW_ONLY
    initial: float | None = None
    """Where an actuator or a set point starts; required of both."""
    max_rate: float | None = None
    """The fastest that an actuator may move, per second."""
    safe: float | None = None
    """Where an actuator goes when its controller is lost. With none, it holds."""
    noise: float = 0.0
    """The standard deviation of a sensor's noise."""
    lag_s: float = 0.0
    """The time constant of a sensor."""
    refers_to: str | None = None
    """The tag that a set point is the target for, or that an estimate estimates."""
    basis: Literal["wet", "dry"] | None = None
    """For a moisture content: whether it is per mass of wet or of dry material."""
    alarm_low: float | None = None
    alarm_high: float | None = None
    """A published value at or beyond either raises an alarm."""
    edition: int = 1
    """Give a higher number to the tags that you add to a plant that others already use.

    They then come after all earlier ones, so no Modbus address moves. If they are truth tags,
    the noise stays as it was too, and older recordings still resume.
    """

    def __post_init__(self) -> None:
        if not _DOTTED_NAME.fullmatch(self.name) or self.name.split(".")[0] in ("Loop", "Alarms"):
            raise ValueError(
                f"tag name {self.name!r} must be dotted words, not under Loop or Alarms"
            )
        if not -math.inf < self.low < self.high < math.inf:
            raise ValueError(f"tag {self.name}: the range must be finite, with low below high")
        if self.writable and self.initial is None:
            raise ValueError(f"tag {self.name}: every {self.role} needs an initial value")
        for label, value in (("initial", self.initial), ("safe", self.safe)):
            if value is not None and not self.allows(value):
                raise ValueError(f"tag {self.name}: {label} value {self.describe_refusal(value)}")
        if self.max_rate is not None and not self.max_rate > 0:
            raise ValueError(f"tag {self.name}: max_rate must be positive")
        if not (isinstance(self.edition, int) and self.edition >= 1):
            raise ValueError(f"tag {self.name}: edition must be a whole number from 1")

    @property
    def writable(self) -> bool:
        """Whether a client may write it."""
        return self.role in (Role.ACTUATOR, Role.SETPOINT)

    @property
    def has_alarm(self) -> bool:
        """Whether it has an alarm limit."""
        return self.alarm_low is not None or self.alarm_high is not None

    def allows(self, value: float) -> bool:
        """Whether ``value`` is in range; NaN never is."""
        return self.low <= value <= self.high

    def describe_refusal(self, value: float) -> str:
        """Why ``value`` is not allowed, for an error message."""
        return f"{value:g} is outside {self.low:g} to {self.high:g} {self.unit}".rstrip()

    def max_step(self, period_s: float) -> float:
        """The largest change allowed in one control period."""
        return math.inf if self.max_rate is None else self.max_rate * period_s

    def limit(self, value: float, previous: float, period_s: float) -> float:
        """The nearest to ``value`` that range and rate allow, one period after ``previous``."""
        step = self.max_step(period_s)
        return min(max(value, previous - step, self.low), previous + step, self.high)


def with_role(tags: Iterable[Tag], *roles: Role) -> tuple[Tag, ...]:
    """The tags that have one of ``roles``, in their declared order."""
    return tuple(tag for tag in tags if tag.role in roles)


def visible_to_controllers(tags: Iterable[Tag]) -> tuple[Tag, ...]:
    """The tags that a sample holds, in their declared order."""
    return with_role(tags, Role.SENSOR, Role.ACTUATOR, Role.SETPOINT)


def scanned(tags: Iterable[Tag]) -> tuple[Tag, ...]:
    """The tags that a scan holds, in their declared order: all but the estimates."""
    return tuple(tag for tag in tags if tag.role is not Role.ESTIMATE)
