"""Runs a host, a pilot or a supervisor in the foreground, and presents what came of it."""

from __future__ import annotations

import asyncio
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from runtime.cli.live_view import live_view
from runtime.cli.output import is_json, say
from runtime.cli.tables import print_figures
from runtime.errors import InputError, RunError
from runtime.live.metrics.endpoint import metrics_url, serve_metrics
from runtime.live.serving.options import HostOptions
from runtime.live.stopping import until_first_ends, until_stopped
from runtime.processes.head_start import HeadStart, head_start
from runtime.processes.page import PageProcess
from runtime.processes.supervisor import Supervisor
from runtime.results.recording import layout
from runtime.scenarios.loading import with_controller
from runtime.scenarios.scenario import Scenario, Unit

if TYPE_CHECKING:
    from runtime.live.controlling.pilot import PilotOptions

# A service manager kills what does not stop within seconds.
_REPORTED_AT_A_STOP_BYTES = 100e6


@dataclass(frozen=True)
class Outcome:
    """Whether the user stopped a run, and its units' summaries."""

    interrupted: bool
    units: Mapping[str, Mapping[str, Any]]

    def idle_controllers(self) -> list[str]:
        """A line for each that failed at every sample that it answered."""
        return [
            f"{name}: {summary['controller']} never gave a move: it failed at all "
            f"{summary['fallbacks']} samples, for the reason given above"
            for name, summary in self.units.items()
            if summary.get("fallbacks")
            and summary["fallbacks"] + summary["missed_deadlines"] >= summary["samples"]
        ]

    def require_success(self) -> None:
        failures = [
            f"{name}: expected {verdict['name']}, but it {verdict['found']}"
            for name, summary in self.units.items()
            for verdict in summary.get("expectations", ())
            if not verdict["passed"]
        ]
        if failures := self.idle_controllers() + failures:
            raise RunError("\n".join(failures))


def run_supervised(
    scenario: Scenario, options: HostOptions, ahead: HeadStart, hmi_port: int | None = None
) -> Outcome:
    """Whatever was recorded is reported, even on failure."""
    try:
        with live_view(scenario) as notify:
            page = PageProcess(hmi_port, options.security, notify)
            supervisor = Supervisor(scenario, options, page.notify, ahead.controllers)
            interrupted = until_stopped(partial(page.beside, supervisor.run), ahead.runner)
    finally:
        units = present(options.folder)
    return Outcome(interrupted, units)


def serve(scenario: Scenario, options: HostOptions, hmi_port: int | None = None) -> Outcome:
    from runtime.processes.plant import build_host

    try:
        with live_view(scenario) as notify:
            page = PageProcess(hmi_port, options.security, notify)
            host = build_host(scenario, options, page.notify)
            interrupted = until_stopped(partial(page.beside, host.run))
    finally:
        present(options.folder)
    return Outcome(interrupted, host.summaries())


def pilot(unit: Unit, options: PilotOptions, metrics_host: str, metrics_port: int | None) -> None:
    from runtime.live.controlling.pilot import Pilot

    controller = Pilot(unit, say)
    for line in controller.description:
        say(line)

    async def work(stop: asyncio.Event) -> None:
        with ExitStack() as stack:
            if metrics_port is not None:
                serving = serve_metrics(
                    metrics_host, metrics_port, "controller", controller.probes()
                )
                say(f"Metrics at {metrics_url(metrics_host, stack.enter_context(serving))}")
            await until_first_ends(controller.run(options), stop.wait())

    until_stopped(work)


def run_comparison(
    scenario: Scenario, asked: Sequence[str], options: HostOptions, out: Path | None
) -> bool:
    """Each run gets a folder inside ``out``. Returns whether the user stopped it."""
    from runtime.results.report.results import write_comparison

    runs = {name: with_controller(scenario, name) for name in asked or scenario.to_compare()}
    named = {*asked, *(name for unit in scenario.units.values() for name in unit.choices)}
    top = layout.choose_folder(out, f"{scenario.name}-compare", taken_by=layout.REPORT)
    folders = {n: layout.choose_folder(top / re.sub(r"[^\w.-]", "_", n), n) for n in runs}
    idle = []
    for name, run in runs.items():
        if name not in named and (reason := _refusal(run)):
            say(f"{reason}; it is left out", "warning")
            del folders[name]
            continue
        with head_start() as ahead:
            outcome = run_supervised(run, replace(options, folder=folders[name]), ahead)
        if outcome.interrupted:
            return True
        idle += outcome.idle_controllers()
    if not folders:
        raise InputError("no automatic controller can control this plant")
    print_figures(write_comparison(folders, top))
    print(f"Comparison: {top / layout.REPORT}")
    if idle:
        raise RunError("\n".join(idle))
    return False


def _refusal(scenario: Scenario) -> str:
    try:
        for unit in scenario.units.values():
            unit.build_controller()
    except InputError as error:
        return str(error)
    return ""


def present(folder: Path | None, is_soak: bool = False) -> Mapping[str, Mapping[str, Any]]:
    """Write the results of whatever was recorded. Returns the units' summaries."""
    if folder is None or not (recorded := folder / layout.RECORDING).exists():
        return {}
    from runtime.results.recording.reader import open_recording
    from runtime.results.report.results import write_results
    from runtime.results.report.summary import write_summary

    summary = None
    if not is_soak and recorded.stat().st_size > _REPORTED_AT_A_STOP_BYTES:
        with open_recording(folder) as recording:
            if recording.about["state"] == "stopped":
                summary = write_summary(recording, folder)
    if summary is not None:
        # One from before a --resume would pass for this run's.
        (folder / layout.REPORT).unlink(missing_ok=True)
        wrote = f"Wrote {layout.RECORDING} and {layout.SUMMARY} in {folder}. "
        wrote += f"For the charts of so long a run, use: softplant report {folder}"
    else:
        summary = write_results(folder)
        wrote = f"Wrote {layout.RECORDING}, {layout.SUMMARY} and {layout.REPORT} in {folder}"
    if not (is_soak or is_json()):
        print_figures({"": summary})
    say(wrote, summary=summary)
    return dict(summary["units"])
