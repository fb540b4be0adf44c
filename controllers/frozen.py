"""Finds sensors that still say Good but have stopped measuring."""

from collections.abc import Iterable

from controllers.controller import Sample
from controllers.signals import doubting
from plant_sim import Role, Tag

_REPEATS = 2


class FrozenSensors:
    """A sensor declared noisy that repeats itself to the last digit is not to be trusted."""

    def __init__(self, tags: Iterable[Tag]) -> None:
        self._names = [tag.name for tag in tags if tag.role is Role.SENSOR and tag.noise > 0]
        self._last: Sample | None = None
        self._repeats: dict[str, int] = {}
        self.names: list[str] = []
        """Those that were frozen at the last sample."""

    def screen(self, sample: Sample) -> Sample:
        """The sample, with Uncertain quality for those that have repeated twice."""
        last, self._last = self._last, sample
        if last is not None and last.time_s != sample.time_s:
            now, before = sample.values, last.values
            same = [name for name in self._names if now[name] == before[name]]
            self._repeats = {name: self._repeats.get(name, 0) + 1 for name in same}
        self.names = [
            n for n, count in self._repeats.items() if count >= _REPEATS and sample.is_good(n)
        ]
        return doubting(sample, self.names)
