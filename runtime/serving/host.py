"""Hosts a scenario's units on one server, and records them."""

import asyncio
import math
from collections.abc import Callable
from contextlib import AsyncExitStack
from functools import partial
from typing import Any

from opcua_nodes.endpoint import EndpointError
from opcua_nodes.security import SecurityFolder
from opcua_nodes.server import PlantServer
from plant_sim import Role
from plant_sim.tags import with_role
from runtime.errors import RunError
from runtime.loop.records import Event, scanned
from runtime.loop.simulation import Simulation
from runtime.processes.stopping import until_first_ends
from runtime.recording.history import RecordedHistory
from runtime.recording.layout import RECORDING
from runtime.recording.writer import Recorder
from runtime.scenarios.scenario import Scenario, Unit
from runtime.serving.clock import Clock
from runtime.serving.operating import Operator
from runtime.serving.options import HostOptions
from runtime.serving.served_unit import ServedUnit
from runtime.serving.unit_alarms import UnitAlarms

Notify = Callable[[dict[str, Any]], None]

_STATUS_INTERVAL_S = 0.25


class Host:
    """Tells ``notify`` of its endpoint, its events and, a few times a second, its status."""

    def __init__(self, scenario: Scenario, options: HostOptions, notify: Notify) -> None:
        self._scenario = scenario
        self._options = options
        self._notify = notify
        folder = options.folder
        history = RecordedHistory(folder / RECORDING, scenario.units) if folder else None
        self._server = PlantServer(options.endpoint, scenario.server.number_type, history)
        self._recorder = Recorder(scenario)
        self._units: dict[str, ServedUnit] = {}
        self._clocks: list[Clock] = []

    def summaries(self) -> dict[str, dict[str, Any]]:
        return {name: unit.simulation.scorecard.summary() for name, unit in self._units.items()}

    async def run(self, stop: asyncio.Event) -> None:
        """Serve until the scenario ends or ``stop`` is set. The recording is whole either way."""
        await self._server.prepare()
        if self._options.security is not None:
            await self._server.secure(SecurityFolder(self._options.security), self._say)
        for unit in self._scenario.units.values():
            await self._add(unit)
        everything = Operator(list(zip(self._units.values(), self._clocks, strict=True)))
        await self._server.add_operator(None, everything)
        async with AsyncExitStack() as stack:
            await self._listen(stack)
            self._recorder.open(self._options.folder)
            stack.callback(self._finish)
            self._notify({"endpoint": str(self._server.endpoint)})
            await until_first_ends(self._run_clocks(), self._keep_reporting(), stop.wait())

    async def _listen(self, stack: AsyncExitStack) -> None:
        try:
            await self._server.listen()
        except EndpointError as error:
            raise RunError(str(error)) from None
        stack.push_async_callback(self._server.stop)
        if self._options.modbus_port is not None:
            from runtime.modbus import serve_modbus

            address = self._options.endpoint.host, self._options.modbus_port
            word_order = self._scenario.server.word_order
            await stack.enter_async_context(
                serve_modbus(*address, self._units, word_order, self._say)
            )

    def _finish(self) -> None:
        self._report()
        finished = all(unit.simulation.finished for unit in self._units.values())
        self._recorder.close("finished" if finished else "stopped")

    def _say(self, message: str) -> None:
        self._notify({"event": message})

    async def _add(self, unit: Unit) -> None:
        def on_event(event: Event) -> None:
            self._recorder.add_event(unit.name, event)
            if event.kind != "write":
                self._say(f"{unit.name} at {event.time_s:g} s: {event.message}")

        simulation = Simulation(unit, self._scenario.seed, self._scenario.duration_s, on_event)
        simulation.close_sessions = self._server.close_sessions
        self._recorder.add_unit(unit, simulation.plant)
        nodes = self._server.unit(unit.name, unit.tags)
        alarms = UnitAlarms(simulation, self._server.conditions)
        on_exchange = partial(self._recorder.add_exchange, unit.name)
        served = self._units[unit.name] = ServedUnit(simulation, nodes, alarms, on_exchange)
        clock = Clock(served, self._options.speed, partial(self._recorder.add_scan, unit.name))
        await nodes.create(served)
        await alarms.create()
        await self._server.add_operator(unit.name, Operator([(served, clock)]))
        await clock.publish_start(self._options.await_first_answer)
        self._clocks.append(clock)

    async def _run_clocks(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for clock in self._clocks:
                    group.create_task(clock.run())
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    async def _keep_reporting(self) -> None:
        while True:
            self._report()
            self._recorder.check()
            await asyncio.sleep(_STATUS_INTERVAL_S)

    def _report(self) -> None:
        for name, summary in self.summaries().items():
            self._recorder.set_summary(name, summary)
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
