"""A unit's set points, which step or ramp."""

from collections.abc import Iterable

from plant_sim import Role, Tag
from plant_sim.tags import with_role


class Setpoints:
    """``values`` holds them by tag name."""

    def __init__(self, tags: Iterable[Tag]) -> None:
        self.values = {t.name: float(t.initial or 0.0) for t in with_role(tags, Role.SETPOINT)}
        self.ramps: dict[str, tuple[float, float, float, float]] = {}

    def set(self, name: str, value: float) -> None:
        """Step, ending any ramp."""
        self.ramps.pop(name, None)
        self.values[name] = value

    def ramp(self, name: str, target: float, now_s: float, duration_s: float) -> None:
        if duration_s:
            self.ramps[name] = (self.values[name], target, now_s, duration_s)
        else:
            self.set(name, target)

    def follow_ramps(self, now_s: float) -> None:
        for name, (start, target, began_s, duration_s) in list(self.ramps.items()):
            if now_s >= began_s + duration_s:
                self.set(name, target)
            else:
                self.values[name] = start + (target - start) * (now_s - began_s) / duration_s
