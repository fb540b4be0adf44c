"""The command that calibrates a plant to measured data."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Exit, Option

from runtime.cli import log_options as logs
from runtime.cli import options
from runtime.cli.log_options import repeatable, split
from runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from runtime.scenarios.scenario import Scenario, Unit
    from runtime.studies.fitting.experiment import Experiment
    from runtime.studies.fitting.model import FitModel
    from runtime.studies.fitting.options import DataOptions

_PROGRESS_INTERVAL_S = 1.0


def fit(
    scenario: options.ScenarioName,
    data: Annotated[
        list[Path], Argument(metavar="DATA...", help="A file, or FILE+FILE, for each experiment.")
    ],
    parameter: Annotated[
        list[str] | None, repeatable("--parameter", "NAME[=START]", "One to fit.")
    ] = None,
    condition: Annotated[
        list[str] | None,
        repeatable("--condition", "[FILE:]KEY=VALUE", "A constant actuator, or a parameter."),
    ] = None,
    column: Annotated[
        list[str] | None,
        repeatable("--column", "TAG=COLUMN[UNIT]", "A tag's column, by heading or number."),
    ] = None,
    ignore: Annotated[
        list[str] | None, repeatable("--ignore", "COLUMN", "Leave it out; * is any text.")
    ] = None,
    interpolate: Annotated[
        list[str] | None, repeatable("--interpolate", "TAG", "An input that ramps between rows.")
    ] = None,
    hold: Annotated[
        list[str] | None, repeatable("--hold", "TAG", "An input that holds between rows.")
    ] = None,
    join: Annotated[bool, Option("--join", help="All the files are one experiment.")] = False,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Show how the data would be read, and fit nothing.")
    ] = False,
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
    basis: Annotated[Literal["wet", "dry"] | None, Option(help="Of a moisture column.")] = None,
    tare: Annotated[
        float | None, Option(metavar="X", help="Taken off a weight, in its column's unit.")
    ] = None,
    dry_mass: Annotated[
        float | None, Option(metavar="X", help="Turns a weight into moisture; in the same unit.")
    ] = None,
    sigma: Annotated[
        list[str] | None, repeatable("--sigma", "TAG=X", "A tag's noise, in the tag's unit.")
    ] = None,
    smooth: Annotated[
        int | None, Option(metavar="POINTS", help="A Savitzky-Golay window; odd.")
    ] = None,
    unit: options.UnitName = None,
    overrides: options.Overrides = None,
    out: options.OutFolder = None,
) -> None:
    """Fit a plant's parameters to measured data, and write a scenario with them."""
    from runtime.results.recording.layout import REPORT, choose_folder
    from runtime.scenarios.loading import load_scenario
    from runtime.studies.fitting.experiment import read_experiment, unused_options
    from runtime.studies.fitting.model import FitModel
    from runtime.studies.fitting.options import DataOptions

    if not (parameter or dry_run):
        raise InputError("say what to fit with --parameter NAME, or give --dry-run")
    loaded = load_scenario(scenario, overrides=overrides or ())
    chosen = options.choose_unit(loaded, unit)
    folder = choose_folder(out, f"{loaded.name}-fit", taken_by=REPORT)
    if tare is not None and not math.isfinite(tare):
        raise InputError(f"--tare: give a number, not {tare}")
    reading = DataOptions(
        columns=[split("--column", each) for each in column or ()],
        ignore=ignore or (),
        interpolate=interpolate or (),
        hold=hold or (),
        time=time_column,
        time_unit=time_unit,
        tag_column=tag_column,
        missing=missing or (),
        good=good or (),
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        basis=basis,
        tare=tare,
        dry_mass=None if dry_mass is None else _positive("--dry-mass", dry_mass),
        sigma=_sigmas(sigma or [], chosen),
        smooth=smooth,
    )
    groups = logs.experiments(data, join)
    experiments = []
    for files in groups:
        own = _for_one(reading, files, groups, start=start, end=end, phase=phase)
        conditions = _conditions(condition or [], files, groups)
        experiments.append(read_experiment(files, chosen, own, conditions))
    parameters = [each for listed in parameter or () for each in listed.split(",")]
    doubts = experiments[0].doubts
    doubts += unused_options(reading, experiments)
    for flag, given in (
        ("--condition", condition),
        ("--sigma", sigma),
        ("--parameter", parameters),
    ):
        doubts += options.overridden(flag, given or (), chosen.name)
    model = FitModel(chosen, loaded.seed, _starts(parameters), experiments)
    if dry_run:
        _show_reading(folder, chosen, model)
    elif not _fit(folder, loaded, chosen, model):
        raise Exit(1)


