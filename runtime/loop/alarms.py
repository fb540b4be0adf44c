"""A unit's alarms: on what it publishes, on its true state, and from its controller."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

from plant_sim import Role, Tag
from plant_sim.tags import scanned
from runtime.loop.records import Scan, State
from runtime.loop.supervision import LimitWatch, TargetWatch
from runtime.scenarios.scenario import Unit

BAD_SENSOR = "BadSensor"
MODEL_RANGE = "ModelRange"
PRODUCT_LIMIT = "ProductLimit"
OFF_TARGET = "OffTarget"
SUSPECT_SENSOR = "SuspectSensor"
ACTUATOR_NOT_FOLLOWING = "ActuatorNotFollowing"
TARGET_UNREACHABLE = "TargetUnreachable"

# How each begins when raised, and what is said when it clears.
WORDS = {
    BAD_SENSOR: ("not Good", "all sensors are Good again"),
    MODEL_RANGE: ("the simulation cannot be trusted", "the plant is within its model's range"),
    PRODUCT_LIMIT: ("beyond the product's limits", "the product is within its limits"),
    OFF_TARGET: ("off target for too long", "every value is on target"),
    SUSPECT_SENSOR: ("the controller distrusts", "the controller trusts every sensor again"),
    ACTUATOR_NOT_FOLLOWING: ("not following the controller", "every actuator follows again"),
    TARGET_UNREACHABLE: ("cannot be reached", "every target can be reached"),
}
_OF_THE_CONTROLLER = {
    Role.SENSOR: SUSPECT_SENSOR,
    Role.ACTUATOR: ACTUATOR_NOT_FOLLOWING,
    Role.SETPOINT: TARGET_UNREACHABLE,
}
# An alarm clears this share of the range inside its limit, so that noise does not make it chatter.
_HYSTERESIS = 0.02
_NAMES_SHOWN = 3
# The share of a tag's range by which an integrator's rounding may pass it.
_ROUNDING = 1e-6


def controllers_alarms(tags: Sequence[Tag], names: Collection[str]) -> dict[str, str]:
    """The messages, by alarm. The role of each tag that is named says which alarm it raises."""
    messages = {}
    for role, alarm in _OF_THE_CONTROLLER.items() if names else ():
        if named := [tag.name for tag in tags if tag.role is role and tag.name in names]:
            messages[alarm] = f"{WORDS[alarm][0]}: {', '.join(named)}"
    return messages


def side_of(message: str) -> str:
    """High or Low, from the message of an alarm on a tag's limits."""
    return message.rpartition(" ")[2].capitalize()


class Alarms:
    """``active`` holds each raised alarm's message, by its tag's name or its key in `WORDS`."""

    def __init__(self, unit: Unit, note: Callable[[str, str], None]) -> None:
        """``note`` is told the kind and the message of each change."""
        self._tags, self._note = scanned(unit.tags), note
        self._limited = [(index, tag) for index, tag in enumerate(self._tags) if tag.has_alarm]
        low, high = np.array([(tag.low, tag.high) for tag in self._tags]).reshape(-1, 2).T
        self._lowest, self._highest = (
            low - _ROUNDING * (high - low),
            high + _ROUNDING * (high - low),
        )
        self._targets, self._limits = TargetWatch(unit), LimitWatch(unit)
        self.active: dict[str, str] = {}

    def review(self, scan: Scan, true: Mapping[str, float], outside_model: str) -> None:
        """``true`` has the scan's true values by name."""
        for index, tag in self._limited:
            if not math.isnan(value := float(scan.measured[index])):
                self._set(tag.name, self._beyond_limit(tag, value), f"{tag.name} is normal")
        # A sensor with nothing to measure, as in an empty dryer, has not failed.
        is_doubted = np.count_nonzero(scan.qualities)
        failed = self._few((scan.qualities > 0) & np.isfinite(scan.true)) if is_doubted else ""
        self._name(BAD_SENSOR, failed)
        if not outside_model:
            outside = self._few((scan.true < self._lowest) | (scan.true > self._highest))
            outside_model = outside and f"{outside} left the declared range"
        self._name(MODEL_RANGE, outside_model)
        self._name(PRODUCT_LIMIT, ", ".join(self._limits.broken(true)))
        self._name(OFF_TARGET, ", ".join(self._targets.overdue(true)))

    def set_the_controllers(self, names: Collection[str]) -> None:
        raised = controllers_alarms(self._tags, names)
        for alarm in _OF_THE_CONTROLLER.values():
            self._set(alarm, raised.get(alarm, ""), WORDS[alarm][1])

    def save(self) -> State:
        watches = [self._targets.save(), self._limits.save()]
        return {"alarms": dict(self.active), "watches": watches}

    def restore(self, state: Mapping[str, Any]) -> None:
        self.active = state["alarms"]
        targets, limits = state.get("watches", ({}, {}))
        self._targets.restore(targets)
        self._limits.restore(limits)

    def _name(self, alarm: str, subject: str) -> None:
        opening, all_clear = WORDS[alarm]
        self._set(alarm, subject and f"{opening}: {subject}", all_clear)

    def _set(self, name: str, message: str, all_clear: str) -> None:
        if message != self.active.get(name, ""):
            self.active.pop(name, None)
            if message:
                self.active[name] = message
            self._note("alarm" if message else "cleared", message or all_clear)

    def _few(self, chosen: Any) -> str:
        places: Sequence[int] = chosen.nonzero()[0].tolist()
        if not places:
            return ""
        names = ", ".join(self._tags[place].name for place in places[:_NAMES_SHOWN])
        more = len(places) - _NAMES_SHOWN
        return f"{names} and {more} more" if more > 0 else names

    def _beyond_limit(self, tag: Tag, value: float) -> str:
        low, high = f"{tag.name} is low", f"{tag.name} is high"
        band, before = _HYSTERESIS * (tag.high - tag.low), self.active.get(tag.name)
        if tag.alarm_low is not None and tag.alarm_high is not None:
            # Between narrow limits, it must still clear at the middle.
            band = min(band, (tag.alarm_high - tag.alarm_low) / 4)
        if tag.alarm_low is not None and value <= tag.alarm_low + band * (before == low):
            return low
        if tag.alarm_high is not None and value >= tag.alarm_high - band * (before == high):
            return high
        return ""
