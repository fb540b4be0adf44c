"""One closed loop of the dryer, timed. It runs on the first release too, so it stands alone.

python -P benchmarks/controllers/dryer_loop.py SCENARIO CONTROLLER SEED
"""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from unittest.mock import patch

import numpy as np

from controllers.dryer import DryerNmpc
from plant_sim.dryer import Dryer, layout
from plant_sim.dryer.parameters import AMBIENT_K
from runtime import load_scenario, simulate

try:
    from controllers.nonlinear import Nmpc, Sqp
except ImportError:  # Where the first release has them.
    from controllers.nmpc import Nmpc
    from controllers.sqp import Sqp


@contextmanager
def timed(kind: type, method: str) -> Iterator[list[float]]:
    """The seconds of each call of a method."""
    original, seconds = getattr(kind, method), []

    def timing(*arguments, **keywords):
        began = time.process_time()
        result = original(*arguments, **keywords)
        seconds.append(time.process_time() - began)
        return result

    with patch.object(kind, method, timing):
        yield seconds


def closed_loop_cost(result, tuning) -> float:
    """The optimiser's objective, without penalties, on what the true plant did at each sample."""
    sampled = result.time_s % Dryer.period_s == 0
    air = np.array([result.true[name][sampled] for name in layout.AIR_SETPOINT])
    cost = tuning.move_weight * (np.diff(air) ** 2).sum()
    if tuning.objective == "energy":
        return cost + tuning.heating_price * (air - AMBIENT_K).sum()
    errors = np.log(result.true[layout.EXIT_SOLVENT] / result.true[layout.TARGET])[sampled] / 0.1
    return cost + np.nansum(errors**2) + tuning.evenness_weight * ((air - air.mean(0)) ** 2).sum()


def run_loop(scenario: str, controller: str, seed: int) -> tuple[dict, dict]:
    """The times and the figures of one run."""
    loaded = load_scenario(scenario, seed=seed, controller=controller)
    with (
        timed(DryerNmpc, "__init__") as builds,
        timed(DryerNmpc, "step") as steps,
        timed(Nmpc if controller == "nmpc" else Sqp, "solve") as solves,
    ):
        result = simulate(loaded)["Dryer"]
    summary, tuning = result.summary, loaded.units["Dryer"].choices[controller].tuning
    times = {
        "optimiser, mean": np.mean(solves),
        "optimiser, median": np.median(solves),
        "optimiser, slowest": max(solves),
        "whole step, mean": np.mean(steps),
        "building, after imports": builds[0],
    }
    limited = ("max_exit_solvent", "max_liner_pressure_pa", "off_spec_fraction")
    return times, {
        "closed-loop cost": closed_loop_cost(result, tuning),
        **{name: summary["kpis"][name] for name in limited},
        "thickest film out, um": np.nanmax(result.true[layout.EXIT_THICKNESS]) * 1e6,
        "fallbacks and limited moves": summary["fallbacks"] + summary["limited_moves"],
    }


if __name__ == "__main__":
    print(json.dumps(run_loop(sys.argv[1], sys.argv[2], int(sys.argv[3]))))
