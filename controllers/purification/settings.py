"""Both schemes' tunings.

The defaults are printed by `python -m benchmarks.controllers.purification --tune`.
"""

from pydantic import Field, PositiveFloat

from controllers.linear import MpcTuning
from controllers.pid import PidGains
from plant_sim import Settings
from plant_sim.purification import tags

_SLAVE = PidGains(gain=4.42, integral_s=111.0, derivative_s=3.08)


class _CascadeTuning(Settings):
    slave: PidGains = _SLAVE


class PidTuning(_CascadeTuning):
    saturation: PidGains = PidGains(gain=0.0297, integral_s=4.55, derivative_s=15.5)
    gas: PidGains = PidGains(gain=0.104, integral_s=9.3, derivative_s=8.0)
    api: PidGains = PidGains(gain=-0.529, integral_s=37.3, derivative_s=48.5)
    holdup: PidGains = PidGains(gain=17.1, integral_s=4.67, derivative_s=2.02)


class MpcPidTuning(_CascadeTuning):
    """Signals are named for their loop: saturation, gas, api and holdup."""

    mpc: MpcTuning = MpcTuning(
        prediction_horizon=150,
        control_horizon=5,
        move_spacing=2.5,
        output_weights={
            "saturation": 1 / tags.NOMINAL[tags.SATURATION],
            "gas": 1 / tags.NOMINAL[tags.GAS],
            "api": 1 / tags.NOMINAL[tags.API_FRACTION],
            "holdup": 1 / tags.NOMINAL[tags.HOLDUP],
        },
        rate_weights={"saturation": 0.000854, "gas": 0.0644, "api": 9.83, "holdup": 0.000617},
    )
    drift: dict[str, PositiveFloat] = Field(
        default={"saturation": 1.61e-05, "gas": 0.00291, "api": 2.85e-06, "holdup": 0.00205}
    )
    """How far the observer expects each input's disturbance to move in a period."""
