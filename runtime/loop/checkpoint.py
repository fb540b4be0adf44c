"""All of a simulation's state as plain data, and back. Its format is part of the recording's."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from plant_sim.faults import ActiveFault, Fault
from runtime.loop.records import Exchange, Scan
from runtime.loop.simulation import Simulation
from runtime.loop.statistics import Durations, Tally

State = dict[str, Any]


def save(simulation: Simulation, exchange: Exchange | None) -> State:
    """A copy that shares nothing with the simulation. ``exchange`` is the one still open."""
    scan, actuators, card = simulation.scan, simulation.actuators, simulation.scorecard
    return {
        "clock": [simulation.scan_index, simulation.began_s, simulation.events_done],
        "scan": [scan.true.tolist(), scan.measured.tolist(), scan.qualities.tolist()],
        "plant": simulation.plant.save(),
        "parameters": simulation.plant.parameters.model_dump(mode="json"),
        "actuators": [dict(actuators.demanded), dict(actuators.applied), dict(actuators.at_sample)],
        "positions": dict(simulation.positions),
        "setpoints": [dict(simulation.setpoints.values), dict(simulation.setpoints.ramps)],
        "lagged": simulation.instruments.lagged.tolist(),
        "random": [each.bit_generator.state for each in _generators(simulation)],
        "faults": [
            vars(each) | {"fault": each.fault.model_dump(), "held": dict(each.held)}
            for each in simulation.faults.active
        ],
        "alarms": dict(simulation.alarms.active),
        "true_at_sample": dict(simulation.true_at_sample),
        "exchange": exchange and asdict(exchange),
        "controller": card.controller,
        "counts": dict(card.counts),
        "tallies": {name: dict(vars(tally)) for name, tally in card.tallies.items()},
        "expectations": [dict(vars(tally)) for tally in card.expectations.tallies],
        "durations": {
            name: [list(times.bins.items()), times.longest_ms, times.total_ms]
            for name, times in card.durations.items()
        },
    }


def restore(simulation: Simulation, state: Mapping[str, Any]) -> Exchange | None:
    """Put a new simulation of the same unit into ``state``. Returns the exchange left open."""
    actuators, card = simulation.actuators, simulation.scorecard
    simulation.scan_index, simulation.began_s, simulation.events_done = state["clock"]
    true, measured, qualities = map(np.array, state["scan"])
    simulation.scan = Scan(simulation.time_s, true, measured, qualities.astype(np.uint8))
    simulation.plant.parameters = type(simulation.plant.parameters)(**state["parameters"])
    simulation.plant.restore(state["plant"])
    actuators.demanded, actuators.applied, actuators.at_sample = state["actuators"]
    simulation.positions = state["positions"]
    simulation.setpoints.values, simulation.setpoints.ramps = state["setpoints"]
    simulation.instruments.lagged = np.array(state["lagged"])
    for generator, saved in zip(_generators(simulation), state["random"], strict=True):
        generator.bit_generator.state = saved
    simulation.faults.active = [
        ActiveFault(**each | {"fault": Fault(**each["fault"])}) for each in state["faults"]
    ]
    simulation.alarms.active = state["alarms"]
    simulation.true_at_sample = state["true_at_sample"]
    card.controller, card.counts = state["controller"], Counter(state["counts"])
    card.time_s = simulation.time_s
    card.tallies.clear()
    card.tallies.update({name: Tally(**fields) for name, fields in state["tallies"].items()})
    card.expectations.tallies = [Tally(**fields) for fields in state["expectations"]]
    for name, (bins, longest_ms, total_ms) in state["durations"].items():
        card.durations[name] = Durations(Counter(dict(bins)), longest_ms, total_ms)
    return Exchange(**state["exchange"]) if state["exchange"] else None


def _generators(simulation: Simulation) -> list[np.random.Generator]:
    return [simulation.instruments.random, simulation.faults.random]
