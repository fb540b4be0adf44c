"""A unit's summary as rows of text, for the terminal and the report alike."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def figure_rows(summaries: Sequence[Mapping[str, Any]]) -> list[list[str]]:
    """A row for each figure, KPIs first, with a column for each summary."""
    columns = [dict(_figures(summary)) for summary in summaries]
    names = dict.fromkeys(name for column in columns for name in column)
    return [[name, *(column.get(name, "-") for column in columns)] for name in names]


def _figures(summary: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    yield "controller", summary.get("controller") or "none"
    for name, value in summary.get("kpis", {}).items():
        if isinstance(value, dict):
            yield from ((f"{name} {tag}", _number(figure)) for tag, figure in value.items())
        else:
            yield name, _number(value)
    for verdict in summary.get("expectations", ()):
        outcome = "met" if verdict["passed"] else "FAILED"
        yield f"expected {verdict['name']}", f"{outcome}: {verdict['found']}"
    for name, value in summary.items():
        if isinstance(value, int):
            yield name, str(value)
        elif name.endswith("_ms") and value["max"]:
            yield f"{name} {'/'.join(value)}", " / ".join(_number(ms, 3) for ms in value.values())


def _number(value: float | None, digits: int = 4) -> str:
    if value is None:
        return "-"
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
