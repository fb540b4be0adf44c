"""The closed loop in one process, with no network: for notebooks, tuning and tests."""

import numpy as np

from controllers.guard import Guard
from plant_sim import Role
from plant_sim.tags import with_role
from runtime.errors import InputError
from runtime.loop.records import Event, Exchange, History, by_name, in_order, scanned
from runtime.loop.simulation import Simulation
from runtime.scenarios.scenario import Scenario, Unit


def simulate(scenario: Scenario) -> dict[str, History]:
    """Run each unit under its controller. The numbers are those of ``softplant run``."""
    if scenario.duration_s is None:
        raise InputError(f"{scenario.name} has no end: give it a duration")
    return {name: _simulate_unit(unit, scenario) for name, unit in scenario.units.items()}


def answer_sample(simulation: Simulation, guard: Guard) -> Exchange:
    """Let the controller answer the sample at the present scan."""
    exchange = simulation.open_exchange()
    decision = guard.step(simulation.sample())
    exchange.owner = simulation.unit.controller_name()
    exchange.estimates = decision.estimates
    exchange.fallback = decision.fallback
    exchange.solve_ms = decision.solve_s * 1e3
    if decision.fallback:
        simulation.note("fallback", decision.fallback)
    simulation.commit(exchange, decision.moves)
    simulation.close_exchange(exchange)
    return exchange


def _simulate_unit(unit: Unit, scenario: Scenario) -> History:
    events: list[Event] = []
    guard = Guard(unit.build_controller())
    simulation = Simulation(unit, scenario.seed, scenario.duration_s, events.append)
    scans, exchanges = [simulation.scan], []
    while not simulation.finished:
        if simulation.at_sample:
            exchanges.append(answer_sample(simulation, guard))
        scans.append(simulation.advance())

    names = [tag.name for tag in scanned(unit.tags)]
    actuators, estimated = simulation.actuators.tags, with_role(unit.tags, Role.ESTIMATE)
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
