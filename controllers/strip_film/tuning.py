"""The settings of the strip film's NMPC and its estimator."""

from pydantic import Field

from plant_sim import Settings


class StripFilmNmpcTuning(Settings):
    """Errors and drifts are standard deviations, as fractions."""

    horizon: int = Field(default=3, ge=2, le=30)
    """In control periods."""
    nodes: int = Field(default=6, ge=3, le=12)
    """The grid through the thickness."""
    flux_margin: float = Field(default=0.01, ge=0, lt=1)
    """The share of the flux limit that is always kept in hand."""
    back_off_deviations: float = Field(default=2.0, ge=0, le=5)
    """So many deviations of the estimated transfer are kept in hand besides."""
    transfer_error: float = Field(default=0.15, gt=0, le=1)
    """How far the transfer coefficients may be off at first."""
    transfer_drift: float = Field(default=0.004, gt=0, le=1)
    """How far they wander in a sample."""
    diffusivity_error: float = Field(default=0.3, gt=0, le=1)
    thickness_error: float = Field(default=0.1, gt=0, le=1)
    """How far a new film's thickness may be off."""
    max_iterations: int = Field(default=100, ge=1)
