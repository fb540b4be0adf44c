"""The search behind both purification schemes' default tunings. Each runs to its end."""

import math
from dataclasses import replace
from functools import reduce
from pathlib import Path

import numpy as np

from controllers.pid import PidGains
from controllers.purification import PurificationMpcPid, PurificationPid
from controllers.purification.loops import LOOPS, Slave
from controllers.tuning import search
from plant_sim.instruments import Instruments
from plant_sim.purification import Purification, tags
from plant_sim.purification.crystallizer import SOLUBILITY_SLOPE
from runtime import simulate
from runtime.scenarios.loading import resolve

TERMS = ("gain", "integral_s", "derivative_s", "derivative_filter")
FIRST_SEED = 100
"""The figures are reported on other seeds."""
# Upstream first. The groups of one stage hardly affect one another.
STAGES = ((("saturation",), ("gas",)), (("api", "holdup"),))
STROKE_PRICE_S = 10.0
"""Moving an actuator through its whole range costs as much as this long at the band's edge."""
LEAST_GAIN = 0.002
"""The share of the cost that a trial must save."""

_STEPS = dict(zip(tags.TARGETS.values(), (65.0, 525.0, 0.16, 6.3), strict=True))
_LEAN = {"Targets.ApiFraction": 0.09, "Targets.Holdup": 7.0}
_RICH = {"Targets.ApiFraction": 0.25, "Targets.SaturationConcentration": 80.0}
_UPSETS = {
    "feed_concentration": 118,
    "feed_temperature": 343.15,
    "gas_flow": 0.033,
    "mixer_rpm": 195,
    "feeder_factor": 1.05,
}
_SINES = [
    {"tag": name, "kind": "sine", "size": 0.05 * tags.NOMINAL[name], "period_s": 20 * math.pi}
    for name in (tags.SATURATION, tags.GAS)
]


def _wrong_by(share: float) -> dict:
    """A model whose crystallizer, heater and mixer are all slower than the plant's by this."""
    p = Purification().parameters
    slower = ("jacket_conductance", "steam_conductance", "mixer_rpm")
    return {name: getattr(p, name) * (1 - share) for name in slower}


# Each has its weight, its duration in seconds, its one event, and its model's error.
TRIALS = {
    "set points, model too slow": (0.5, 500, {"setpoints": _STEPS}, _wrong_by(0.15)),
    "set points, model too fast": (0.5, 500, {"setpoints": _STEPS}, _wrong_by(-0.15)),
    "upsets": (2.0, 700, {"parameters": _UPSETS}, {}),
    "a lean blend, feeder wrong": (0.25, 700, {"setpoints": _LEAN}, {"feeder_factor": 1.15}),
    "a rich blend, feeder wrong": (0.25, 900, {"setpoints": _RICH}, {"feeder_factor": 1.15}),
    "sinusoid": (1.0, 500, {"faults": _SINES}, {}),
}


def cost_s(errors: np.ndarray, moves: np.ndarray, actuator: str) -> float:
    """The integral of the absolute error, in bands, plus the price of the actuator's travel."""
    (tag,) = (each for each in tags.ACTUATORS if each.name == actuator)
    strokes = np.abs(np.diff(moves)).sum() / (tag.high - tag.low)
    return np.abs(errors).sum() / tags.CONTROL_BAND + STROKE_PRICE_S * strokes


def slave_cost_s(gains: PidGains, model: dict, lag_of: str) -> float:
    """For a step of 1 K in its set point, and then one of 5 K in the feed's temperature.

    Its reading lags like the sensor ``lag_of``, since it must also run on the stand-in.
    """
    plant = Purification(Purification().parameters.changed(**model))
    known = {tag.name: tag for tag in plant.tags()}
    thermometer = replace(known[tags.TEMPERATURE], lag_s=known[lag_of].lag_s)
    sensor = Instruments([thermometer], 1.0, np.random.default_rng(FIRST_SEED))
    values = {tag.name: known[tag.name].initial for tag in tags.ACTUATORS}
    measured = plant.read()[tags.TEMPERATURE]
    slave, setpoint, record = Slave(gains, known, 1.0), measured + 1, []
    slave.start(measured, values[tags.COOLANT])
    for second in range(800):
        if second == 400:
            plant.parameters = plant.parameters.changed(**_UPSETS)
        values[tags.COOLANT] = slave.step(setpoint, measured, values[tags.COOLANT], 1.0)
        true = plant.step(values, 1.0)[tags.TEMPERATURE]
        measured = float(sensor.measure(np.array([true]))[0][0])
        record.append((true - setpoint, values[tags.COOLANT]))
    errors, moves = np.transpose(record)
    return cost_s(errors * SOLUBILITY_SLOPE / tags.NOMINAL[tags.SATURATION], moves, tags.COOLANT)


