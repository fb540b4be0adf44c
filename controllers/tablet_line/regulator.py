"""What the three schemes have in common: each brings eight outputs to reachable set points."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Situation:
    """One sample as a regulator sees it. All is by tag name, and in the tags' units."""

    dt: float
    """Since the last one."""
    readings: Mapping[str, float]
    """NaN where there is neither a sound sensor nor a stand-in."""
    positions: Mapping[str, float]
    """Where the actuators have been since the last one."""
    granule_density: float
    """That of the ribbon whose granules now reach the press."""
    feeders_follow: bool = True


class Regulator(ABC):
    def observe(self, now: Situation, is_first: bool) -> None:
        """Sees each sample once, before `start` or `step`, whoever moves the actuators."""

    @abstractmethod
    def start(self, now: Situation, setpoints: Mapping[str, float]) -> None:
        """Take over without a bump."""

    @abstractmethod
    def step(self, now: Situation, setpoints: Mapping[str, float]) -> dict[str, float]:
        """The next value of every actuator."""

    def feeds(self) -> dict[str, float]:
        """The feeders' set points, if it has any."""
        return {}
