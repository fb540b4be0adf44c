"""The optimizer's answer."""

from dataclasses import dataclass
from enum import IntEnum

from plant_sim.lyo.vial import Array


class Policy(IntEnum):
    """What sets the shelf temperature. 1 to 3 are numbered as in the paper."""

    COLDEST_SHELF = 0
    WARMEST_SHELF = 1
    TEMPERATURE = 2
    SPEED = 3


@dataclass(frozen=True)
class Schedule:
    """The fastest cycle. Arrays have one value for each of ``time_s``, which repeats a switch."""

    policies: tuple[Policy, ...]
    switch_times_s: tuple[float, ...]
    """When each policy but the first begins."""
    drying_time_s: float
    time_s: Array
    shelf_k: Array
    ice_k: Array
    """A row for each time, from the front to the bottom."""
    front_m: Array
    front_speed: Array