def tune_slave() -> dict[str, float]:
    start = {term: getattr(PurificationPid.Tuning().slave, term) for term in TERMS}

    def costs(values: dict) -> dict:
        cases = (_wrong_by(0.15), tags.TEMPERATURE), (_wrong_by(-0.15), tags.SATURATION)
        return {"slave": math.log(sum(slave_cost_s(PidGains(**values), *case) for case in cases))}

    found = search(costs, {"slave": start}, least_gain=LEAST_GAIN)
    return {f"slave.{term}": float(f"{value:.3g}") for term, value in found.items()}


def costs_s(controller: str, values: dict[str, float], trials: list[str]) -> dict[str, float]:
    """By loop, weighted and summed over the trials."""
    tuning: dict = {}
    for name, value in values.items():
        *tables, key = name.split(".")
        reduce(lambda table, part: table.setdefault(part, {}), tables, tuning)[key] = value
    total = dict.fromkeys(LOOPS, 0.0)
    for seed, trial in enumerate(trials, FIRST_SEED):
        weight, duration_s, event, model = TRIALS[trial]
        unit = {"controller": controller, "tuning": {controller: tuning}, "model": model}
        units = {"Purification": unit | {"events": [{"at_s": 20, **event}]}}
        document = {"format": 1, "seed": seed, "duration_s": duration_s, "units": units}
        run = simulate(resolve(trial, document, Path()))["Purification"]
        for loop, (name, actuator) in LOOPS.items():
            errors = run.true[name] / run.true[tags.TARGETS[name]] - 1
            total[loop] += weight * cost_s(errors, run.moves[actuator], actuator)
    return total


def defaults(controller: str, loop: str) -> dict[str, float]:
    """The values that are searched for one loop, as the search finds them."""
    if controller == "pid":
        gains = getattr(PurificationPid.Tuning(), loop)
        return {f"{loop}.{term}": getattr(gains, term) for term in TERMS}
    tuning = PurificationMpcPid.Tuning()
    rate_weight, drift = tuning.mpc.rate_weights[loop], tuning.drift[loop]
    return {f"mpc.rate_weights.{loop}": rate_weight, f"drift.{loop}": drift}


def tune_scheme(controller: str, slave: dict[str, float]) -> None:
    values = dict(slave)
    for stage in STAGES:
        # The sinusoid does not reach the mixer.
        trials = [name for name in TRIALS if name != "sinusoid" or stage is STAGES[0]]
        tried = []

        def costs(trial: dict, stage: tuple = stage, trials: list = trials, tried: list = tried):
            found = costs_s(controller, values | trial, trials)
            tried.append({"+".join(group): sum(found[loop] for loop in group) for group in stage})
            return {group: math.log(cost) for group, cost in tried[-1].items()}

        groups = {
            "+".join(group): {k: v for loop in group for k, v in defaults(controller, loop).items()}
            for group in stage
        }
        values.update(search(costs, groups, least_gain=LEAST_GAIN))
        for group in groups:
            first, least = tried[0][group], min(each[group] for each in tried)
            print(f"# {controller}, {group}: {first:.0f} to {least:.0f} s in {len(tried)} trials")
    for name, value in values.items():
        print(f"tuning.{controller}.{name}={value:.3g}", flush=True)


def tune() -> None:
    slave = tune_slave()
    for controller in ("pid", "mpc-pid"):
        tune_scheme(controller, slave)
