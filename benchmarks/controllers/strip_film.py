"""The strip film's figures: speed, the paper's Table 3, and the controllers.

python -m benchmarks.controllers.strip_film [--seeds N]
"""

import argparse
import time

import numpy as np
from scipy.optimize import brentq

from controllers.strip_film.recipes import best_constant_air
from plant_sim.strip_film import StripFilm, StripFilmParameters, tags
from runtime import load_scenario, simulate

TABLE_3_UM = {
    (313.15, 1.0): (63, 36),
    (328.15, 0.6): (61, 40),
    (343.15, 0.2): (58, 36),
    (343.15, 1.0): (58, 34),
}
"""The paper's model, for thick and thin films, by air temperature and velocity."""
THICK, THIN = 260e-6, 158e-6
MEASURED_THICK_UM = (50, 55)
PLANTS = {
    "as modelled": [],
    "transfer +20%, jump ratio 0.65": ["transfer_factor=1.2", "jump_ratio=0.65"],
    "transfer -20%, jump ratio 0.5": ["transfer_factor=0.8", "jump_ratio=0.5"],
}


def air(temperature: float, velocity: float) -> dict[str, float]:
    return {tags.AIR_TEMPERATURE: temperature, tags.AIR_VELOCITY: velocity}


def one_film(**changes: float) -> StripFilm:
    return StripFilm(StripFilmParameters(**StripFilm.for_fitting, **changes))


def dried_um(recipe: tuple[float, float], wet: float, porosity: float) -> float:
    plant = one_film(wet_thickness=wet, porosity=porosity)
    return plant.step(air(*recipe), 1800)[tags.THICKNESS] * 1e6


def show_speed() -> None:
    for dt in (1800, 30, 2):
        times = []
        for _ in range(5):
            plant, began = one_film(), time.process_time()
            for _ in range(1800 // dt):
                plant.step(air(313.15, 1.0), dt)
            times.append(time.process_time() - began)
        print(f"1800 s in steps of {dt} s: {np.median(times) * 1e3:.0f} ms")


def show_thickness() -> None:
    def misfit(porosity: float) -> float:
        thick = [dried_um(recipe, THICK, porosity) for recipe in TABLE_3_UM]
        return float(np.mean(thick) - np.mean(MEASURED_THICK_UM))

    porosity = brentq(misfit, 0, 0.5, xtol=1e-4)
    print(f"porosity fitted to the thick films: {porosity:.3f}")
    for recipe, papers in TABLE_3_UM.items():
        for wet, paper in zip((THICK, THIN), papers, strict=True):
            ideal, porous = (dried_um(recipe, wet, voids) for voids in (0.0, porosity))
            print(f"{recipe} {wet:g}: paper {paper}, ideal {ideal:.1f}, porous {porous:.1f} um")


def show_best_constant_recipe() -> None:
    model = StripFilmParameters()
    print("best constant air: {:.1f} K, {} m/s".format(*best_constant_air(model, model.max_flux)))


def show_control(seeds: int) -> None:
    for name, changes in PLANTS.items():
        for controller, duration_s in (("fixed", 3700), ("best-fixed", 2400), ("nmpc", 1400)):
            overrides = [f"duration_s={duration_s}", *(f"parameters.{c}" for c in changes)]
            for seed in range(seeds):
                scenario = load_scenario(
                    "strip-film", seed=seed, controller=controller, overrides=overrides
                )
                summary = simulate(scenario)["StripFilm"].summary
                kpis = summary["kpis"]
                print(
                    f"{name}, {controller}, seed {seed}: {kpis['drying_time_s']:.0f} s, "
                    f"{kpis['max_final_moisture']:.3f} kg/kg, "
                    f"peak flux {kpis['peak_flux_ratio']:.3f} of the limit, "
                    f"{summary['fallbacks']} fallbacks, step {summary['solve_ms']['p50']:.0f} ms"
                )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=2)
    seeds = parser.parse_args().seeds
    show_speed()
    show_thickness()
    show_best_constant_recipe()
    show_control(seeds)
