"""The lyophilizer's figures.

python -m benchmarks.controllers.lyo PART
  optimizer    the paper's two problems, by policies and by collocation
  loop         `softplant run` with the cake resistance 15% off either way
"""

import argparse
import statistics
import time

from benchmarks.controllers.lyo_collocation import collocate
from benchmarks.product import softplant_run
from controllers.lyo import Limits, optimize
from plant_sim.lyo import LyoParameters, tags

PROBLEMS = {"lyo-temperature": Limits(), "lyo-flux": Limits(240, 228, 260, 2.8e-7)}
SETTLED_S = 300


def compare_optimizers(intervals: int) -> None:
    for name, limits in PROBLEMS.items():
        costs = []
        for _ in range(7):
            began = time.process_time()
            schedule = optimize(LyoParameters(), limits)
            costs.append(time.process_time() - began)
        cost = statistics.median(costs)
        switches = ", ".join(f"{each / 3600:.4f}" for each in schedule.switch_times_s)
        print(f"{name}: policies {[*map(int, schedule.policies)]}, switching at {switches} h")
        print(f"  policies     {schedule.drying_time_s / 3600:.4f} h in {cost:.3f} s")
        drying_s, whole, solving = collocate(LyoParameters(), limits, intervals)
        print(
            f"  collocation  {drying_s / 3600:.4f} h ({drying_s / schedule.drying_time_s - 1:+.3%})"
            f" in {whole:.1f} s ({whole / cost:.0f}x); IPOPT alone {solving:.1f} s"
            f" ({solving / cost:.0f}x)",
            flush=True,
        )


def closed_loop(name: str, controller: str, factor: float, seed: int) -> str:
    options = ["--controller", controller, "--seed", seed]
    with softplant_run(name, *options, "--set", f"parameters.resistance_factor={factor}") as ran:
        run = ran.history("Lyo")
    kpis, limits = run.summary["kpis"], PROBLEMS[name]
    best_h = optimize(LyoParameters(resistance_factor=factor), limits).drying_time_s / 3600
    fastest = run.true[tags.SPEED][run.true[tags.ELAPSED] >= SETTLED_S].max()
    taken_h = kpis["drying_time_h"]
    return (
        f"{taken_h:.3f} h ({taken_h / best_h - 1:+.2%} on {best_h:.3f}),"
        f" {kpis['max_product_temperature_k'] - limits.product_k:+.3f} K on the limit,"
        f" {fastest:.3e} m/s, {run.summary['fallbacks']} fallbacks"
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("part", choices=("optimizer", "loop"))
    parser.add_argument("--intervals", type=int, default=40, help="of the collocation")
    parser.add_argument("--seeds", type=int, default=3, help="how many, counted from 0")
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.intervals) < 1:
        parser.error("--seeds and --intervals must be at least 1")
    if arguments.part == "optimizer":
        compare_optimizers(arguments.intervals)
        return
    # `fixed` reads no sensor, so every seed gives the same run.
    for controller, seed in [*(("policy", seed) for seed in range(arguments.seeds)), ("fixed", 0)]:
        for name in PROBLEMS:
            for factor in (0.85, 1.15):
                figures = closed_loop(name, controller, factor, seed)
                print(f"{name} {controller} x{factor} seed {seed}: {figures}", flush=True)


if __name__ == "__main__":
    main()
