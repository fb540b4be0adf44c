"""Hosts a scenario's units on one server, and records them."""

import asyncio
import secrets
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from functools import partial
from typing import Any, Protocol

from opcua_nodes.endpoint import EndpointError
from opcua_nodes.security import SecurityFolder
from opcua_nodes.server import PlantServer
from runtime.errors import RunError
from runtime.live.metrics.endpoint import Probes, metrics_url, serve_metrics
from runtime.live.serving.board import Board
from runtime.live.serving.clock import Clock
from runtime.live.serving.metrics import plant_metrics
from runtime.live.serving.operating import Operator
from runtime.live.serving.options import HostOptions
from runtime.live.serving.requests import Requests
from runtime.live.serving.served_unit import ServedUnit
from runtime.live.serving.status import status_of
from runtime.live.serving.unit_alarms import RECORDING_FAILED, UnitAlarms
from runtime.live.stopping import until_first_ends
from runtime.loop.authority import Authority
from runtime.loop.records import Event
from runtime.loop.simulation import Simulation
from runtime.results.recording.database import read_checkpoints
from runtime.results.recording.history import RecordedHistory
from runtime.results.recording.layout import RECORDING
from runtime.results.recording.writer import Recorder
from runtime.scenarios.scenario import Scenario, Unit

Notify = Callable[[dict[str, Any]], None]


class Port(Protocol):
    """The clients of another protocol."""

    def clients(self) -> list[str]: ...

    def hang_up(self) -> None: ...


Listener = Callable[
    [Mapping[str, ServedUnit], Callable[[str], None]], AbstractAsyncContextManager[Port]
]
"""Serves the units by another protocol while it is entered, and may say lines to the user."""

_STATUS_INTERVAL_S = 0.25
_WARNINGS = ("alarm", "fallback", "refused", "warning")


