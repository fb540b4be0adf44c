"""The search behind the tablet line's default tunings. Each runs to its end."""

import math

import numpy as np

from controllers.tablet_line.loops import FEEDERS, LOOPS, MEASURED, MOVED
from controllers.tablet_line.model import linear_model
from controllers.tablet_line.settings import OUTPUT_WEIGHTS
from controllers.tuning import reaction_curve, search
from plant_sim.tablet_line import TabletLine, tags
from runtime import load_scenario, simulate

SEEDS = (100, 101)
"""The figures are reported on other seeds."""
# The hoppers all but separate these, so one trial serves all three.
SECTIONS = {
    "blender": ("blend", "api"),
    "compactor": ("density", "ribbon", "gap"),
    "press": ("tablets", "hardness", "mass"),
}


def errors(run) -> dict[str, np.ndarray]:
    """Each output less its set point, by sample. The inventory loop sets two of the flows."""
    found, count = {}, len(run.sample_time_s)
    for name in tags.BOUNDS:
        if name in tags.TARGETS:
            wanted = run.true[tags.TARGETS[name]][:count]
        else:
            wanted = run.estimates[tags.INNER_SETPOINTS[name]]
        found[name] = run.true[name][:count] - wanted
    return found


def starts(controller: str) -> dict[str, dict[str, float]]:
    """Each loop's values before the search, from its reaction curve."""
    plant = TabletLine()
    known = {tag.name: tag for tag in plant.tags()}
    model, found = linear_model(plant.parameters, known, 1.0), {}
    for loop, (measured, moved) in (FEEDERS | LOOPS).items():
        stepped = model.u0 + [name == moved for name in MOVED.values()]
        response = model.simulate(np.tile(stepped, (400, 1))) - model.y0
        process = reaction_curve(response[:, list(MEASURED).index(loop)], 1.0)
        gain, span_s = abs(process.gain), process.lag_s + process.dead_time_s
        if controller == "pid":
            if loop in SECTIONS["blender"]:
                # A master moves a demand for its own variable.
                process = process._replace(gain=1.0)
            gains = process.imc_pi(process.lag_s / 2 + process.dead_time_s)
            found[loop] = {f"{loop}.gain": gains.gain, f"{loop}.integral_s": gains.integral_s}
        elif loop in LOOPS:
            # An input costs half the error it would leave; the observer is as fast as the loop.
            weight = OUTPUT_WEIGHTS[loop]
            found[loop] = {f"drift.{loop}": 4 * known[measured].noise / gain / span_s}
            if controller == "mpc":
                found[loop][f"mpc.rate_weights.{loop}"] = weight * gain / 2
            else:
                found[loop][f"lqi.input_weights.{loop}"] = weight * gain / 2
                found[loop][f"lqi.integral_weights.{loop}"] = 2 * weight / span_s
    return found


def costs(controller: str, values: dict[str, float]) -> dict[str, float]:
    """By section, the log of the product of its ITAEs, in which no unit outweighs another."""
    overrides = [f"tuning.{controller}.{name}={value}" for name, value in values.items()]
    total = dict.fromkeys(SECTIONS, 0.0)
    for seed in SEEDS:
        scenario = load_scenario(
            "tablet-line", seed=seed, controller=controller, overrides=overrides
        )
        run = simulate(scenario)["TabletLine"]
        scored = run.sample_time_s > scenario.units["TabletLine"].table.score_from_s
        error = errors(run)
        for section, loops in SECTIONS.items():
            for loop in loops:
                itae = np.abs(error[MEASURED[loop]]) @ (run.sample_time_s * scored)
                total[section] += math.log(itae)
    return total


def tune(controller: str) -> None:
    start = starts(controller)
    members = SECTIONS | {"blender": (*FEEDERS, *SECTIONS["blender"])}
    groups = {
        section: {name: value for loop in loops for name, value in start.get(loop, {}).items()}
        for section, loops in members.items()
    }
    for name, value in search(lambda trial: costs(controller, trial), groups).items():
        print(f"tuning.{controller}.{name}={value:.3g}", flush=True)
