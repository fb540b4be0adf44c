"""The command that calibrates a plant to measured data."""

import math
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from runtime.cli import options
from runtime.errors import InputError, suggest

_PROGRESS_INTERVAL_S = 1.0


def _repeatable(flag: str, form: str, text: str) -> Any:
    return Option(flag, metavar=form, help=f"{text} Repeatable.")


def fit(
    scenario: options.ScenarioName,
    data: Annotated[list[Path], Argument(metavar="DATA...", help="A file for each experiment.")],
    parameter: Annotated[list[str], _repeatable("--parameter", "NAME[=START]", "One to fit.")],
    condition: Annotated[
        list[str] | None,
        _repeatable("--condition", "[FILE:]KEY=VALUE", "A constant actuator, or a parameter."),
    ] = None,
    column: Annotated[
        list[str] | None,
        _repeatable("--column", "TAG=COLUMN[UNIT]", "A tag's column, by heading or number."),
    ] = None,
    time_column: Annotated[
        str | None, Option("--time", metavar="COLUMN", help="The column of times.")
    ] = None,
    time_unit: Annotated[str | None, Option(metavar="s|min|h", help="Its unit.")] = None,
    start: Annotated[
        str | None, Option(metavar="TIME", help="When the experiment began, as the file writes it.")
    ] = None,
    date_order: Annotated[Literal["dmy", "mdy"] | None, Option(help="For 01/02/2026.")] = None,
    decimal: Annotated[Literal[".", ","] | None, Option(help="The decimal mark.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1250.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="A workbook's sheet.")] = None,
    basis: Annotated[Literal["wet", "dry"] | None, Option(help="Of a moisture column.")] = None,
    tare: Annotated[
        float | None, Option(metavar="X", help="Taken off a weight, in its column's unit.")
    ] = None,
    dry_mass: Annotated[
        float | None, Option(metavar="X", help="Turns a weight into moisture; in the same unit.")
    ] = None,
    sigma: Annotated[
        list[str] | None, _repeatable("--sigma", "TAG=X", "A tag's noise, in the tag's unit.")
    ] = None,
    smooth: Annotated[
        int | None, Option(metavar="POINTS", help="A Savitzky-Golay window; odd.")
    ] = None,
    unit: options.UnitName = None,
    overrides: options.Overrides = None,
    out: options.OutFolder = None,
) -> None:
    """Fit a plant's parameters to measured data, and write a scenario with them."""
    from runtime.cli.tables import print_table
    from runtime.results.recording.layout import REPORT, choose_folder
    from runtime.scenarios.loading import load_scenario
    from runtime.studies.fitting import results
    from runtime.studies.fitting.estimation import estimate
    from runtime.studies.fitting.experiment import read_experiment
    from runtime.studies.fitting.model import FitModel
    from runtime.studies.fitting.options import DataOptions

    loaded = load_scenario(scenario, overrides=overrides or ())
    chosen = options.choose_unit(loaded, unit)
    folder = choose_folder(out, f"{loaded.name}-fit", taken_by=REPORT)
    reading = DataOptions(
        columns=dict(_split("--column", each) for each in column or ()),
        time=time_column,
        time_unit=time_unit,
        start=start,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
        basis=basis,
        tare=tare,
        dry_mass=None if dry_mass is None else _positive("--dry-mass", dry_mass),
        sigma=_sigmas(sigma or [], [tag.name for tag in chosen.tags]),
        smooth=smooth,
    )
    conditions = _conditions(condition or [], data)
    experiments = [read_experiment(path, chosen, reading, conditions[path]) for path in data]
    for experiment in experiments:
        print(*(f"{experiment.name}: {note}" for note in experiment.notes), sep="\n", flush=True)
    model = FitModel(chosen, loaded.seed, _starts(parameter), experiments)
    fitted = estimate(model, _progress())
    for headings, rows in results.tables(fitted, experiments):
        print()
        print_table(headings, rows)
    print("", results.verdict(fitted), *(f"warning: {text}" for text in fitted.warnings), sep="\n")
    results.write_fit(folder, loaded, chosen, fitted, experiments)
    print(f"Wrote {results.FITTED_SCENARIO}, {results.FIT_SUMMARY} and {REPORT} in {folder}")


def _split(flag: str, assignment: str) -> tuple[str, str]:
    key, equals, value = assignment.partition("=")
    if not (key.strip() and equals and value.strip()):
        raise InputError(f"{flag} {assignment}: write KEY=VALUE")
    return key.strip(), value.strip()


def _positive(flag: str, value: Any) -> float:
    if isinstance(value, int | float) and 0 < value < math.inf:
        return float(value)
    raise InputError(f"{flag}: give a number above 0, not {value}")


def _starts(parameters: list[str]) -> dict[str, Any]:
    from runtime.scenarios.overrides import parse_value

    pairs = (each.partition("=") for listed in parameters for each in listed.split(","))
    return {name.strip(): parse_value(start) if equals else None for name, equals, start in pairs}


def _sigmas(assignments: list[str], tags: list[str]) -> dict[str, float]:
    from runtime.scenarios.overrides import parse_value

    given = dict(_split("--sigma", each) for each in assignments)
    for name in given.keys() - set(tags):
        raise InputError(f"--sigma: unknown tag '{name}'; {suggest(name, tags)}")
    return {name: _positive("--sigma", parse_value(text)) for name, text in given.items()}


def _conditions(assignments: list[str], files: list[Path]) -> dict[Path, dict[str, Any]]:
    """One that names no file is for all, unless a file has its own."""
    from runtime.scenarios.overrides import parse_value

    by_file: dict[Path, dict[str, Any]] = {path: {} for path in files}
    pairs = [_split("--condition", each) for each in assignments]
    for where, text in sorted(pairs, key=lambda pair: ":" in pair[0]):
        file, _, key = where.rpartition(":")
        meant = [path for path in files if not file or Path(file) in (path, Path(path.name))]
        if not meant:
            hint = suggest(file, map(str, files))
            raise InputError(f"--condition: '{file}' is not among the data; {hint}")
        for path in meant:
            by_file[path][key] = parse_value(text)
    return by_file


def _progress() -> Callable[[int, float], None]:
    shown_at = -math.inf

    def show(count: int, chi_squared: float) -> None:
        nonlocal shown_at
        if time.monotonic() - shown_at >= _PROGRESS_INTERVAL_S:
            shown_at = time.monotonic()
            print(f"simulation {count}: reduced chi-squared {chi_squared:.5g}", file=sys.stderr)

    return show