def _show_reading(folder: Path, unit: "Unit", model: "FitModel") -> None:
    from runtime.cli.tables import print_table
    from runtime.studies.fitting import results
    from runtime.studies.fitting.estimation import starting_curves

    experiments = model.experiments
    _print_notes(experiments)
    print_table(*results.reading_table(experiments))
    print("", *(f"warning: {doubt}" for each in experiments for doubt in each.doubts), sep="\n")
    results.write_dry_run(folder, unit, experiments, starting_curves(model))
    print(f"Fitted nothing. The plots are in {folder / results.DRY_RUN_REPORT}")


def _fit(folder: Path, scenario: "Scenario", unit: "Unit", model: "FitModel") -> bool:
    from runtime.cli.tables import print_table
    from runtime.studies.fitting import results
    from runtime.studies.fitting.estimation import estimate
    from runtime.studies.fitting.verdict import judge

    fitted = estimate(model, _progress())
    verdict = judge(fitted, model.experiments)
    if verdict.failures:
        print(*(f"FAILED: {text}" for text in verdict.failures), "", sep="\n")
    _print_notes(model.experiments)
    for headings, rows in results.tables(fitted):
        print_table(headings, rows)
        print()
    print(results.misfit(fitted), *(f"warning: {text}" for text in verdict.warnings), sep="\n")
    *files, last = results.write_fit(folder, scenario, unit, fitted, verdict, model.experiments)
    print(f"Wrote {', '.join(files)} and {last} in {folder}")
    return not verdict.failures


def _print_notes(experiments: "Sequence[Experiment]") -> None:
    print(*(f"{each.name}: {note}" for each in experiments for note in each.notes), "", sep="\n")


def _for_one(
    reading: "DataOptions",
    files: list[Path],
    groups: list[list[Path]],
    **window: list[str] | None,
) -> "DataOptions":
    """Without what names only the files of other experiments."""
    others = [path for group in groups for path in group if path not in files]
    columns = [
        (tag, choice)
        for tag, choice in reading.columns
        if logs.file_prefix(choice, files) or not logs.file_prefix(choice, others)
    ]
    chosen: dict[str, Any] = {
        key: logs.for_files(f"--{key}", given, files, others) for key, given in window.items()
    }
    return replace(reading, columns=columns, **chosen)


def _positive(flag: str, value: Any) -> float:
    if isinstance(value, int | float) and 0 < value < math.inf:
        return float(value)
    raise InputError(f"{flag}: give a number above 0, not {value}")


def _starts(parameters: list[str]) -> dict[str, Any]:
    from runtime.scenarios.overrides import parse_value

    pairs = (each.partition("=") for each in parameters)
    return {name.strip(): parse_value(start) if equals else None for name, equals, start in pairs}


def _sigmas(assignments: list[str], unit: "Unit") -> dict[str, float]:
    from runtime.scenarios.overrides import parse_value

    tags = [tag.name for tag in unit.tags]
    given = dict(split("--sigma", each.removeprefix(f"{unit.name}.")) for each in assignments)
    for name in given.keys() - set(tags):
        raise InputError(f"--sigma: unknown tag '{name}'; {suggest(name, tags)}")
    return {name: _positive("--sigma", parse_value(text)) for name, text in given.items()}


def _conditions(
    assignments: list[str], files: list[Path], groups: list[list[Path]]
) -> dict[str, Any]:
    """One that names no file is for all, unless a file has its own."""
    from runtime.scenarios.overrides import parse_value

    conditions, every = {}, [path for group in groups for path in group]
    pairs = [split("--condition", each) for each in assignments]
    for where, text in sorted(pairs, key=lambda pair: ":" in pair[0]):
        file, _, key = where.rpartition(":")
        meant = [path for path in every if not file or Path(file) in (path, Path(path.name))]
        if not meant:
            hint = suggest(file, map(str, every))
            raise InputError(f"--condition: '{file}' is not among the data; {hint}")
        if set(meant) & set(files):
            conditions[key] = parse_value(text)
    return conditions


def _progress() -> Callable[[int, float], None]:
    shown_at = -math.inf

    def show(count: int, chi_squared: float) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= _PROGRESS_INTERVAL_S:
            shown_at = time.monotonic()
            print(f"simulation {count}: reduced chi-squared {chi_squared:.5g}", file=sys.stderr)

    return show