class Host:
    """Tells ``notify`` of its ports, its events and, a few times a second, its status."""

    server: PlantServer
    """From the start of `run`."""

    def __init__(
        self,
        scenario: Scenario,
        options: HostOptions,
        notify: Notify,
        listeners: Sequence[Listener] = (),
    ) -> None:
        self._listeners = listeners
        self._scenario = scenario
        self._options = options
        self._notify = notify
        folder = options.folder
        self._checkpoints: dict[str, Any] = {}
        if folder is not None and options.resume:
            self._checkpoints = read_checkpoints(folder, scenario)
        self._recorder = Recorder(scenario, folder, resuming=bool(self._checkpoints))
        self._units: dict[str, ServedUnit] = {}
        self._clocks: list[Clock] = []
        self._ports: list[Port] = []
        self._board = Board(scenario, self._traffic)
        self._reported: dict[str, object] = {}
        """The revision of each unit's last summary and status."""
        self._status: dict[str, dict[str, Any]] = {}
        self._is_up = False
        self.probes = Probes(
            lambda: plant_metrics(self._units, *self.server.traffic()), lambda: self._is_up
        )

    def summaries(self) -> dict[str, dict[str, Any]]:
        return {name: unit.simulation.scorecard.summary() for name, unit in self._units.items()}

    async def run(self, stop: asyncio.Event) -> None:
        """Serve until the scenario ends or ``stop`` is set. The recording is whole either way."""
        scenario, options = self._scenario, self._options
        self.server = PlantServer(
            options.endpoint,
            scenario.server.number_type,
            RecordedHistory(options.folder / RECORDING, scenario.units) if options.folder else None,
            SecurityFolder(options.security) if options.security else None,
            options.allows_sign,
            self._say,
        )
        for unit in scenario.units.values():
            self._add(unit)
        everything = Operator(list(self._units.values()))
        self.server.add_operator(None, everything)
        self.server.add_board(self._board)
        async with AsyncExitStack() as stack:
            await self._listen(stack)
            self._recorder.open()
            stack.callback(self._finish)
            self._is_up = True
            self._notify({"endpoint": str(self.server.endpoint)})
            await until_first_ends(self._run_clocks(), self._keep_reporting(), stop.wait())
        if failures := [clock.failure for clock in self._clocks if clock.failure]:
            raise RunError("\n".join(failures))

    def close_sessions(self) -> None:
        """Throw every client off, whatever its protocol."""
        self.server.close_sessions()
        for port in self._ports:
            port.hang_up()

    def _traffic(self) -> dict[str, Any]:
        clients = [f"OPC UA client {identity}" for identity in self.server.clients()]
        return {
            "clients": clients + [client for port in self._ports for client in port.clients()],
            "refusals": [[*key, count] for key, count in self.server.refusals().items()],
        }

    async def _listen(self, stack: AsyncExitStack) -> None:
        options = self._options
        try:
            await self.server.listen()
        except EndpointError as error:
            raise RunError(str(error)) from None
        stack.push_async_callback(self.server.stop)
        for listener in self._listeners:
            self._ports.append(await stack.enter_async_context(listener(self._units, self._say)))
        if options.metrics_port is not None:
            serving = serve_metrics(
                options.metrics_host, options.metrics_port, "plant", self.probes
            )
            port = stack.enter_context(serving)
            line = f"Metrics at {metrics_url(options.metrics_host, port)}"
            self._notify({"event": line, "ports": {"metrics_port": port}})

    def _finish(self) -> None:
        self._is_up = False
        self._reported.clear()
        self._report()
        finished = all(unit.simulation.finished for unit in self._units.values())
        self._recorder.close("finished" if finished else "stopped")

    def _say(self, message: str) -> None:
        self._notify({"event": message})

    def _add(self, unit: Unit) -> None:
        recorder, state = self._recorder, self._checkpoints.get(unit.name)
        # Building a simulation repeats its first scan, whose events a resumed run has had.
        is_news = state is None
        panel = self._board.panels[unit.name]

        def on_event(event: Event) -> None:
            if is_news:
                recorder.add_event(unit.name, event)
                panel.add_event(event)
            if is_news and event.kind != "write":
                self._notify(
                    {
                        "event": f"{unit.name} at {event.time_s:.10g} s: {event.message}",
                        "level": "warning" if event.kind in _WARNINGS else "info",
                        "fields": {"unit": unit.name, "kind": event.kind, "time_s": event.time_s},
                    }
                )

        scenario, server = self._scenario, self.server
        simulation = Simulation(
            unit, scenario.seed, scenario.duration_s, on_event, self.close_sessions
        )
        is_news = True
        recorder.add_unit(simulation)
        authority = Authority(
            simulation,
            speed=self._options.speed,
            await_first_answer=self._options.await_first_answer,
            first_epoch=1 + secrets.randbelow(2**31),
            now_s=time.perf_counter,
            on_exchange=partial(recorder.add_exchange, unit.name),
            watchdog_s=scenario.server.watchdog_s,
        )
        nodes, alarms = server.unit(unit.name, unit.tags), UnitAlarms(simulation, server.conditions)
        served = self._units[unit.name] = ServedUnit(simulation, authority, nodes, alarms)
        nodes.create(Requests(served))
        nodes.publish_loop(Period=unit.period_s)
        alarms.create()
        server.add_operator(unit.name, Operator([served]))
        panel.watch(served)
        clock = Clock(served, recorder, panel.add_scan)
        clock.publish_start(state)
        self._clocks.append(clock)

    async def _run_clocks(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                for clock in self._clocks:
                    group.create_task(clock.run())
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    async def _keep_reporting(self) -> None:
        failure = ""
        while True:
            self._report()
            if failure != self._recorder.failure:
                failure = self._recorder.failure
                for unit in self._units.values():
                    unit.simulation.note(
                        "alarm" if failure else "cleared", failure or "recording again"
                    )
                    unit.alarms.set(RECORDING_FAILED, failure)
            await asyncio.sleep(_STATUS_INTERVAL_S)

    def _report(self) -> None:
        for name, unit in self._units.items():
            if self._reported.get(name) != unit.revision:
                self._reported[name], self._status[name] = unit.revision, status_of(unit)
                self._recorder.set_summary(name, unit.simulation.scorecard.summary())
        self._notify({"status": dict(self._status)})
