"""Runs a host, a pilot or a supervisor in the foreground, and presents what came of it."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Callable, Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Any

from opcua_nodes.endpoint import Endpoint
from runtime.cli.live_view import live_view
from runtime.cli.tables import print_figures
from runtime.processes.stopping import stop_on_signals, until_first_ends
from runtime.processes.supervisor import supervise
from runtime.recording import layout
from runtime.scenarios.loading import with_controller
from runtime.scenarios.scenario import Scenario, Unit

if TYPE_CHECKING:
    from runtime.controlling.pilot import PilotOptions
    from runtime.serving.host import HostOptions


def run_supervised(
    scenario: Scenario, endpoint: Endpoint, speed: float | None, folder: Path
) -> bool:
    """Returns whether the user stopped it. Whatever was recorded is reported, even on failure."""
    try:
        with live_view(scenario) as notify:
            return _until_stopped(
                lambda stop: supervise(scenario, endpoint, speed, folder, notify, stop)
            )
    finally:
        _present(folder)


def serve(scenario: Scenario, options: HostOptions) -> None:
    from runtime.serving.host import Host

    try:
        with live_view(scenario) as notify:
            _until_stopped(Host(scenario, options, notify).run)
    finally:
        if options.folder is not None:
            _present(options.folder)


def pilot(unit: Unit, options: PilotOptions) -> None:
    from runtime.controlling.pilot import Pilot

    controller = Pilot(unit, say=lambda message: print(message, flush=True))
    _until_stopped(lambda stop: until_first_ends(controller.run(options), stop.wait()))


def run_comparison(
    scenario: Scenario, endpoint: Endpoint, speed: float | None, out: Path | None
) -> bool:
    """Each run gets a folder inside ``out``. Returns whether the user stopped it."""
    from runtime.report.results import write_comparison

    for unit in scenario.units.values():
        unit.controller_name()
    names = dict.fromkeys(name for unit in scenario.units.values() for name in unit.choices)
    top = layout.choose_folder(out, f"{scenario.name}-compare", taken_by=layout.REPORT)
    folders = {n: layout.choose_folder(top / re.sub(r"[^\w.-]", "_", n), n) for n in names}
    for name, folder in folders.items():
        if run_supervised(with_controller(scenario, name), endpoint, speed, folder):
            return True
    print_figures(write_comparison(folders, top))
    print(f"Comparison: {top / layout.REPORT}")
    return False


def _until_stopped(work: Callable[[asyncio.Event], Coroutine[Any, Any, None]]) -> bool:
    async def main() -> bool:
        with stop_on_signals() as stop:
            await work(stop)
            return stop.is_set()

    return asyncio.run(main())


def _present(folder: Path) -> None:
    if (folder / layout.RECORDING).exists():
        from runtime.report.results import write_results

        print_figures({"": write_results(folder)})
        print(f"Wrote {layout.RECORDING}, {layout.SUMMARY} and {layout.REPORT} in {folder}")
