"""Both schemes' tunings.

The defaults are printed by `python -m benchmarks.controllers.purification --tune`.
"""

from pydantic import Field, PositiveFloat

from controllers.linear import MpcTuning
from controllers.pid import PidGains
from plant_sim import Settings
from plant_sim.purification import tags

_SLAVE = PidGains(gain=4.42, integral_s=111.0, derivative_s=3.08)


class CascadeTuning(Settings):
    slave: PidGains = _SLAVE
    check_sensors: bool = True
    """Test redundant sensors against each other, and leave out one that disagrees."""


class PidTuning(CascadeTuning):
    """The gains hold for periods of up to 1 s, and are eased for longer ones."""

    saturation: PidGains = PidGains(gain=0.15, integral_s=25.0, derivative_s=5.0)
    gas: PidGains = PidGains(gain=0.7, integral_s=35.0, derivative_s=5.0)
    api: PidGains = PidGains(gain=-0.3, integral_s=70.0, derivative_s=20.0)
    holdup: PidGains = PidGains(gain=25.0, integral_s=30.0, derivative_s=3.0)


class MpcPidTuning(CascadeTuning):
    """Signals are named for their loop: saturation, gas, api and holdup."""

    step_s: float = Field(default=1.0, ge=0.25, le=10)
    """The MPC's own period, in which its horizon, moves and drifts count at any control period."""
    mpc: MpcTuning = MpcTuning(
        prediction_horizon=150,
        control_horizon=5,
        move_spacing=2.5,
        output_weights={
            "saturation": 1 / tags.NOMINAL[tags.SATURATION],
            "gas": 1 / tags.NOMINAL[tags.GAS],
            "api": 1 / tags.NOMINAL[tags.API_FRACTION],
            # The hold-up is not worth spoiling the product for.
            "holdup": 0.2 / tags.NOMINAL[tags.HOLDUP],
        },
        rate_weights={"saturation": 0.1, "gas": 0.01, "api": 30.0, "holdup": 0.006},
    )
    drift: dict[str, PositiveFloat] = Field(
        default={"saturation": 0.003, "gas": 0.05, "api": 3e-05, "holdup": 0.03}
    )
    """How far the observer expects each input's disturbance to move in a step."""
