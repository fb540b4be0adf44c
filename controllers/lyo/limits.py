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
        """As the operator has set them."""
        names = (tags.TEMPERATURE_LIMIT, tags.SHELF_LOW, tags.SHELF_HIGH, tags.SPEED_LIMIT)
        return cls(*(sample[name] for name in names))

    def describe(self, *, speed: bool) -> str:
        if speed:
            return f"the front speed limit of {self.front_speed:g} m/s"
        return f"the product temperature limit of {self.product_k:g} K"

    def not_held(self, *, speed: bool) -> LimitError:
        return LimitError(
            f"{self.describe(speed=speed)} cannot be held, "
            f"even at the shelf's lower limit of {self.shelf_low_k:g} K"
        )

    def too_slow(self, cause: str = "") -> LimitError:
        cause = cause or f"the shelf's upper limit of {self.shelf_high_k:g} K"
        return LimitError(f"{cause} keeps the load from drying in {LONGEST_DRYING_S / 3600:.0f} h")

    def check_load(self, vial: Vial) -> None:
        """Refuse what no shelf temperature can mend."""
        limit, loaded = self.describe(speed=False), vial.parameters.initial_temperature
        if vial.saturation(self.product_k) <= vial.pressure:
            raise LimitError(f"ice does not sublime into {vial.pressure:g} Pa below {limit}")
        if loaded > self.product_k:
            raise LimitError(f"the load starts at {loaded:g} K, above {limit}")
