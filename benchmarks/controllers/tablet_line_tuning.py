"""The search behind the tablet line's default tunings. Each runs until it stops gaining.

A trial runs the regulator alone on the plant, which takes a third of the time of a scenario.
"""

import math
from functools import reduce

import numpy as np

from controllers import Setup
from controllers.controller import SolveError
from controllers.linear import DesignError
from controllers.tablet_line.central import LqiRegulator, MpcRegulator
from controllers.tablet_line.loops import FEEDERS, LOOPS, MEASURED, MOVED
from controllers.tablet_line.pid import PidRegulator
from controllers.tablet_line.regulator import Situation
from controllers.tablet_line.settings import LineLqiTuning, LineMpcTuning, PidTuning
from controllers.tuning import search
from plant_sim.instruments import Instruments
from plant_sim.settings import merge
from plant_sim.tablet_line import TabletLine, TabletLineParameters, tags

# The hoppers all but separate these, so one trial serves all three.
SECTIONS = {
    "blender": ("blend", "api"),
    "compactor": ("density", "ribbon", "gap"),
    "press": ("tablets", "hardness", "mass"),
}
SCHEMES = {
    "lqi": (LqiRegulator, LineLqiTuning),
    "mpc": (MpcRegulator, LineMpcTuning),
    "pid": (PidRegulator, PidTuning),
}
SEARCHED = {
    "lqi": ("drift.{}", "lqi.input_weights.{}", "lqi.integral_weights.{}"),
    "mpc": ("drift.{}", "mpc.rate_weights.{}"),
    "pid": ("{}.gain", "{}.integral_s", "{}.setpoint_weight"),
}
# Seed, gap in mm, and periods by which the moves come late. The figures are for other seeds.
RUNS = ((100, 1.9, 0), (101, 4.0, 1))
SETTLING_S, DURATION_S = 100, 700
STEPS = {
    100: {tags.API_FRACTION: 1.06, tags.DENSITY: 1.02, tags.HARDNESS: 0.96},
    200: dict.fromkeys((tags.BLEND_FLOW, tags.RIBBON_FLOW, tags.TABLET_FLOW), 1.025),
    250: {tags.GAP: 1.06, tags.MASS: 1.007},
}
# Factors on what the actuators do. Every loop meets one, or it would learn to ignore its sensor.
UPSETS = {
    350: {
        tags.EXCIPIENT_SPEED: 0.95,
        tags.API_SPEED: 0.92,
        tags.FEED_SPEED: 0.96,
        tags.FILL_VOLUME: 0.98,
    },
    500: {tags.PRESSURE: 0.95, tags.ROLL_SPEED: 1.02, tags.TURRET_SPEED: 0.99, tags.HEIGHT: 1.01},
}
# From the first upset on, the feeders' scales err a little. Only the blender's sensors show that.
SCALE_ERRORS = {tags.EXCIPIENT_FLOW: 0.995, tags.API_FLOW: 1.005}
# Halving an actuator's travel is worth 7% more error in its loop.
TRAVEL_WEIGHT = 0.1
LEAST_GAIN = 0.01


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


def loop_costs(controller: str, tuning, seed: int, gap_mm: float, delay: int) -> dict[str, float]:
    """By loop, the log of its absolute error and of its travel, in which units drop out."""
    plant, sensors, actuators = TabletLine(seed=seed), [*MEASURED.values()], [*MOVED.values()]
    known = {tag.name: tag for tag in plant.tags()}
    regulator = SCHEMES[controller][0](Setup(known, TabletLineParameters(), tuning, 1.0))
    instruments = Instruments([known[name] for name in sensors], 1.0, np.random.default_rng(seed))
    setpoints, factors, true = dict(tags.NOMINAL), dict.fromkeys(actuators, 1.0), plant.read()
    moves, missed = [{name: known[name].initial for name in actuators}] * (1 + delay), []
    for time_s in range(DURATION_S):
        if time_s <= SETTLING_S / 2:
            nominal_mm = tags.NOMINAL[tags.GAP]
            setpoints[tags.GAP] = nominal_mm * (gap_mm / nominal_mm) ** (2 * time_s / SETTLING_S)
        setpoints |= {name: setpoints[name] * by for name, by in STEPS.get(time_s, {}).items()}
        factors |= UPSETS.get(time_s, {})
        measured = instruments.measure(np.array([true[name] for name in sensors]))[0].tolist()
        readings = dict(zip(sensors, measured, strict=True))
        if time_s >= min(UPSETS):
            readings |= {name: readings[name] * by for name, by in SCALE_ERRORS.items()}
        now = Situation(1.0, readings, moves[-1], tags.NOMINAL[tags.DENSITY])
        regulator.observe(now, time_s == 0)
        if time_s == 0:
            regulator.start(now, setpoints)
        moves.append(regulator.step(now, setpoints))
        true = plant.step({name: factors[name] * moves[-1 - delay][name] for name in actuators}, 1)
        missed.append([true[name] - setpoints[name] for name in sensors[: len(LOOPS)]])
    error = np.abs(missed[SETTLING_S:]).sum(axis=0)
    moved = np.diff([[each[name] for name in actuators] for each in moves[SETTLING_S:]], axis=0)
    travel = np.abs(moved).sum(axis=0)
    return dict(zip(LOOPS, np.log(error) + TRAVEL_WEIGHT * np.log(travel), strict=True))


def costs(controller: str, values: dict[str, float]) -> dict[str, float]:
    """By section, the mean over the runs of its loops' summed costs."""
    values = {name: min(v, 1.0) if "setpoint_weight" in name else v for name, v in values.items()}
    nested = (
        reduce(lambda inner, key: {key: inner}, reversed(name.split(".")), value)
        for name, value in values.items()
    )
    try:
        tuning = SCHEMES[controller][1]().changed(**reduce(merge, nested, {}))
        runs = [loop_costs(controller, tuning, *run) for run in RUNS]
    except (DesignError, SolveError):
        return dict.fromkeys(SECTIONS, math.inf)
    return {
        section: sum(run[loop] for run in runs for loop in loops) / len(runs)
        for section, loops in SECTIONS.items()
    }


def tune(controller: str) -> None:
    """Starts from the present defaults."""
    defaults, trials = SCHEMES[controller][1]().model_dump(), []
    members = SECTIONS | (
        {"blender": (*FEEDERS, *SECTIONS["blender"])} if controller == "pid" else {}
    )
    start = {
        section: {
            name: reduce(dict.get, name.split("."), defaults)
            for name in (key.format(loop) for loop in loops for key in SEARCHED[controller])
        }
        for section, loops in members.items()
    }

    def tried(values: dict[str, float]) -> dict[str, float]:
        trials.append(costs(controller, values))
        return trials[-1]

    found = search(tried, start, resolution=0.2, least_gain=LEAST_GAIN)
    for name, value in found.items():
        print(f"tuning.{controller}.{name}={value:.3g}")
    for section, cost in costs(controller, found).items():
        print(f"{section}: from {trials[0][section]:.3f} to {cost:.3f} in {len(trials)} trials")
