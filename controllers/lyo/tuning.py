"""The policy controller's settings."""

from pydantic import Field

from plant_sim import Settings


class PolicyTuning(Settings):
    """The back-off from the limits, and how far the estimator trusts its model."""

    back_off_k: float = Field(default=0.05, ge=0, le=5)
    back_off_deviations: float = Field(default=2.0, ge=0, le=10)
    """Standard deviations of the estimated bottom temperature, added to ``back_off_k``."""
    speed_back_off: float = Field(default=0.01, ge=0, le=0.5)
    """A share of the speed limit."""
    resistance_deviation: float = Field(default=0.2, gt=0, le=1)
    heat_transfer_deviation: float = Field(default=0.1, gt=0, le=1)
    """Both are relative, at the start of a load."""
    drift_per_root_hour: float = Field(default=0.02, gt=0, le=1)
    """The relative random walk of both."""
    replan_s: float = Field(default=1800.0, ge=60)
    """How often the optimizer forecasts the rest of the load."""
