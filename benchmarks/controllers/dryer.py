"""The dryer's figures over several seeds, for the NMPC and the PI.

python -m benchmarks.controllers.dryer                  all four scenarios
python -m benchmarks.controllers.dryer film-startup --seeds 10 --set units.Dryer.parameters.nodes=20
python -m benchmarks.controllers.dryer --tune-pi        the sweep that chose the PI's speed
"""

import argparse
import time
from collections.abc import Sequence

import numpy as np

from benchmarks.product import spread
from plant_sim.dryer import layout
from runtime import load_scenario, simulate

SCENARIOS = ("film-startup", "film-energy", "film-thickness", "film-continuous")
COMPARED = ("thickness_rmse_um", "heating_k", "off_spec_fraction")
PI_RATIOS = (0.5, 0.75, 1.0, 1.25, 1.5, 2.5)
PHASE_S = 10800
"""film-continuous has an event this often."""
SETTLED_S = 3600


def measure(scenario: str, controller: str, seed: int, overrides: Sequence[str]) -> dict:
    """The figures of one run."""
    began = time.perf_counter()
    loaded = load_scenario(scenario, seed=seed, controller=controller, overrides=overrides)
    result = simulate(loaded)["Dryer"]
    summary = result.summary
    figures = {name: value for name, value in summary["kpis"].items() if isinstance(value, float)}
    figures["max_exit_thickness_um"] = np.nanmax(result.true[layout.EXIT_THICKNESS]) * 1e6
    if scenario == "film-continuous":
        error = result.true[layout.EXIT_SOLVENT] - result.true[layout.TARGET]
        figures["worst_steady_offset"] = max(
            abs(error[(result.time_s >= end_s - SETTLED_S) & (result.time_s < end_s)].mean())
            for end_s in np.arange(PHASE_S, result.time_s[-1] + 1, PHASE_S)
        )
    return figures | {
        "fallbacks": summary["fallbacks"],
        "limited_moves": summary["limited_moves"],
        "step_p50_ms": summary["solve_ms"]["p50"],
        "step_p99_ms": summary["solve_ms"]["p99"],
        "run_s": time.perf_counter() - began,
    }


def compare(scenario: str, seeds: range, overrides: Sequence[str]) -> None:
    """Print the range of each figure over the seeds, and the NMPC's over the PI's, seed by seed."""
    nmpc, pid = ([measure(scenario, c, seed, overrides) for seed in seeds] for c in ("nmpc", "pid"))
    print(f"\n{scenario:24}{'nmpc':26}{'pid':26}nmpc/pid")
    for name in nmpc[0]:
        ours, theirs = ([run[name] for run in runs] for runs in (nmpc, pid))
        ratio = spread(np.divide(ours, theirs)) if name in COMPARED and all(theirs) else ""
        print(f"{name:24}{spread(ours, 4):26}{spread(theirs, 4):26}{ratio}", flush=True)


def tune_pi(seeds: range, overrides: Sequence[str]) -> None:
    print("closed_loop_ratio  mean off_spec_fraction on film-continuous")
    for ratio in PI_RATIOS:
        tuned = [*overrides, f"units.Dryer.tuning.pid.closed_loop_ratio={ratio}"]
        runs = [measure("film-continuous", "pid", seed, tuned) for seed in seeds]
        print(f"{ratio:<19}{np.mean([run['off_spec_fraction'] for run in runs]):.3f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenarios", nargs="*", default=SCENARIOS)
    parser.add_argument("--seeds", type=int, default=4, help="how many, counted from 0")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--tune-pi", action="store_true")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    if arguments.tune_pi:
        tune_pi(range(arguments.seeds), arguments.set)
        return
    for scenario in arguments.scenarios:
        compare(scenario, range(arguments.seeds), arguments.set)


if __name__ == "__main__":
    main()
