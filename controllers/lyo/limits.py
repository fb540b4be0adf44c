"""What a drying cycle must respect."""

import math
from dataclasses import dataclass

from controllers.controller import Sample, SolveError
from plant_sim.lyo import tags
from plant_sim.lyo.vial import Vial

LONGEST_DRYING_S = 2e6
# With no cake yet, a load can sublime too fast whatever the shelf does.
SETTLING_S = 120.0


class LimitError(SolveError):
    """The limits cannot be met. The message says which."""

    def __init__(self, message: str, *setpoints: str) -> None:
        super().__init__(message)
        self.setpoints = setpoints
        """The tags of those limits."""


@dataclass(frozen=True)
class Limits:
    """The defaults are the paper's Problem 1."""

    product_k: float = 243.0
    shelf_low_k: float = 228.0
    shelf_high_k: float = 273.0
    front_speed: float = math.inf
    """m/s."""

    def __post_init__(self) -> None:
        for name in ("product_k", "shelf_low_k", "shelf_high_k"):
            if not 150 <= (value := getattr(self, name)) <= 400:
                raise LimitError(f"{name} must be 150 to 400 K, not {value:g}")
        if not self.front_speed > 0:
            raise LimitError(f"front_speed must be positive, not {self.front_speed:g}")
        if self.shelf_low_k > self.shelf_high_k:
            raise LimitError(
                f"the shelf's lower limit, {self.shelf_low_k:g} K, "
                f"is above its upper limit, {self.shelf_high_k:g} K"
            )

    @classmethod
    def of(cls, sample: Sample) -> "Limits":
        """As the operator has set them, but for a lower limit of the shelf that `conflicts`."""
        low, high = sample[tags.SHELF_LOW], sample[tags.SHELF_HIGH]
        low = min(cls.shelf_low_k, high) if conflicts(sample) else low
        return cls(sample[tags.TEMPERATURE_LIMIT], low, high, sample[tags.SPEED_LIMIT])

    def describe(self, *, speed: bool) -> str:
        if speed:
            return f"the front speed limit of {self.front_speed:g} m/s"
        return f"the product temperature limit of {self.product_k:g} K"

    def not_held(self, *, speed: bool) -> LimitError:
        return LimitError(
            f"{self.describe(speed=speed)} cannot be held, "
            f"even at the shelf's lower limit of {self.shelf_low_k:g} K",
            tags.SPEED_LIMIT if speed else tags.TEMPERATURE_LIMIT,
        )

    def too_slow(self, cause: str = "", setpoint: str = tags.SHELF_HIGH) -> LimitError:
        cause = cause or f"the shelf's upper limit of {self.shelf_high_k:g} K"
        hours = LONGEST_DRYING_S / 3600
        return LimitError(f"{cause} keeps the load from drying in {hours:.0f} h", setpoint)

    def check_load(self, vial: Vial) -> None:
        """Refuse what no shelf temperature can mend."""
        limit, loaded = self.describe(speed=False), vial.parameters.initial_temperature
        if vial.saturation(self.product_k) <= vial.pressure:
            raise LimitError(
                f"ice does not sublime into {vial.pressure:g} Pa below {limit}",
                tags.TEMPERATURE_LIMIT,
            )
        if loaded > self.product_k:
            raise LimitError(
                f"the load starts at {loaded:g} K, above {limit}", tags.TEMPERATURE_LIMIT
            )


def conflicts(sample: Sample) -> set[str]:
    """The shelf's lower limit, if it is above the upper one. Obeying it would melt the load."""
    return {tags.SHELF_LOW} if sample[tags.SHELF_LOW] > sample[tags.SHELF_HIGH] else set()
