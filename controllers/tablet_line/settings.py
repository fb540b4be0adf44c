"""The tunings.

The searched defaults are printed by `python -m benchmarks.controllers.tablet_line --tune`.
"""

from pydantic import Field, NonNegativeFloat, PositiveFloat

from controllers.linear import LqiTuning, MpcTuning
from controllers.pid import PidGains
from plant_sim import Settings

# One over the error that matters in each output: about 1%, and less for density and mass.
OUTPUT_WEIGHTS = {
    "blend": 5.0,
    "api": 700.0,
    "density": 200.0,
    "ribbon": 5.0,
    "gap": 60.0,
    "tablets": 5.0,
    "hardness": 20.0,
    "mass": 700.0,
}


class InventoryTuning(Settings):
    level: PidGains = PidGains(gain=-8.0, integral_s=6400.0)
    """From a hopper's level to the kg/h drawn from it. It is slow: a hopper is there to buffer."""
    largest_trim_kg_h: PositiveFloat = 2.0
    override_band: float = Field(default=0.2, ge=0, le=0.5)
    """A level further than this from half full changes the blender's pace."""
    override_kg_h: NonNegativeFloat = 20.0
    """By this much for each unit of level beyond the band."""


class _LineTuning(Settings):
    inventory: InventoryTuning = InventoryTuning()


class CentralTuning(_LineTuning):
    drift: dict[str, PositiveFloat]
    """How far the observer expects each input's disturbance to move in a period."""


class PidTuning(_LineTuning):
    excipient_feeder: PidGains = PidGains(gain=14.0, integral_s=1.33)
    api_feeder: PidGains = PidGains(gain=14.2, integral_s=0.444)
    blend: PidGains = PidGains(gain=0.333, integral_s=115.0)
    api: PidGains = PidGains(gain=0.329, integral_s=116.0)
    density: PidGains = PidGains(gain=0.0811, integral_s=42.9)
    ribbon: PidGains = PidGains(gain=0.0356, integral_s=4.33)
    gap: PidGains = PidGains(gain=-6.99, integral_s=216.0)
    tablets: PidGains = PidGains(gain=0.355, integral_s=142.0)
    hardness: PidGains = PidGains(gain=-0.175, integral_s=189.0)
    mass: PidGains = PidGains(gain=0.801, integral_s=2.31)


class LineLqiTuning(CentralTuning):
    lqi: LqiTuning = LqiTuning(
        output_weights=OUTPUT_WEIGHTS,
        integral_weights={
            "blend": 0.34,
            "api": 26.9,
            "density": 14.8,
            "ribbon": 0.642,
            "gap": 8.15,
            "tablets": 0.556,
            "hardness": 5.0,
            "mass": 93.3,
        },
        input_weights={
            "blend": 0.0394,
            "api": 0.0442,
            "density": 71.8,
            "ribbon": 29.2,
            "gap": 12.5,
            "tablets": 3.29,
            "hardness": 139.0,
            "mass": 499.0,
        },
    )
    drift: dict[str, PositiveFloat] = Field(
        default={
            "blend": 0.862,
            "api": 0.609,
            "density": 0.000206,
            "ribbon": 0.0342,
            "gap": 0.000627,
            "tablets": 0.0169,
            "hardness": 0.00036,
            "mass": 0.00168,
        }
    )


class LineMpcTuning(CentralTuning):
    mpc: MpcTuning = MpcTuning(
        prediction_horizon=40,
        control_horizon=4,
        move_spacing=2.5,
        terminal_weight=True,
        output_weights=OUTPUT_WEIGHTS,
        rate_weights={
            "blend": 0.00253,
            "api": 0.00491,
            "density": 7.98,
            "ribbon": 1.08,
            "gap": 4.17,
            "tablets": 9.86,
            "hardness": 139.0,
            "mass": 126.0,
        },
    )
    drift: dict[str, PositiveFloat] = Field(
        default={
            "blend": 4.48,
            "api": 1.83,
            "density": 6.88e-05,
            "ribbon": 0.0022,
            "gap": 0.000209,
            "tablets": 0.00188,
            "hardness": 0.00012,
            "mass": 0.000324,
        }
    )
