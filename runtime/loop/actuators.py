"""The limits between what is asked of the actuators and what the plant gets."""

from collections.abc import Iterable, Mapping

from plant_sim import Role, Tag
from plant_sim.tags import with_role

# An actuator with no rate limit of its own crosses its range in this many periods to go safe.
_SAFE_RAMP_PERIODS = 10
# A move past the rate limit by less than this share of the range is a solver's rounding.
_RATE_TOLERANCE = 1e-5


class Actuators:
    """Follows demands as fast as each tag's rate limit allows, counted from the last sample."""

    def __init__(self, tags: Iterable[Tag], period_s: float) -> None:
        self.tags = with_role(tags, Role.ACTUATOR)
        self._period_s = period_s
        self._with_rates = [tag for tag in self.tags if tag.max_rate is not None]
        self.demanded = {tag.name: float(tag.initial or 0.0) for tag in self.tags}
        self.applied = dict(self.demanded)
        self.at_sample = dict(self.demanded)

    def mark_sample(self) -> None:
        """Begin a control period, with its new allowance of movement."""
        self.at_sample = dict(self.applied)

    def demand(self, moves: Mapping[str, float]) -> bool:
        """Ask for values that are in range. Returns whether the rate limit will hold any back."""
        self.demanded |= moves
        return any(
            abs(self._reachable(tag) - moves[tag.name]) > _RATE_TOLERANCE * (tag.high - tag.low)
            for tag in self._with_rates
            if tag.name in moves
        )

    def hold(self) -> None:
        """Stop where they are."""
        self.demanded = dict(self.applied)

    def step_toward_safe(self) -> None:
        """Ask for one period's worth of the way to the safe values."""
        for tag in self.tags:
            if tag.safe is not None:
                step = tag.max_step(self._period_s)
                if tag.max_rate is None and not tag.on_off:
                    step = (tag.high - tag.low) / _SAFE_RAMP_PERIODS
                now = self.applied[tag.name]
                self.demanded[tag.name] = min(max(tag.safe, now - step), now + step)

    @property
    def are_safe(self) -> bool:
        return all(tag.safe in (None, self.applied[tag.name]) for tag in self.tags)

    def apply(self) -> dict[str, float]:
        """The values for the plant's next step."""
        self.applied = {tag.name: self._reachable(tag) for tag in self.tags}
        return dict(self.applied)

    def _reachable(self, tag: Tag) -> float:
        return tag.limit(self.demanded[tag.name], self.at_sample[tag.name], self._period_s)
