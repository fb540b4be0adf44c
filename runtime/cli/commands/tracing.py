"""The command that makes a tracer test."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

from typer import Option

from runtime.cli import options
from runtime.cli.output import say
from runtime.errors import InputError, RunError

if TYPE_CHECKING:
    from plant_sim import Tracer

_USUAL_SETTLE_PERIODS = 100


def rtd(
    scenario: options.ScenarioName,
    unit: options.UnitName = None,
    upset: Annotated[
        str | None, Option("--input", metavar="NAME", help="The disturbance or actuator to upset.")
    ] = None,
    response: Annotated[
        str | None, Option("--output", metavar="TAG", help="The sensor or truth tag to watch.")
    ] = None,
    low: Annotated[float | None, Option(metavar="X", help="The output's lower limit.")] = None,
    high: Annotated[float | None, Option(metavar="X", help="The output's upper limit.")] = None,
    size: Annotated[
        float | None, Option(metavar="X", help="The change in the input that is the tracer.")
    ] = None,
    settle: Annotated[
        float | None, Option(metavar="SECONDS", help="The time to reach the set points in.")
    ] = None,
    controller: options.ControllerName = None,
    overrides: options.Overrides = None,
    out: options.OutFolder = None,
) -> None:
    """Make a tracer test, fit the residence time distribution, and draw the funnel plot."""
    from runtime.cli.tables import print_table
    from runtime.results.recording.layout import REPORT, choose_folder
    from runtime.scenarios.loading import load_scenario
    from runtime.studies.rtd.funnel import funnel
    from runtime.studies.rtd.results import SUMMARY, Results
    from runtime.studies.rtd.rig import Rig
    from runtime.studies.rtd.tracing import trace

    options.require_settling_time(settle)
    loaded = load_scenario(scenario, controller=controller, overrides=overrides or ())
    chosen = options.choose_unit(loaded, unit)
    if lack := options.lacks_controller(chosen, controller):
        raise InputError(lack)
    test = _test(chosen.build_plant(0).tracer(), upset, response, low, high)
    rig = Rig(chosen, test.upset, test.response)
    folder = choose_folder(out, f"{loaded.name}-rtd", REPORT)
    settle = settle or chosen.requirements.settling_s or _USUAL_SETTLE_PERIODS * chosen.period_s
    say(f"Settling {chosen.name} for {settle:g} s, without the scenario's events")
    rig.settle(settle)
    traced, edges = trace(rig, size), None
    if test.low is None and test.high is None:
        say("For a funnel plot, give the output's limits with --low, --high or both")
    elif not traced.failure:
        say("Trying upsets of several sizes and lengths")
        edges = funnel(rig, traced, test.low, test.high)
    results = Results(rig, traced, edges)
    for table in results.tables():
        print()
        print_table(*table)
    results.write(folder, loaded.name)
    say(f"\nWrote {SUMMARY} and {REPORT} in {folder}")
    if traced.failure:
        raise RunError(traced.failure)


def _test(
    usual: Tracer | None,
    upset: str | None,
    response: str | None,
    low: float | None,
    high: float | None,
) -> Tracer:
    """The plant's usual test, with what the flags change."""
    from plant_sim import Tracer

    if usual is not None:
        upset, response = upset or usual.upset, response or usual.response
        if response == usual.response:
            low, high = (usual.low if low is None else low), (usual.high if high is None else high)
    if upset is None or response is None:
        raise InputError("this plant has no usual tracer test; give --input and --output")
    limits = [each for each in (low, high) if each is not None]
    if not all(map(math.isfinite, limits)) or limits != sorted(set(limits)):
        raise InputError("--low and --high must be numbers, with the first below the second")
    return Tracer(upset, response, low, high)
