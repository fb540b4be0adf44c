"""The tablet line's figures.

python -m benchmarks.controllers.tablet_line runs each controller through real processes, or with
  --hours 12    shows the hoppers' levels over a long run, in one process
  --tune        repeats the search that chose the default tunings
"""

import argparse

from benchmarks.controllers.tablet_line_tuning import errors, tune
from benchmarks.plant_sim.speed import plant_speed
from benchmarks.product import softplant_run, spread
from controllers.guard import Guard
from plant_sim.tablet_line import TabletLine, tags
from runtime import load_scenario
from runtime.loop.in_process import answer_sample
from runtime.loop.simulation import Simulation

CONTROLLERS = ("mpc", "lqi", "pid")
SETTLED_FROM_S = 1900


def measure(controller: str, seed: int) -> dict[str, float]:
    """The figures of one `softplant run`."""
    with softplant_run("tablet-line", "--controller", controller, "--seed", seed) as ran:
        run = ran.history("TabletLine")
    kpis, settled = run.summary["kpis"], run.sample_time_s >= SETTLED_FROM_S
    figures = {name: kpis[name] for name in ("off_spec_fraction", "out_of_bounds_fraction")}
    figures["fallbacks"] = run.summary["fallbacks"]
    figures |= {f"step {name} ms": run.summary["solve_ms"][name] for name in ("p50", "p99")}
    figures |= {f"nise {name}": kpis["nise"][name] for name in tags.BOUNDS if name in tags.TARGETS}
    for name, error in errors(run).items():
        figures[f"offset % {name}"] = 100 * abs(error[settled].mean()) / tags.NOMINAL[name]
    return figures


def compare(controller: str, seeds: range) -> None:
    runs = [measure(controller, seed) for seed in seeds]
    for name in runs[0]:
        values = [run[name] for run in runs]
        print(f"{controller:5}{name:36}{sum(values) / len(values):<12.3g}{spread(values)}")


def long_run(controller: str, hours: float) -> None:
    scenario = load_scenario("tablet-line", controller=controller)
    unit, events = scenario.units["TabletLine"], []
    guard = Guard(unit.build_controller())
    simulation = Simulation(unit, scenario.seed, 3600 * hours, events.append)
    while not simulation.finished:
        answer_sample(simulation, guard)
        simulation.advance()
    summary = simulation.scorecard.summary()
    figures = {name: value for name, value in summary["kpis"].items() if isinstance(value, float)}
    figures["alarms"] = sum(event.kind == "alarm" for event in events)
    figures["fallbacks"] = summary["fallbacks"]
    figures |= {f"step_{name}_ms": value for name, value in summary["solve_ms"].items()}
    print(controller, *(f"{name}={value:.3g}" for name, value in figures.items()), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--controllers", nargs="+", choices=CONTROLLERS, default=CONTROLLERS)
    parser.add_argument("--seeds", type=int, default=3, help="how many, counted from 0")
    parser.add_argument("--hours", type=float)
    parser.add_argument("--tune", action="store_true")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    if arguments.hours is not None and not arguments.hours > 0:
        parser.error("--hours must be positive")
    if not (arguments.tune or arguments.hours):
        print(f"the plant alone: {plant_speed(TabletLine(), 10_000):.0f} times real time")
    for controller in arguments.controllers:
        if arguments.tune:
            tune(controller)
        elif arguments.hours:
            long_run(controller, arguments.hours)
        else:
            compare(controller, range(arguments.seeds))


if __name__ == "__main__":
    main()
