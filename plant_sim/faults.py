"""What can go wrong with a sensor."""

import math
from typing import Literal, Self

from pydantic import PositiveFloat, model_validator

from plant_sim.settings import Settings


class Fault(Settings):
    """A fault of one tag. ``size`` is in the tag's unit."""

    tag: str
    kind: Literal["sine"]
    size: float = 0.0
    period_s: PositiveFloat | None = None

    @model_validator(mode="after")
    def _is_complete(self) -> Self:
        if self.period_s is None:
            raise ValueError("a sine needs period_s")
        return self

    def error_after(self, elapsed_s: float) -> float:
        """What it adds to the reading, this long after it began."""
        return self.size * math.sin(2 * math.pi * elapsed_s / (self.period_s or math.inf))
