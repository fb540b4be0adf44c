"""A recording as CSV files."""

import csv
import math
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from plant_sim import Quality, Role, Tag
from plant_sim.tags import scanned, with_role
from runtime.results.recording import layout
from runtime.results.recording.reader import RecordedUnit, Recording

Rows = Iterator[Iterable[Any]]


def export_csv(recording: Recording, folder: Path) -> list[Path]:
    """Write each unit's scans, samples and events, row by row. Returns the files."""
    folder.mkdir(parents=True, exist_ok=True)
    written = []
    for unit in recording.units.values():
        for kind, rows in (("scans", _scans), ("samples", _samples), ("events", _events)):
            path = folder / f"{unit.name}.{kind}.csv"
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file).writerows(map(_cell, row) for row in rows(recording, unit))
            written.append(path)
    return written


def _scans(recording: Recording, unit: RecordedUnit) -> Rows:
    tags = scanned(unit.tags)
    fallible = layout.fallible_places(tags)
    yield [
        *("time_s", "wall_time", *map(_heading, tags)),
        *(_heading(tags[index], ":true") for index in fallible),
        *(f"{tags[index].name}:quality" for index in fallible),
    ]
    for wall_s, scan in recording.scans(unit.name):
        wall_time = datetime.fromtimestamp(wall_s, UTC).isoformat(timespec="milliseconds")
        yield [
            *(scan.time_s, wall_time, *scan.measured.tolist(), *scan.true[fallible].tolist()),
            *(Quality(code).name.title() for code in scan.qualities[fallible].tolist()),
        ]


def _samples(recording: Recording, unit: RecordedUnit) -> Rows:
    fields = ("time_s", "sequence", "owner", "missed", "fallback")
    fields_ms = ("solve_ms", "latency_ms", "jitter_ms")
    tags = with_role(unit.tags, Role.ACTUATOR) + with_role(unit.tags, Role.ESTIMATE)
    yield [*fields, *fields_ms, *map(_heading, tags)]
    for exchange in recording.exchanges(unit.name):
        own = [getattr(exchange, field) for field in (*fields, *fields_ms)]
        yield [*own, *exchange.moves.values(), *exchange.estimates.values()]


def _events(recording: Recording, unit: RecordedUnit) -> Rows:
    yield ["time_s", "kind", "message"]
    for event in recording.events(unit.name):
        yield [event.time_s, event.kind, event.message]


def _heading(tag: Tag, suffix: str = "") -> str:
    return f"{tag.name}{suffix} [{tag.unit}]" if tag.unit else f"{tag.name}{suffix}"


def _cell(value: Any) -> Any:
    if isinstance(value, float) and math.isnan(value):
        return ""
    # Clients choose some of the text, and a spreadsheet would run it as a formula.
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return int(value) if isinstance(value, bool) else value
