"""Tables on standard output."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table

from runtime.results.report.figures import figure_rows


def print_table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Long cells wrap on a terminal. Anywhere else each row stays one line, for grep."""
    table = Table(box=None, pad_edge=False)
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*row)
    console = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 1000)
    with console.capture() as captured:
        console.print(table)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()))


def print_figures(summaries: Mapping[str, Mapping[str, Any]]) -> None:
    """The KPIs of one run, or of several side by side under their labels."""
    for unit in next(iter(summaries.values()))["units"]:
        print()
        rows = figure_rows([summary["units"][unit] for summary in summaries.values()])
        print_table([unit, *summaries], rows)
    print()
