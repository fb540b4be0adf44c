"""Whether the target can be reached, and what to aim at when the thickness limit comes first."""

from typing import NamedTuple

from controllers.dryer.model import Conditions, WebModel
from controllers.watching import Latch
from plant_sim.dryer import layout
from plant_sim.dryer.results import dryer_requirements
from plant_sim.drying import Value

_LEAST_SOLVENT = 1e-3
_INTERVALS_AT_A_LIMIT = 4
# Longer than it takes to clear the dryer of film that an upset has spoiled.
_RESIDENCES_OFF_TARGET = 2


class Aim(NamedTuple):
    """What film should leave with, margins and all."""

    solvent: Value
    thickest_m: Value


def thickest_allowed(model: WebModel, margin: float) -> float:
    """In metres, less this share of the limit."""
    return model.parameters.specification.max_thickness_um * 1e-6 * (1 - margin)


def wettest_allowed(model: WebModel, conditions: Conditions, thickest_m: float) -> float:
    """The solvent at which the film now being cast would be that thick."""
    ratio = max(thickest_m / model.fresh(conditions).dry_thickness - 1, 0.0)
    return max(float(model.film.material.mass_fraction(ratio)), _LEAST_SOLVENT)


class Reach:
    """A target that is missed is out of reach: soon if a limit is in the way, else in the end."""

    def __init__(self, model: WebModel) -> None:
        self._band = dryer_requirements(model.parameters).bands[layout.TARGET]
        soon_s = _INTERVALS_AT_A_LIMIT * model.interval_s
        self._blocked = Latch(soon_s, soon_s)
        self._missed = Latch(_RESIDENCES_OFF_TARGET * model.parameters.residence_s, soon_s)

    def side(self, solvent: float, target: float) -> int:
        """1 for film that is too wet, -1 for too dry, and otherwise 0."""
        low, high = self._band.around(target)
        if self.alarms():  # So that a value at the band's edge does not make the alarm chatter.
            low, high = (low + target) / 2, (high + target) / 2
        return int(solvent > high) - int(solvent < low)

    def update(self, dt: float, *, is_blocked: bool, is_missed: bool = False) -> None:
        self._blocked.update(is_blocked, dt)
        self._missed.update(is_missed, dt)

    def alarms(self) -> list[str]:
        """The target, if it is out of reach."""
        return [layout.TARGET] if self._blocked.is_on or self._missed.is_on else []
