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
    level: PidGains = PidGains(gain=-40.0, integral_s=3000.0)
    """From a hopper's level to the kg/h drawn from it."""
    largest_trim_kg_h: PositiveFloat = 2.0
    override_band: float = Field(default=0.2, ge=0, le=0.5)
    """A level further than this from half full changes the blender's pace."""
    override_kg_h: NonNegativeFloat = 20.0
    """By this much for each unit of level beyond the band."""


class LineTuning(Settings):
    inventory: InventoryTuning = InventoryTuning()


class CentralTuning(LineTuning):
    drift: dict[str, PositiveFloat]
    """How far the observer expects each input's disturbance to move in a second."""


class PidTuning(LineTuning):
    """At a period other than 1 s, a gain that would leave too little margin is lowered."""

    excipient_feeder: PidGains = PidGains(gain=3.5, integral_s=0.842)
    api_feeder: PidGains = PidGains(gain=1.77, integral_s=0.387)
    blend: PidGains = PidGains(gain=0.44, integral_s=57.5)
    api: PidGains = PidGains(gain=0.66, integral_s=58.0)
    density: PidGains = PidGains(gain=0.178, integral_s=0.67)
    ribbon: PidGains = PidGains(gain=0.0297, integral_s=3.28, setpoint_weight=0.25)
    gap: PidGains = PidGains(gain=-7.58, integral_s=19.9, setpoint_weight=0.833)
    tablets: PidGains = PidGains(gain=1.18, integral_s=13.5, setpoint_weight=0.833)
    hardness: PidGains = PidGains(gain=-0.207, integral_s=11.8, setpoint_weight=0.5)
    mass: PidGains = PidGains(gain=0.801, integral_s=3.0)


class LineLqiTuning(CentralTuning):
    lqi: LqiTuning = LqiTuning(
        feedforward=True,
        output_weights=OUTPUT_WEIGHTS,
        integral_weights={
            "blend": 0.442,
            "api": 53.8,
            "density": 22.4,
            "ribbon": 0.642,
            "gap": 8.15,
            "tablets": 0.556,
            "hardness": 3.79,
            "mass": 123.0,
        },
        input_weights={
            "blend": 0.0676,
            "api": 0.177,
            "density": 71.8,
            "ribbon": 29.2,
            "gap": 25.0,
            "tablets": 6.58,
            "hardness": 278.0,
            "mass": 499.0,
        },
    )
    drift: dict[str, PositiveFloat] = Field(
        default={
            "blend": 0.862,
            "api": 0.609,
            "density": 0.000412,
            "ribbon": 0.0684,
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
            "blend": 0.00506,
            "api": 0.00491,
            "density": 31.9,
            "ribbon": 1.08,
            "gap": 4.17,
            "tablets": 2.46,
            "hardness": 139.0,
            "mass": 63.0,
        },
    )
    drift: dict[str, PositiveFloat] = Field(
        default={
            "blend": 2.24,
            "api": 3.05,
            "density": 0.0011,
            "ribbon": 0.00167,
            "gap": 0.00221,
            "tablets": 0.015,
            "hardness": 0.00096,
            "mass": 0.000324,
        }
    )
