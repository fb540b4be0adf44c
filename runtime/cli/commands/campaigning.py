"""The command that asks whether a controller holds over a range of uncertainty."""

from typing import Annotated

import typer

from runtime.cli import options
from runtime.errors import InputError, RunError


def campaign(
    scenario: options.ScenarioName,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, max=10**6, help="How many.")] = 20,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=LOW:HIGH|KEY=N%", help="Drawn for each seed. Repeatable."),
    ] = None,
    controller: options.ControllerNames = None,
    by: Annotated[
        str | None, typer.Option(metavar="FIGURE", help="What makes a case worst; -FIGURE if low.")
    ] = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.OutFolder = None,
) -> None:
    """Run many seeds, parameter values and controllers. The same --out carries on."""
    from runtime.cli.output import Progress, say
    from runtime.cli.tables import print_table
    from runtime.results.recording.layout import REPORT, choose_folder
    from runtime.scenarios.loading import load_scenario
    from runtime.studies.campaign.cases import Range, plan, require_figure, run_cases
    from runtime.studies.campaign.results import CASES, Results
    from runtime.studies.campaign.store import STORE, open_store
    from runtime.studies.cluster import open_pool

    loaded = load_scenario(scenario, duration_s=duration, overrides=overrides or ())
    if loaded.duration_s is None:
        raise InputError(f"{scenario} has no end; give --duration")
    ranges = [Range.parse(text, loaded) for text in vary or ()]
    cases = plan(loaded, list(dict.fromkeys(controller or loaded.controllers())), seeds, ranges)
    if by:
        require_figure(by, loaded)
    for warning in options.overridden("--vary", vary or ()):
        say(f"warning: {warning}", "warning")
    is_resumed = out is not None and (out / STORE).exists()
    folder = out if out and is_resumed else choose_folder(out, f"{loaded.name}-campaign", REPORT)

    with open_store(
        folder, {"scenario": loaded.document, "ranges": list(map(vars, ranges))}
    ) as store:
        saved = store.outcomes()
        left = [case for case in cases if "figures" not in saved.get(case, {})]
        say(f"{len(cases)} cases, {len(left)} to run, in {folder}")
        try:
            if left:
                with open_pool(scheduler, workers, say) as pool:
                    progress = Progress()
                    for done, (case, outcome) in enumerate(run_cases(pool, loaded, left), 1):
                        store.add(case, outcome)
                        progress.show(f"{done} of {len(left)} done", is_last=done == len(left))
        except KeyboardInterrupt:
            say(f"Stopped. The same command with --out {folder} carries on.")
            raise typer.Exit(options.INTERRUPTED) from None
        saved = store.outcomes()

    base = [scenario, *(["--duration", f"{duration:.15g}"] if duration else [])]
    base += [word for each in overrides or () for word in ("--set", each)]
    results = Results({case: saved[case] for case in cases}, base)
    results.write(folder, f"Campaign on {loaded.name}")
    for headings, rows in (results.distributions(), results.worst(by), results.failed()):
        if rows:
            print()
            print_table(headings, rows)
    say(f"\nWrote {CASES} and {REPORT} in {folder}")
    if results.failures:
        raise RunError(f"{len(results.failures)} of {len(cases)} cases failed")
