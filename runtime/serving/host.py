"""Hosts a scenario's units on one server, and records them."""

import asyncio
import math
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from opcua_nodes.endpoint import Endpoint, EndpointError
from opcua_nodes.server import PlantServer
from plant_sim import Role
from plant_sim.tags import with_role
from runtime.errors import RunError
from runtime.loop.records import Event, scanned
from runtime.loop.simulation import Simulation
from runtime.processes.stopping import until_first_ends
from runtime.recording.writer import Recorder
from runtime.scenarios.scenario import Scenario, Unit
from runtime.serving.clock import Clock
from runtime.serving.served_unit import ServedUnit

Notify = Callable[[dict[str, Any]], None]

_STATUS_INTERVAL_S = 0.25


@dataclass(frozen=True)
class HostOptions:
    """How a scenario is served."""

    endpoint: Endpoint
    speed: float | None
    """Simulated seconds a second, or None for lock-step."""
    folder: Path | None = None
    await_first_answer: bool = False
    """Start a unit's paced clock only once its controller is up."""


class Host:
    """Tells ``notify`` of its endpoint, its events and, a few times a second, its status."""

    def __init__(self, scenario: Scenario, options: HostOptions, notify: Notify) -> None:
        self._scenario = scenario
        self._options = options
        self._notify = notify
        self._server = PlantServer(options.endpoint)
        self._recorder = Recorder(scenario)
        self._epoch = 1 + secrets.randbelow(2**31 - 1)
        self._units: dict[str, ServedUnit] = {}
        self._clocks: list[Clock] = []

    async def run(self, stop: asyncio.Event) -> None:
        """Serve until the scenario ends or ``stop`` is set. The recording is whole either way."""
        await self._server.prepare()
        for unit in self._scenario.units.values():
            await self._add(unit)
        try:
            await self._server.listen()
        except EndpointError as error:
            raise RunError(str(error)) from None
        try:
            self._recorder.open(self._options.folder)
            self._notify({"endpoint": str(self._server.endpoint)})
            await until_first_ends(self._run_clocks(), self._keep_reporting(), stop.wait())
        finally:
            self._report()
            finished = all(unit.simulation.finished for unit in self._units.values())
            try:
                self._recorder.close("finished" if finished else "stopped")
            finally:
                await self._server.stop()

    async def _add(self, unit: Unit) -> None:
        def on_event(event: Event) -> None:
            self._recorder.add_event(unit.name, event)
            self._notify({"event": f"{unit.name} at {event.time_s:g} s: {event.message}"})

        simulation = Simulation(unit, self._scenario.seed, self._scenario.duration_s, on_event)
        self._recorder.add_unit(unit, simulation.plant)
        nodes = self._server.unit(unit.name, unit.tags)
        on_exchange = partial(self._recorder.add_exchange, unit.name)
        served = self._units[unit.name] = ServedUnit(simulation, nodes, self._epoch, on_exchange)
        await nodes.create(served)
        clock = Clock(served, self._options.speed, partial(self._recorder.add_scan, unit.name))
        await clock.publish_start()
        self._clocks.append(clock)

    async def _run_clocks(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for clock in self._clocks:
                    group.create_task(clock.run(self._options.await_first_answer))
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    async def _keep_reporting(self) -> None:
        while True:
            self._report()
            self._recorder.check()
            await asyncio.sleep(_STATUS_INTERVAL_S)

    def _report(self) -> None:
        for name, unit in self._units.items():
            self._recorder.set_summary(name, unit.simulation.scorecard.summary())
        self._notify({"status": {name: _status(unit) for name, unit in self._units.items()}})


def _status(unit: ServedUnit) -> dict[str, Any]:
    simulation = unit.simulation
    tags = {tag.name: tag for tag in scanned(simulation.unit.tags)}
    true = dict(zip(tags, simulation.scan.true.tolist(), strict=True))
    controlled = [tag.refers_to for tag in with_role(tags.values(), Role.SETPOINT)]
    shown = [*filter(None, controlled), *simulation.actuators.applied]
    return {
        "time_s": simulation.time_s,
        "owner": unit.lease.name,
        "solve_ms": unit.last_solve_ms,
        "fallbacks": simulation.scorecard.counts["fallbacks"],
        "missed": simulation.scorecard.counts["missed_deadlines"],
        "values": [(name, true.get(name, math.nan), tags[name].unit) for name in shown],
    }
