"""The command that feeds a recording to a controller."""

from pathlib import Path
from typing import Annotated

import typer

from runtime.cli import options
from runtime.errors import InputError, RunError


def replay(
    folder: options.RunFolder,
    unit: Annotated[str | None, typer.Option(metavar="U", help="Only this unit.")] = None,
    controller: options.ControllerName = None,
    overrides: options.Overrides = None,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", min=0, help="Of an actuator's range.")
    ] = 1e-6,
) -> None:
    """Feed a recording to a controller, and report where its moves differ."""
    from runtime.cli.tables import print_table
    from runtime.results.recording.reader import open_recording
    from runtime.scenarios.loading import resolve, with_controller
    from runtime.scenarios.overrides import apply_override
    from runtime.studies.replay import replay as replay_unit

    differing = []
    with open_recording(folder) as recording:
        about = recording.about
        for assignment in overrides or ():
            apply_override(about["scenario"], assignment)
        scenario = resolve(about["name"], about["scenario"], Path(about["folder"]))
        if controller is not None:
            scenario = with_controller(scenario, controller)
        for each in [options.choose_unit(scenario, unit)] if unit else scenario.units.values():
            if unit and (lack := options.lacks_controller(each, controller)):
                print(f"warning: --controller has no effect, as {lack}")
            compared, differences = replay_unit(recording, each, tolerance)
            if not compared:
                raise InputError(f"{folder} holds no moves of {each.name} to compare with")
            found = {name: gap for name, gap in differences.items() if gap.count}
            verdict = "moves differ" if found else "the same moves"
            print(f"{each.name} under {each.controller}, {compared} samples: {verdict}")
            for name, gap in found.items():
                print(
                    f"\n{name}: in {gap.count}, most by {gap.largest:.4g} at {gap.largest_at_s:g} s"
                )
                rows = ([f"{number:.8g}" for number in row] for row in gap.first)
                print_table(("time, s", "recorded", "replayed"), rows)
            differing += [each.name] * bool(found)
    if differing:
        raise RunError(f"the moves of {', '.join(differing)} differ from those recorded")
