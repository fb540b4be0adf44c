"""The command that makes a model and PID gains from a logged step test."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from runtime.cli import log_options as logs
from runtime.cli import options
from runtime.cli.log_options import repeatable, split
from runtime.errors import InputError


def identify(
    data: Annotated[list[Path], Argument(metavar="DATA...", help="The files of one test.")],
    inputs: Annotated[list[str], repeatable("--input", "COLUMN", "What was stepped.")],
    outputs: Annotated[list[str], repeatable("--output", "COLUMN", "What answered.")],
    before: Annotated[
        list[str] | None,
        repeatable("--before", "COLUMN=VALUE", "An input's value before the first row."),
    ] = None,
    period: Annotated[
        float | None, Option(metavar="SECONDS", help="The controller's; by default, the log's.")
    ] = None,
    closed_loop: Annotated[
        float | None, Option(metavar="SECONDS", help="The time constant to tune the loop for.")
    ] = None,
    time_column: logs.Time = None,
    time_unit: logs.TimeUnit = None,
    start: logs.Start = None,
    end: logs.End = None,
    phase: logs.Phase = None,
    tag_column: logs.TagColumn = None,
    missing: logs.Missing = None,
    good: logs.Good = None,
    date_order: logs.DateOrder = None,
    decimal: logs.Decimal = None,
    encoding: logs.Encoding = None,
    sheet: logs.Sheet = None,
    out: options.OutFolder = None,
) -> None:
    """Fit a transfer function to a logged step test, and give PID gains for it."""
    from runtime.cli.tables import print_table
    from runtime.files.logs.log import Log
    from runtime.files.logs.options import LogOptions
    from runtime.results.recording.layout import REPORT, choose_folder
    from runtime.studies.step_test import results
    from runtime.studies.step_test.analysis import analyse

    for flag, value in (("--period", period), ("--closed-loop", closed_loop)):
        if value is not None and not 1e-6 <= value <= 1e9:
            raise InputError(f"{flag}: give a number of seconds above 0, not {value:g}")
    (files,) = logs.experiments(data, join=True)
    folder = choose_folder(out, f"{files[0].stem}-identify", taken_by=REPORT)
    reading = LogOptions(
        time=time_column,
        time_unit=time_unit,
        start=logs.for_files("--start", start, files),
        end=logs.for_files("--end", end, files),
        phase=logs.for_files("--phase", phase, files),
        tag_column=tag_column,
        missing=missing or (),
        good=good or (),
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    named = {name.lower() for name in (*inputs, *outputs)}
    log = Log(files, reading, lambda c: bool({c.heading.lower(), c.name.lower()} & named))
    at_rest = dict(map(_value_before, before or ()))
    test = analyse(log, inputs, outputs, at_rest, period, closed_loop)
    test.warnings.extend(options.overridden("--before", before or ()))
    if test.failures:
        print(*(f"FAILED: {text}" for text in test.failures), "", sep="\n")
    print(*(f"{log.name}: {note}" for note in test.notes), sep="\n")
    for table in results.tables(test):
        print()
        print_table(*table)
    print("", *(f"warning: {text}" for text in test.warnings), sep="\n")
    results.write(folder, test)
    print(f"Wrote {results.SUMMARY} and {REPORT} in {folder}")
    if test.failures:
        raise Exit(1)


def _value_before(assignment: str) -> tuple[str, float]:
    column, text = split("--before", assignment)
    try:
        if math.isfinite(value := float(text)):
            return column, value
    except ValueError:
        pass
    raise InputError(f"--before {assignment}: give a number")
