"""The dryer's optimiser, filter and simulator, each beside its baseline. Times are CPU times.

python -m benchmarks.controllers.dryer_speed                      every row
python -m benchmarks.controllers.dryer_speed nmpc --seeds 3       one of nmpc, ukf and plant
"""

import argparse
import json
import os
import subprocess
import sys
import time
from itertools import product
from unittest.mock import patch

import numpy as np

from benchmarks.controllers import dryer_loop
from benchmarks.controllers.dryer import SCENARIOS
from benchmarks.controllers.dryer_baselines import ParcelOde, PointByPointUkf
from benchmarks.controllers.dryer_loop import timed
from benchmarks.released import first_release
from controllers import Sample, Setup
from controllers.dryer.estimator import WebEstimator
from controllers.dryer.model import WebModel
from controllers.dryer.native_film import NativeFilm
from controllers.dryer.tuning import EstimatorTuning
from controllers.nonlinear.ukf import Ukf
from plant_sim import Role
from plant_sim.dryer import Dryer, layout
from plant_sim.drying import Film, Parcel

AIR = np.full(layout.ZONES, 339.3)
MOVED = AIR + np.array([5.0, -5.0, 5.0])
TOLERANCES = (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)
UKF_STEPS = 4
NEW_SCENARIOS = ("film-thickness",)
STEP = "whole step, mean"


def row(name: str, ours_s: float, baseline_s: float) -> None:
    figures = f"{ours_s * 1e3:10.2f} ms{baseline_s * 1e3:10.1f} ms{baseline_s / ours_s:8.1f}x"
    print(f"  {name:34}{figures}", flush=True)


def heaters(air: np.ndarray) -> dict[str, float]:
    return dict(zip(layout.AIR_SETPOINT, air.tolist(), strict=True))


def full_dryer() -> Dryer:
    dryer = Dryer()
    dryer.step(heaters(AIR), dryer.parameters.residence_s + 2 * dryer.period_s)
    return dryer


def run_loop(scenario: str, controller: str, seed: int, **environment: str) -> list[dict]:
    """The times and the figures of a run in a process of its own."""
    done = subprocess.run(
        [sys.executable, "-P", dryer_loop.__file__, scenario, controller, str(seed)],
        env=os.environ | environment,
        stdout=subprocess.PIPE,
        check=True,
    )
    return json.loads(done.stdout)


def compare(title: str, ours: list[dict], baseline: list[dict]) -> None:
    print(title)
    for name, seconds in baseline[0].items():
        row(name, ours[0][name], seconds)
    for name, figure in baseline[1].items():
        change = f"{ours[1][name] / figure - 1:+9.2%}" if figure else ""
        print(f"  {name:34}{ours[1][name]:13.5g}{figure:13.5g}{change}")


def nmpc_rows(seeds: range) -> None:
    with first_release() as released:
        for scenario, seed in product(SCENARIOS, seeds):
            fast, title = run_loop(scenario, "nmpc-fast", seed), f"{scenario}, seed {seed}"
            compare(f"{title}: nmpc-fast, then nmpc", fast, run_loop(scenario, "nmpc", seed))
            if scenario not in NEW_SCENARIOS:
                first = run_loop(scenario, "nmpc", seed, **released)
                compare(f"{title}: nmpc-fast, then the first release's nmpc", fast, first)
                plain = run_loop(scenario, "nmpc-fast", seed, SOFTPLANT_NO_COMPILE="1")
                row("whole step, not compiled", plain[0][STEP], first[0][STEP])


def ukf_rows(seeds: range) -> None:
    dryer, random, samples = full_dryer(), np.random.default_rng(seeds[0]), []
    tags = {tag.name: tag for tag in dryer.tags()}
    for step in range(UKF_STEPS + 1):
        truth = dryer.step(heaters(MOVED), dryer.period_s)
        sensors = (tag for tag in tags.values() if tag.role == Role.SENSOR)
        values = {tag.name: random.normal(truth[tag.name], tag.noise) for tag in sensors}
        samples.append(Sample(step * dryer.period_s, values | heaters(MOVED)))

    tuning, times, estimates = EstimatorTuning(), [], []
    setup = Setup(tags, dryer.parameters, tuning, dryer.period_s)
    for kind, film in ((Ukf, NativeFilm), (PointByPointUkf, Film)):
        estimator = WebEstimator(WebModel(dryer.parameters, tuning.nodes, film), setup, tuning)
        with patch("controllers.dryer.estimator.Ukf", kind), timed(WebEstimator, "update") as taken:
            for sample in samples:
                estimator.update(sample)
        times.append(np.mean(taken[1:]))  # The first sample has no prediction.
        estimates.append(list(estimator.estimates().values()))
    print("UKF: ours, then filterpy sigma point by sigma point")
    row("step", *times)
    print(f"  estimates differ by at most {np.abs(np.divide(*estimates) - 1).max():.1g} of each")


def plant_rows(_: range) -> None:
    print("Plant: ours, then BDF parcel by parcel. Errors are the worst parcel's, against LSODA.")
    # BDF gains from a long step, so it gets a whole control period as well as one scan.
    for dt in (Dryer.scan_s, Dryer.period_s):
        plant_row(dt)


def plant_row(dt: float) -> None:
    dryer = full_dryer()
    before = dryer.save()
    with timed(Dryer, "advance") as taken:
        for _ in range(20):
            dryer.restore(before)
            dryer.advance(heaters(MOVED), dt)
    web, ode = (
        np.transpose(before["web"]),
        ParcelOde(dryer.parameters, np.array(before["air"]), MOVED),
    )
    pitch_s = dryer.parameters.residence_s / (len(web) - 1)
    passed = round(dt / pitch_s)

    def integrate(rtol: float, method: str = "BDF") -> np.ndarray:
        # BDF is spared the parcels that are cast or leave during the step.
        staying = enumerate(web[:-passed])
        return np.array([ode.travel(one, at * pitch_s, dt, rtol, method) for at, one in staying]).T

    exact = Parcel.from_flat(integrate(1e-8, "LSODA"))

    def errors(flat: np.ndarray) -> np.ndarray:
        found = Parcel.from_flat(flat)
        solvent = ode.film.solvent(found) / ode.film.solvent(exact) - 1
        return np.abs([solvent, found.temperature - exact.temperature]).max(axis=1)

    ours = errors(np.array(dryer.save()["web"])[:, passed:])
    tried = []
    for rtol in TOLERANCES:
        began = time.process_time()
        try:
            theirs = errors(integrate(rtol))
        except ValueError:  # So loose that the solvent went negative.
            continue
        tried.append((rtol, time.process_time() - began, theirs))
        if theirs[0] <= ours[0]:
            break
    # Equal accuracy lies between the last two.
    for rtol, baseline_s, theirs in tried[-2:]:
        row(f"{dt:g} s, BDF at rtol {rtol:g}", np.mean(taken), baseline_s)
        for name, *pair in zip(
            ("relative error in solvent", "error in K"), ours, theirs, strict=True
        ):
            print(f"    {name:32}{pair[0]:13.2g}{pair[1]:13.2g}")


def main() -> None:
    groups = {"nmpc": nmpc_rows, "ukf": ukf_rows, "plant": plant_rows}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("rows", nargs="?", choices=groups)
    parser.add_argument("--seeds", type=int, default=1, help="how many, counted from 0")
    arguments = parser.parse_args()
    if arguments.seeds < 1:
        parser.error("--seeds must be at least 1")
    for name in [arguments.rows] if arguments.rows else groups:
        groups[name](range(arguments.seeds))


if __name__ == "__main__":
    main()
