"""The purification train's figures over several seeds, through real processes.

python -m benchmarks.controllers.purification compares both schemes in both scenarios, or with
  --fit     shows the step tests' transfer functions and their quality
  --tune    repeats the search that chose the default tunings
"""

import argparse
from collections import defaultdict

import numpy as np

from benchmarks.controllers.purification_tuning import tune
from benchmarks.plant_sim.speed import plant_speed
from benchmarks.product import softplant_run, spread
from controllers.purification import PurificationMpcPid
from controllers.purification.step_tests import identify_train
from plant_sim.purification import Purification, PurificationParameters, tags

SCENARIOS = ("purification-tracking", "purification-disturbance")
SETTLED_FROM_S = 600
PUBLISHED = {
    "purification-tracking": {tags.SATURATION: 4.64, tags.GAS: 2.81, tags.API_FRACTION: 1.19},
    "purification-disturbance": {tags.SATURATION: 1.37, tags.GAS: 3.98},
}


def measure(scenario: str, controller: str, seed: int) -> dict[str, float]:
    """The figures of one `softplant run`."""
    with softplant_run(scenario, "--controller", controller, "--seed", seed) as ran:
        run, figures = ran.history("Purification"), {"wall_s": ran.wall_s}
    figures["step_p99_ms"] = run.summary["solve_ms"]["p99"]
    figures["fallbacks"] = run.summary["fallbacks"]
    for name, target in tags.TARGETS.items():
        error = np.abs(run.true[name] / run.true[target] - 1)[run.time_s >= SETTLED_FROM_S]
        figures[f"worst % {name}"] = 100 * error.max()
        figures[f"itae {name}"] = run.summary["kpis"]["itae"][name]
    return figures


def compare(scenario: str, seeds: range) -> None:
    mpc, pid = defaultdict(list), defaultdict(list)
    for seed in seeds:
        for controller, figures in (("mpc-pid", mpc), ("pid", pid)):
            for name, value in measure(scenario, controller, seed).items():
                figures[name].append(value)
    print(f"\n{scenario:48}{'mpc-pid':24}{'pid':24}{'pid/mpc-pid':16}published")
    for name in sorted(mpc):
        ratio = spread(np.divide(pid[name], mpc[name])) if name.startswith("itae") else ""
        published = PUBLISHED[scenario].get(name.removeprefix("itae "), "")
        print(
            f"{name:48}{spread(mpc[name]):24}{spread(pid[name]):24}{ratio:16}{published}",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seeds", type=int, default=3, help="how many, counted from 0")
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    if arguments.tune:
        tune()
    elif arguments.fit:
        slave = PurificationMpcPid.Tuning().slave
        print(identify_train(PurificationParameters(), slave, Purification.period_s).report())
    else:
        print(f"the plant alone: {plant_speed(Purification(), 20_000):.0f} times real time")
        compare(SCENARIOS[0], range(arguments.seeds))
        # It has no noise, so every seed gives the same run.
        compare(SCENARIOS[1], range(1))


if __name__ == "__main__":
    main()
