"""The closed loop in one process, with no network: for notebooks, tuning and tests."""

from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from controllers.guard import Guard
from plant_sim import Role
from plant_sim.tags import scanned, with_role
from runtime.errors import InputError
from runtime.loop.records import Event, Exchange, History, Scan, by_name, in_order
from runtime.loop.simulation import Simulation
from runtime.scenarios.scenario import Scenario, Unit


def simulate(scenario: Scenario) -> dict[str, History]:
    """Run each unit under its controller. The numbers are those of ``softplant run``."""
    return {name: _simulate_unit(unit, scenario) for name, unit in scenario.units.items()}


def summarize(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """As `simulate`, keeping only each unit's summary, so that length costs no memory."""
    summaries = {}
    for name, unit in scenario.units.items():
        simulation = _simulation(unit, scenario, lambda event: None)
        deque(_close_loop(simulation), maxlen=0)
        summaries[name] = simulation.scorecard.summary()
    return summaries


def answer_sample(simulation: Simulation, guard: Guard) -> Exchange:
    """Let the controller answer the sample at the present scan."""
    exchange = simulation.open_exchange()
    decision = guard.step(simulation.sample())
    exchange.owner = simulation.unit.controller_name()
    exchange.estimates = decision.estimates
    exchange.fallback = decision.fallback
    exchange.solve_ms = decision.solve_s * 1e3
    simulation.set_alarms(decision.alarms)
    if decision.fallback:
        simulation.note("fallback", decision.fallback)
    simulation.commit(exchange, decision.moves)
    simulation.close_exchange(exchange)
    return exchange


def _simulation(unit: Unit, scenario: Scenario, on_event: Callable[[Event], None]) -> Simulation:
    if scenario.duration_s is None:
        raise InputError(f"{scenario.name} has no end: give it a duration")
    return Simulation(unit, scenario.seed, scenario.duration_s, on_event)


def run_to_end(simulation: Simulation) -> None:
    """Under the unit's controller, or with the actuators held if it has none."""
    if simulation.unit.controller:
        deque(_close_loop(simulation), maxlen=0)
    while not simulation.finished:
        simulation.advance()


def _close_loop(simulation: Simulation) -> Iterator[Scan | Exchange]:
    # The matrices are small, and more threads only spin. The first limit cannot reach a library
    # that building the controller loads.
    with threadpool_limits(1):
        guard = Guard(controller := simulation.unit.build_controller())
    for line in controller.describe():
        simulation.note("design", line)
    yield simulation.scan
    with threadpool_limits(1):
        while not simulation.finished:
            if simulation.at_sample:
                yield answer_sample(simulation, guard)
            yield simulation.advance()


def _simulate_unit(unit: Unit, scenario: Scenario) -> History:
    events: list[Event] = []
    simulation = _simulation(unit, scenario, events.append)
    records = list(_close_loop(simulation))
    scans = [each for each in records if isinstance(each, Scan)]
    exchanges = [each for each in records if isinstance(each, Exchange)]

    names = [tag.name for tag in scanned(unit.tags)]
    actuators, estimated = with_role(unit.tags, Role.ACTUATOR), with_role(unit.tags, Role.ESTIMATE)
    timing = [(each.solve_ms, each.latency_ms, each.jitter_ms) for each in exchanges]
    return History(
        tags=unit.tags,
        summary=simulation.scorecard.summary(),
        time_s=np.array([scan.time_s for scan in scans]),
        true=by_name([scan.true for scan in scans], names),
        measured=by_name([scan.measured for scan in scans], names),
        sample_time_s=np.array([each.time_s for each in exchanges]),
        moves=by_name(
            [in_order(each.moves, actuators) for each in exchanges], [t.name for t in actuators]
        ),
        estimates=by_name(
            [in_order(each.estimates, estimated) for each in exchanges], [t.name for t in estimated]
        ),
        timing_ms=by_name(timing, ("solve", "latency", "jitter")),
        events=events,
    )
