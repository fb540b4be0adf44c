"""What can go wrong with a sensor, an actuator or the link to a controller."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import PositiveFloat, model_validator

from plant_sim.settings import Settings
from plant_sim.tags import Quality, Role, Tag

SensorKind = Literal["bias", "drift", "noise", "spike", "sine", "frozen", "bad", "uncertain"]
ActuatorKind = Literal["stuck", "sticky", "slow"]
LinkKind = Literal["late", "drop", "close"]
_ROLES = dict.fromkeys(get_args(SensorKind), Role.SENSOR) | dict.fromkeys(
    get_args(ActuatorKind), Role.ACTUATOR
)


class Fault(Settings):
    """``tag`` may hold wildcards. What ``size`` measures depends on the kind."""

    kind: Literal[SensorKind, ActuatorKind, LinkKind]
    tag: str = ""
    size: float = 0.0
    period_s: PositiveFloat | None = None
    for_s: PositiveFloat | None = None

    @property
    def role(self) -> Role | None:
        """Of the tags that it can afflict; None for a fault of the link."""
        return _ROLES.get(self.kind)

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if bool(self.tag) != (self.role is not None):
            raise ValueError(f"'{self.kind}' {'needs a' if self.role else 'takes no'} tag")
        if self.kind in ("bias", "drift", "spike", "sine") and not self.size:
            raise ValueError(f"'{self.kind}' needs a size")
        if self.kind in ("noise", "sticky", "slow", "late") and self.size <= 0:
            raise ValueError(f"'{self.kind}' needs a size above 0")
        if self.kind == "drop" and not 0 <= self.size <= 1:
            raise ValueError("the size of 'drop' is a share, from 0 to 1")
        if self.kind == "sine" and self.period_s is None:
            raise ValueError("'sine' needs period_s")
        return self

    def targets(self, tags: Sequence[Tag]) -> list[str]:
        return [
            tag.name for tag in tags if tag.role is self.role and fnmatchcase(tag.name, self.tag)
        ]

    def __str__(self) -> str:
        size = f" of {self.size:g}" if self.size else ""
        return f"{self.tag or 'link'}: {self.kind}{size}"


def link_delay_s(faults: Sequence[Fault], random: np.random.Generator) -> float:
    """How late these faults make the next message; infinite if they drop it."""
    if any(f.kind == "drop" and random.random() < (f.size or 1) for f in faults):
        return math.inf
    return sum(fault.size for fault in faults if fault.kind == "late")


@dataclass
class ActiveFault:
    """``held`` has the frozen reading or the actuator's position, by tag."""

    fault: Fault
    began_s: float
    targets: list[str]
    held: dict[str, float] = field(default_factory=dict)
    spikes: int = 0


class Faults:
    """The faults now acting on a unit. They draw from a stream of their own."""

    def __init__(self, tags: Sequence[Tag], random: np.random.Generator) -> None:
        self._tags = tags
        self._index = {tag.name: index for index, tag in enumerate(tags)}
        self.random = random
        self.active: list[ActiveFault] = []

    def add(self, fault: Fault, now_s: float, positions: Mapping[str, float]) -> None:
        """``positions`` are where the actuators really are."""
        targets = fault.targets(self._tags)
        held = {name: positions[name] for name in targets if name in positions}
        self.active.append(ActiveFault(fault, now_s, targets, held))

    def expire(self, now_s: float) -> list[Fault]:
        """Remove and return those whose time is up; with infinity, all."""
        if not self.active:
            return []
        ended = [a for a in self.active if now_s >= a.began_s + (a.fault.for_s or math.inf)]
        self.active = [each for each in self.active if each not in ended]
        return [each.fault for each in ended]

    def spoil(
        self, measured: NDArray[np.float64], qualities: NDArray[np.uint8], now_s: float
    ) -> None:
        """Apply the sensors' faults to a scan, in place."""
        for each in self.active:
            if each.fault.role is not Role.SENSOR:
                continue
            places = [self._index[name] for name in each.targets]
            if each.fault.kind == "bad":
                measured[places], qualities[places] = math.nan, Quality.BAD
            elif each.fault.kind == "uncertain":
                qualities[places] = np.maximum(qualities[places], Quality.UNCERTAIN)
            elif each.fault.kind == "frozen":
                for name, place in zip(each.targets, places, strict=True):
                    if math.isfinite(measured[place]):
                        measured[place] = each.held.setdefault(name, float(measured[place]))
            else:
                measured[places] += self._error(each, now_s - each.began_s)
                for place in (place for place in places if self._tags[place].on_off):
                    measured[place] = self._tags[place].nearest(measured[place])

    def positions(self, commanded: Mapping[str, float], dt: float) -> dict[str, float]:
        """Where the actuators go over the next ``dt`` seconds, when told to go to ``commanded``."""
        positions = dict(commanded)
        for each in self.active:
            kind, size = each.fault.kind, each.fault.size
            for name in each.targets if each.fault.role is Role.ACTUATOR else ():
                gap = positions[name] - each.held[name]
                if kind == "slow":
                    each.held[name] -= gap * math.expm1(-dt / size)
                elif kind == "sticky" and abs(gap) > size:
                    each.held[name] = positions[name]
                tag, held = self._tags[self._index[name]], each.held[name]
                positions[name] = tag.nearest(held) if tag.on_off else held
        return positions

    @property
    def of_the_link(self) -> list[Fault]:
        return [each.fault for each in self.active if each.fault.role is None]

    def frame_delay_s(self) -> float:
        return link_delay_s(self.of_the_link, self.random) if self.active else 0.0

    def _error(self, each: ActiveFault, age_s: float) -> float | NDArray[np.float64]:
        size, period_s = each.fault.size, each.fault.period_s or math.inf
        match each.fault.kind:
            case "drift":
                return size * age_s
            case "noise":
                return size * self.random.standard_normal(len(each.targets))
            case "sine":
                return size * math.sin(2 * math.pi * age_s / period_s)
            case "spike":
                before, each.spikes = each.spikes, int(age_s / period_s) + 1
                return size * (each.spikes > before)
        return size
