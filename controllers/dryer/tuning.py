"""The settings of the dryer's NMPC and its estimator."""

from typing import Literal

from pydantic import Field

from plant_sim import Settings


class EstimatorTuning(Settings):
    """Errors and drifts are standard deviations. Those of the sensors come from their tags."""

    nodes: int = Field(default=6, ge=3, le=12)
    """The grid through the thickness."""
    transfer_error: float = Field(default=0.15, gt=0, le=1)
    """How far heat transfer, mass transfer and diffusivity may be off at first, as a fraction."""
    vapour_error: float = Field(default=0.15, gt=0, le=1)
    """The same for the vapour in the air."""
    feed_error: float = Field(default=0.01, gt=0, le=0.2)
    """The same for the feed's solvent per polymer."""
    drift: float = Field(default=0.01, gt=0, le=1)
    """How far those errors wander as film moves on by one point, as a share of their first size."""
    solvent_drift: float = Field(default=0.002, gt=0, le=1)
    """The model's error in a parcel's solvent from one point to the next, as a fraction."""
    temperature_drift_k: float = Field(default=0.05, gt=0)
    """Its error in film and air temperature."""
    upset_surprise: float = Field(default=4.0, gt=0)
    """Readings this many deviations more surprising than usual mean that conditions jumped."""


class DryerNmpcTuning(Settings):
    """What the NMPC aims for, and how hard it works."""

    objective: Literal["tracking", "energy"] = "tracking"
    """Hold the exit solvent at its target, or heat least with the target as an upper limit."""
    moves: int = Field(default=4, ge=1, le=18)
    """Free moves a zone. The last is held until all film then in the dryer has left."""
    move_weight: float = Field(default=0.02, gt=0)
    """The cost of a move, per K squared. A parcel 10% off its target costs 1."""
    evenness_weight: float = Field(default=0.0005, ge=0)
    """When tracking, the cost a sample of a zone's distance from the zones' mean, per K squared."""
    heating_price: float = Field(default=0.1, gt=0)
    """When saving energy, the cost a sample of each K in each zone."""
    solvent_margin: float = Field(default=0.04, ge=0, lt=1)
    """The share of the solvent limit that is kept in hand for noise and model error."""
    thickness_margin: float = Field(default=0.005, ge=0, lt=1)
    pressure_margin: float = Field(default=0.05, ge=0, lt=1)
    nodes: int = Field(default=3, ge=3, le=12)
    """The optimiser's grid through the thickness."""
    max_iterations: int = Field(default=100, ge=1)
    estimator: EstimatorTuning = EstimatorTuning()


class DryerNmpcFastTuning(DryerNmpcTuning):
    """The same, for a solver that can stop at any time."""

    deadline_s: float | None = Field(default=None, gt=0)
    """When the optimiser settles for its best plan so far. With one, a run may not repeat."""
