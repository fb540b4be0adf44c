"""Reads run.sqlite. It needs none of the plant's code, and works while the run goes on."""

import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from itertools import islice, starmap
from pathlib import Path
from typing import Any

import numpy as np

from plant_sim import Requirements, Role, Tag
from plant_sim.results import Chart
from plant_sim.tags import scanned, with_role
from runtime.errors import InputError
from runtime.loop.records import Array, Event, Exchange, History, Scan, by_name
from runtime.results.recording import layout
from runtime.results.recording.series import Series

Span = tuple[float, float]
"""The first and the last of some times, in seconds."""


@dataclass(frozen=True)
class RecordedUnit:
    """What a unit declared, and its summary so far."""

    name: str
    tags: tuple[Tag, ...]
    charts: Sequence[Chart]
    kpi_descriptions: Mapping[str, str]
    summary: Mapping[str, Any]
    specification: Requirements
    """The bands and the limits alone."""


class Recording:
    """An open run.sqlite."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection
        self.about = {k: json.loads(v) for k, v in connection.execute("SELECT * FROM run")}
        self.units: dict[str, RecordedUnit] = {}
        for name, text, summary in connection.execute(
            "SELECT name, declaration, summary FROM units ORDER BY rowid"
        ):
            declared = json.loads(text)
            self.units[name] = RecordedUnit(
                name,
                tuple(map(layout.tag_from_json, declared["tags"])),
                tuple(map(layout.chart_from_json, declared["charts"])),
                declared["kpis"],
                json.loads(summary or "{}"),
                layout.specification_from_json(declared),
            )

    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return {
            "format": layout.SUMMARY_FORMAT,
            "scenario": self.about["name"],
            "seed": self.about["scenario"]["seed"],
            "state": self.about["state"],
            "units": {name: unit.summary for name, unit in self.units.items()},
        }

    def scans(self, unit: str) -> Iterator[tuple[float, Scan]]:
        """Each scan, with its wall time in seconds since 1970."""
        tags = scanned(self.units[unit].tags)
        fallible = layout.fallible_places(tags)
        for _, time_s, wall_s, measured, qualities, true_values in self._rows("scans", unit):
            true = _doubles(measured).copy()
            true[fallible] = _doubles(true_values)
            yield wall_s, Scan(time_s, true, _doubles(measured), np.frombuffer(qualities, np.uint8))

    def exchanges(self, unit: str) -> Iterator[Exchange]:
        actuators, estimated = (self._names(unit, role) for role in (Role.ACTUATOR, Role.ESTIMATE))
        for row in self._rows("samples", unit):
            _, time_s, sequence, owner, missed, fallback, *timing, moves, estimates = row
            yield Exchange(
                *(sequence, time_s, owner),
                dict(zip(actuators, _doubles(moves).tolist(), strict=True)),
                dict(zip(estimated, _doubles(estimates).tolist(), strict=True)),
                *(fallback, bool(missed)),
                *(np.nan if value is None else value for value in timing),
            )

    def events(self, unit: str, kind: str | None = None) -> Iterator[Event]:
        query = (
            "SELECT time_s, kind, message FROM events "
            "WHERE unit = ? AND kind = coalesce(?, kind) ORDER BY time_s, rowid"
        )
        return starmap(Event, self._connection.execute(query, (unit, kind)))

    def count(self, table: str, unit: str) -> int:
        query = f"SELECT count(*) FROM {table} WHERE unit = ?"
        return int(self._connection.execute(query, (unit,)).fetchone()[0])

    def history(self, unit: str, max_rows: int | None = None) -> History:
        """The unit's run as arrays. With ``max_rows``, long series are thinned to extremes."""
        scans, samples = (
            Series(self._connection, table, unit).thinned(max_rows)
            for table in ("scans", "samples")
        )
        return self._history(unit, [scans], [samples], list(islice(self.events(unit), max_rows)))

    def scans_within(self, unit: str, spans: Sequence[Span]) -> History:
        """Every scan of these spans, with no samples and no events."""
        series = Series(self._connection, "scans", unit)
        return self._history(unit, [series.between(*span) for span in spans], [], [])

    def _history(
        self, unit: str, of_scans: list[Array], of_samples: list[Array], events: list[Event]
    ) -> History:
        tags = self.units[unit].tags
        names = [tag.name for tag in scanned(tags)]
        fallible = layout.fallible_places(scanned(tags))
        scans = _joined(of_scans, 1 + len(names) + len(fallible))
        measured = scans[:, 1 : 1 + len(names)]
        true = measured.copy()
        true[:, fallible] = scans[:, 1 + len(names) :]

        actuators, estimated = (self._names(unit, role) for role in (Role.ACTUATOR, Role.ESTIMATE))
        samples = _joined(of_samples, 4 + len(actuators) + len(estimated))
        timing, moves, estimates = np.split(samples[:, 1:], [3, 3 + len(actuators)], axis=1)
        return History(
            tags=tags,
            summary=self.units[unit].summary,
            time_s=scans[:, 0],
            true=by_name(true, names),
            measured=by_name(measured, names),
            sample_time_s=samples[:, 0],
            moves=by_name(moves, actuators),
            estimates=by_name(estimates, estimated),
            timing_ms=by_name(timing, ("solve", "latency", "jitter")),
            events=events,
        )

    def _names(self, unit: str, role: Role) -> list[str]:
        return [tag.name for tag in with_role(self.units[unit].tags, role)]

    def _rows(self, table: str, unit: str) -> Iterator[Any]:
        query = f"SELECT * FROM {table} WHERE unit = ? ORDER BY time_s, rowid"
        return self._connection.execute(query, (unit,))


def recording_path(folder: Path) -> Path:
    """Users give the file as often as its folder."""
    return folder if folder.is_file() else folder / layout.RECORDING


@contextmanager
def open_recording(folder: Path) -> Iterator[Recording]:
    path = recording_path(folder)
    if not path.is_file():
        inner = sorted(found.parent for found in folder.glob(f"*/{layout.RECORDING}"))
        hint = f"; did you mean {inner[-1]}?" if inner else ""
        raise InputError(f"{folder} holds no {layout.RECORDING}{hint}")
    try:
        with closing(sqlite3.connect(path)) as connection:
            # One transaction, so that a run still going on is read as of one moment.
            connection.execute("BEGIN")
            _check_format(connection, path)
            yield Recording(connection)
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be read as a recording: {error}") from None


def read_run(folder: str | Path) -> dict[str, History]:
    """Each unit's whole history, from a run's folder."""
    with open_recording(Path(folder)) as recording:
        return {name: recording.history(name) for name in recording.units}


def _check_format(connection: sqlite3.Connection, path: Path) -> None:
    if connection.execute("PRAGMA application_id").fetchone()[0] != layout.APPLICATION_ID:
        raise InputError(f"{path}: is not a softplant recording")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > layout.FORMAT:
        raise InputError(f"{path}: has format {version}; this softplant reads {layout.FORMAT}")


def _joined(blocks: Sequence[Array], width: int) -> Array:
    """A block with no rows does not know its width."""
    filled = [block for block in blocks if len(block)] or [np.empty((0, width))]
    return filled[0] if len(filled) == 1 else np.vstack(filled)


def _doubles(blob: bytes) -> Array:
    return np.frombuffer(blob, dtype=layout.DOUBLES)
