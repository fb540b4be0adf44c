"""Runs a scenario as one plant process and a controller process for each unit."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from prometheus_client import Metric

from opcua_nodes.endpoint import Endpoint
from runtime.errors import RunError
from runtime.live.metrics.endpoint import Probes, serve_metrics
from runtime.live.metrics.families import counter
from runtime.live.serving.options import HostOptions
from runtime.live.stopping import until_first_ends
from runtime.processes.spawning import Child, DiedError
from runtime.processes.stand_in import StandIn
from runtime.scenarios.catalog import stand_in_for
from runtime.scenarios.scenario import Scenario

PLANT = "plant"
_FIRST_DELAY_S = 0.25
_LONGEST_DELAY_S = 30.0
# A child that lives this long is well, and its next death starts the back-off afresh.
_SETTLED_S = 20.0
_DEATHS_IN_A_ROW = 5


def controller_of(unit: str) -> str:
    """The name of a unit's controller process."""
    return f"controller-{unit}"


class Supervisor:
    """Starts a child again if it dies. A child that reports an error ends the run."""

    def __init__(
        self,
        scenario: Scenario,
        options: HostOptions,
        notify: Callable[[dict[str, Any]], None],
        spares: list[Child] | None = None,
    ) -> None:
        """``spares`` are controllers' processes with no job. It removes those that it uses."""
        self._spares = spares
        for unit in scenario.units.values():
            unit.controller_name()  # A unit with no controller is refused before any child starts.
        self._scenario = scenario
        self._options = replace(options, await_first_answer=True)
        self._notify = notify
        self._units = {controller_of(name): name for name in scenario.units}
        self._stand_ins = {name: StandIn(notify) for name in self._units}
        self._metrics_ports: dict[str, int] = {}
        self._is_listening = asyncio.Event()
        self.endpoint: Endpoint | None = None
        """Known once the server has listened."""
        self.children: dict[str, Child] = {}
        self.restarts = dict.fromkeys([PLANT, *self._units], 0)

    async def run(self, stop: asyncio.Event) -> None:
        """Until the scenario ends or ``stop`` is set. No child is left behind."""
        with ExitStack() as stack:
            if self._options.metrics_port is not None:
                probes = Probes(self._metrics, lambda: bool(self.endpoint))
                serving = serve_metrics(self._options.metrics_host, 0, "supervisor", probes)
                self._metrics_ports["supervisor"] = stack.enter_context(serving)
            try:
                await until_first_ends(*map(self._keep_running, self.restarts), stop.wait())
            finally:
                # The plant first, so that its recording ends with the controllers still in place.
                if PLANT in self.children:
                    await self.children.pop(PLANT).stop()
                await asyncio.gather(
                    *(child.stop() for child in self.children.values()),
                    *(stand_in.end() for stand_in in self._stand_ins.values()),
                )

    def _metrics(self) -> Iterator[Metric]:
        rows = (([child], count) for child, count in self.restarts.items())
        yield counter("restarts", "Times that a child was started again", ["child"], rows)

    async def _keep_running(self, name: str) -> None:
        """Returns only when the plant has finished."""
        deaths = 0
        while True:
            began = time.monotonic()
            try:
                await self._follow(name)
                if name == PLANT:
                    return
                how = "ended"
            except DiedError as error:
                how = str(error)
            deaths = 1 if time.monotonic() - began > _SETTLED_S else deaths + 1
            # A site without end keeps its other units going, however often one child dies.
            is_hopeless = deaths >= _DEATHS_IN_A_ROW and self._scenario.duration_s is not None
            if is_hopeless or (name == PLANT and self.endpoint is None):
                raise RunError(f"{name} {how}" + f", {deaths} times in a row" * (deaths > 1))
            delay_s = min(_FIRST_DELAY_S * 2.0 ** min(deaths - 1, 10), _LONGEST_DELAY_S)
            self._notify(
                {"event": f"{name} {how}; restarting in {delay_s:g} s", "level": "warning"}
            )
            await self._call_stand_in(name)
            await asyncio.sleep(delay_s)
            self.restarts[name] += 1

    async def _call_stand_in(self, name: str) -> None:
        """Lock-step waits for the controller itself, and so gives the same numbers each time."""
        if name != PLANT and self._options.speed and self.endpoint is not None:
            unit = self._scenario.units[self._units[name]]
            if stand_in := stand_in_for(unit.controller_name(), unit.plant_kind):
                await self._stand_ins[name].begin(self._job(name) | {"stand_in": stand_in})

    def _job(self, name: str) -> dict[str, Any]:
        scenario = self._scenario
        return {
            "name": scenario.name,
            "document": scenario.document,
            "folder": str(scenario.folder),
            "hosting": self._options.to_json(),
            "unit": self._units.get(name),
        }

    async def _follow(self, name: str) -> None:
        if name != PLANT and self._spares:
            child = self._spares.pop()
        else:
            child = await Child.start("plant" if name == PLANT else "controller")
        self.children[name] = child
        child.send(self._job(name))
        async for message in child.messages():
            if "built" in message:
                # Controllers are told no sooner, as the port might have been another plant's.
                await self._is_listening.wait()
                await self._stand_ins[name].end()
                child.send({"endpoint": str(self.endpoint)})
            if "ports" in message:
                self._learn_ports(name, message["ports"])
            if "endpoint" in message:
                self._learn_endpoint(Endpoint.parse(message["endpoint"]))
            self._notify(message)

    def _learn_ports(self, name: str, ports: dict[str, int]) -> None:
        if name == PLANT:
            self._options = replace(self._options, **ports)  # type: ignore[arg-type]
        else:
            self._metrics_ports[name] = ports["metrics_port"]
        if PLANT in self.children:
            self.children[PLANT].send({"targets": self._metrics_ports})

    def _learn_endpoint(self, endpoint: Endpoint) -> None:
        self.endpoint = endpoint
        self._options = replace(self._options, endpoint=endpoint, resume=True)
        self._is_listening.set()
