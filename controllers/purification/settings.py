"""Both schemes' tunings.

The defaults are printed by `python -m benchmarks.controllers.purification --tune`.
"""

from pydantic import Field, PositiveFloat

from controllers.linear import MpcTuning
from controllers.pid import PidGains
from plant_sim import Settings
from plant_sim.purification import tags

_SLAVE = PidGains(gain=6.7, integral_s=63.5, derivative_s=6.6, derivative_filter=0.435)


class CascadeTuning(Settings):
    slave: PidGains = _SLAVE
    check_sensors: bool = True
    """Test redundant sensors against each other, and leave out one that disagrees."""


class PidTuning(CascadeTuning):
    """The gains hold for periods of up to 1 s, and are eased for longer ones."""

    saturation: PidGains = PidGains(
        gain=0.1, integral_s=14.4, derivative_s=20.0, derivative_filter=0.758
    )
    gas: PidGains = PidGains(
        gain=0.402, integral_s=17.5, derivative_s=0.312, derivative_filter=0.125
    )
    api: PidGains = PidGains(gain=-0.46, integral_s=70.0, derivative_s=23.0, derivative_filter=2.0)
    holdup: PidGains = PidGains(
        gain=18.9, integral_s=9.9, derivative_s=6.0, derivative_filter=0.125
    )


class MpcPidTuning(CascadeTuning):
    """Signals are named for their loop: saturation, gas, api and holdup."""

    step_s: float = Field(default=1.0, ge=0.25, le=10)
    """The MPC's own period, in which its horizon, moves and drifts count at any control period."""
    mpc: MpcTuning = MpcTuning(
        prediction_horizon=150,
        control_horizon=8,
        move_spacing=2.0,
        output_weights={
            "saturation": 1 / tags.NOMINAL[tags.SATURATION],
            "gas": 1 / tags.NOMINAL[tags.GAS],
            "api": 1 / tags.NOMINAL[tags.API_FRACTION],
            # The hold-up is not worth spoiling the product for.
            "holdup": 0.2 / tags.NOMINAL[tags.HOLDUP],
        },
        rate_weights={"saturation": 0.115, "gas": 0.01, "api": 60.0, "holdup": 0.0015},
    )
    drift: dict[str, PositiveFloat] = Field(
        default={"saturation": 0.0015, "gas": 0.0189, "api": 6e-05, "holdup": 0.12}
    )
    """How far the observer expects each input's disturbance to move in a step."""
