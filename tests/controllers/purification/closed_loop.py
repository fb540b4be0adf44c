"""Short ways to state a run of the train, and to read what came of it."""

from pathlib import Path

import numpy as np

from plant_sim.purification import tags
from runtime import simulate
from runtime.loop.alarms import (
    ACTUATOR_NOT_FOLLOWING,
    SUSPECT_SENSOR,
    TARGET_UNREACHABLE,
    WORDS,
)
from runtime.scenarios.loading import resolve

SCHEMES = ("mpc-pid", "pid")
_WORDS = [WORDS[each] for each in (SUSPECT_SENSOR, ACTUATOR_NOT_FOLLOWING, TARGET_UNREACHABLE)]


def run(controller, events, duration_s, seed=0, **keys):
    unit = {"controller": controller, "events": events, **keys}
    document = {"format": 1, "seed": seed, "duration_s": duration_s}
    scenario = resolve("test", document | {"units": {"Purification": unit}}, Path())
    history = simulate(scenario)["Purification"]
    assert history.summary["fallbacks"] == 0
    return history


def targets(values, at_s=50):
    return {"at_s": at_s, "setpoints": {tags.TARGETS[name]: to for name, to in values.items()}}


def upset(at_s=50, **parameters):
    return {"at_s": at_s, "parameters": parameters}


def fault(tag, kind, at_s=50, **keys):
    return {"at_s": at_s, "faults": [{"tag": tag, "kind": kind, **keys}]}


def worst_error(history, from_s, names=tags.TARGETS):
    """As a share of the target."""
    errors = [history.true[name] / history.true[tags.TARGETS[name]] - 1 for name in names]
    return np.abs(errors)[:, history.time_s >= from_s].max()


def named(history):
    """The tags that the controller's alarms named at any time."""
    raised = (event.message.partition(": ") for event in history.events if event.kind == "alarm")
    openings = [opening for opening, _ in _WORDS]
    return {name for said, _, names in raised if said in openings for name in names.split(", ")}


def has_cleared(history):
    """Whether the last word on the controller's alarms was an all-clear."""
    words = tuple(each for pair in _WORDS for each in pair)
    return [e.kind for e in history.events if e.message.startswith(words)][-1] == "cleared"
