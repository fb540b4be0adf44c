"""How fast a plant runs with no controller and no server."""

import time
from typing import Any

from plant_sim import Plant, Role


def plant_speed(plant: Plant[Any], seconds: int) -> float:
    """Times real time, stepped a second at a time with its actuators held."""
    held = {tag.name: tag.initial for tag in plant.tags() if tag.role is Role.ACTUATOR}
    began = time.perf_counter()
    for _ in range(seconds):
        plant.step(held, 1.0)
    return seconds / (time.perf_counter() - began)
