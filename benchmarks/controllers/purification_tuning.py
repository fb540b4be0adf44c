"""The search behind both purification schemes' default tunings. Each runs to its end."""

import math

import numpy as np

from controllers import Sample
from controllers.pid import PidGains
from controllers.purification.loops import LOOPS, Slave
from controllers.purification.step_tests import DURATION_S, STEPS, Rig
from controllers.tuning import reaction_curve, search, ziegler_nichols
from plant_sim.instruments import Instruments
from plant_sim.purification import Purification, PurificationParameters, tags
from runtime import load_scenario, simulate

SCENARIOS = ("purification-tracking", "purification-disturbance")
TERMS = ("gain", "integral_s", "derivative_s")
FIRST_SEED = 100
"""The figures are reported on other seeds."""
# Upstream first. The groups of one stage do not affect one another.
STAGES = ((("saturation",), ("gas",)), (("api", "holdup"),))


def temperature_test(slave: PidGains | None) -> np.ndarray:
    """The response to 1 K: at the coolant, or with a slave at its set point and with noise."""
    plant = Purification()
    known = {tag.name: tag for tag in plant.tags()}
    sensor = Instruments([known[tags.TEMPERATURE]], 1.0, np.random.default_rng(FIRST_SEED))
    values = plant.read() | {tag.name: known[tag.name].initial for tag in tags.ACTUATORS}
    rest, response = values[tags.TEMPERATURE], []
    if slave:
        loop = Slave(slave, known)
        loop.start(Sample(0.0, values))
    else:
        values[tags.COOLANT] += 1
    for _ in range(600):
        if slave:
            values[tags.COOLANT] = loop.step(Sample(0.0, values), rest + 1, 1.0)
        true = plant.step(values, 1.0)[tags.TEMPERATURE]
        values[tags.TEMPERATURE] = float(sensor.measure(np.array([true]))[0][0])
        response.append(true - rest)
    return np.array(response)


def tune_slave() -> PidGains:
    def itae(values: dict) -> dict:
        error = np.abs(temperature_test(PidGains(**values)) - 1)
        return {"slave": error @ np.arange(len(error))}

    start = ziegler_nichols(reaction_curve(temperature_test(None), 1.0))
    found = search(itae, {"slave": {term: getattr(start, term) for term in TERMS}})
    return PidGains(**{name: float(f"{value:.3g}") for name, value in found.items()})


def starts(controller: str, slave: PidGains) -> dict[str, dict[str, float]]:
    """Each loop's values before the search, from its reaction curve."""
    found = {}
    for index, (loop, (controlled, _)) in enumerate(LOOPS.items()):
        rig = Rig(PurificationParameters(), slave, 1.0)
        held = np.array(list((rig.rest | {loop: rig.rest[loop] + STEPS[loop]}).values()))
        response = np.array([rig(held)[index] for _ in range(int(DURATION_S))])
        process = reaction_curve((response - tags.NOMINAL[controlled]) / STEPS[loop], 1.0)
        if controller == "pid":
            gains = ziegler_nichols(process)
            found[loop] = {f"{loop}.{term}": getattr(gains, term) for term in TERMS}
        else:
            # A move costs as much as the error it would leave; the observer is as slow as the loop.
            noise = next(tag.noise for tag in Purification().tags() if tag.name == controlled)
            found[loop] = {
                f"mpc.rate_weights.{loop}": abs(process.gain) / tags.NOMINAL[controlled],
                f"drift.{loop}": noise / abs(process.gain) / (process.lag_s + process.dead_time_s),
            }
    return found


def itae(controller: str, values: dict[str, float]) -> dict[str, float]:
    """By loop, summed over both scenarios: doing nothing would win the disturbance alone."""
    overrides = [f"tuning.{controller}.{name}={value}" for name, value in values.items()]
    total = dict.fromkeys(LOOPS, 0.0)
    for name in SCENARIOS:
        scenario = load_scenario(name, seed=FIRST_SEED, controller=controller, overrides=overrides)
        kpis = simulate(scenario)["Purification"].summary["kpis"]
        for loop, (controlled, _) in LOOPS.items():
            total[loop] += kpis["itae"][controlled]
    return total


def tune_scheme(controller: str, slave: PidGains) -> dict[str, float]:
    start = starts(controller, slave)
    values = {name: value for each in start.values() for name, value in each.items()}
    values |= {f"slave.{term}": getattr(slave, term) for term in TERMS}
    for stage in STAGES:

        def costs(trial: dict, stage: tuple = stage) -> dict:
            found = itae(controller, values | trial)
            return {"+".join(group): math.prod(found[loop] for loop in group) for group in stage}

        groups = {
            "+".join(group): {name: values[name] for loop in group for name in start[loop]}
            for group in stage
        }
        values.update(search(costs, groups))
    return values


def tune() -> None:
    slave = tune_slave()
    for controller in ("pid", "mpc-pid"):
        for name, value in tune_scheme(controller, slave).items():
            print(f"tuning.{controller}.{name}={value:.3g}", flush=True)
