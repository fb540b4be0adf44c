"""The dry-granulation tablet line of Chindrus, Copot and Caruntu (2023)."""

from plant_sim.tablet_line.parameters import TabletLineParameters
from plant_sim.tablet_line.plant import TabletLine

__all__ = ["TabletLine", "TabletLineParameters"]
