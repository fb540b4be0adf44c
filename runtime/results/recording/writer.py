"""Writes run.sqlite from a thread of its own, so that the disk never delays a sample."""

import json
import math
import sqlite3
import threading
import time
from collections import deque
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plant_sim import Role, Tag
from plant_sim.tags import scanned, with_role
from runtime.errors import RunError
from runtime.loop.records import Event, Exchange, Scan, in_order
from runtime.loop.simulation import Simulation
from runtime.results.recording import layout
from runtime.results.recording.database import FolderLock, connect, prune, widen_scans
from runtime.results.recording.json_text import json_text
from runtime.results.recording.series import store_extremes
from runtime.scenarios.scenario import Scenario

_FLUSH_INTERVAL_S = 0.25
# While the disk is full, this many rows wait in memory, and older ones are lost.
_MAX_PENDING_ROWS = 20_000
# A file never shrinks, so a backlog must not be written whole before the oldest rows go.
_ROWS_BETWEEN_TIDYING = 2000

_Statement = tuple[str, tuple[Any, ...]]


class Recorder:
    """Takes rows from the moment it is made. With no folder, it keeps nothing."""

    def __init__(self, scenario: Scenario, folder: Path | None, resuming: bool = False) -> None:
        self._folder, self._resuming = folder, resuming
        self._max_bytes = (scenario.recording.max_mb or math.inf) * 1e6
        self._pending: deque[_Statement] = deque()
        # Each replaces the one before it, so only the last need be written.
        self._latest: dict[tuple[str, str], Any] = {}
        self._fallible: dict[str, NDArray[np.intp]] = {}
        self._widths: dict[str, int] = {}
        self._per_sample: dict[str, tuple[tuple[Tag, ...], ...]] = {}
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._disk_failure = ""
        self._not_json: dict[tuple[str, str], str] = {}
        """Why the last of such a value could not be written."""
        self._set("name", scenario.name)
        self._set("folder", str(scenario.folder))
        self._set("scenario", scenario.resolved())
        self._set("softplant", version("softplant"))
        self._set("state", "running")
        if not resuming:
            self._set("started", datetime.now(UTC).isoformat(timespec="seconds"))

    @property
    def is_keeping(self) -> bool:
        return self._folder is not None

    @property
    def failure(self) -> str:
        """Why rows or checkpoints are not reaching the disk; empty while they are."""
        return self._disk_failure or min(self._not_json.copy().values(), default="")

    def open(self) -> None:
        if self._folder is None:
            return
        path = self._folder / layout.RECORDING
        try:
            with ExitStack() as undoing:
                self._folder.mkdir(parents=True, exist_ok=True)
                lock = FolderLock(self._folder)
                undoing.callback(lock.release)
                connection = connect(path, is_new=not self._resuming)
                undoing.callback(connection.close)
                # In the flush's transaction, so that the rows and the declaration change together.
                for unit, width in self._widths.items():
                    widen_scans(connection, unit, width)
                self._flush(connection)
                undoing.pop_all()
        except (OSError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", error)
            raise RunError(f"cannot write {path}: {reason}") from None
        self._thread = threading.Thread(
            target=self._write, args=(connection, lock), name="recorder"
        )
        self._thread.start()

    def close(self, state: str) -> None:
        self._set("state", state)
        self._closing.set()
        if self._thread is not None:
            self._thread.join()
        if self.failure:
            raise RunError(self.failure)

    def add_unit(self, simulation: Simulation) -> None:
        unit = simulation.unit
        tags = scanned(unit.tags)
        self._fallible[unit.name] = np.array(layout.fallible_places(tags), np.intp)
        self._per_sample[unit.name] = tuple(
            with_role(unit.tags, role) for role in (Role.ACTUATOR, Role.ESTIMATE)
        )
        declaration = {
            "tags": [layout.tag_to_json(tag) for tag in unit.tags],
            "charts": [layout.chart_to_json(chart) for chart in simulation.charts],
            "kpis": {kpi.name: kpi.description for kpi in simulation.kpis},
            **layout.specification_to_json(unit.requirements),
        }
        text = json.dumps(declaration, default=float)
        self._widths[unit.name] = len(tags)
        self._queue(
            "INSERT INTO units VALUES (?, ?, NULL) "
            "ON CONFLICT (name) DO UPDATE SET declaration = excluded.declaration",
            *(unit.name, text),
        )

    def add_scan(self, unit: str, scan: Scan, wall_s: float) -> None:
        self._queue(
            "INSERT INTO scans VALUES (?, ?, ?, ?, ?, ?)",
            *(unit, scan.time_s, wall_s),
            *(_doubles(scan.measured), scan.qualities.tobytes()),
            _doubles(scan.true[self._fallible[unit]]),
        )

    def add_exchange(self, unit: str, exchange: Exchange) -> None:
        actuators, estimated = self._per_sample[unit]
        self._queue(
            "INSERT INTO samples VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            *(unit, exchange.time_s, exchange.sequence, exchange.owner),
            *(exchange.missed, exchange.fallback),
            *(exchange.solve_ms, exchange.latency_ms, exchange.jitter_ms),
            _doubles(in_order(exchange.moves, actuators)),
            _doubles(in_order(exchange.estimates, estimated)),
        )

    def add_event(self, unit: str, event: Event) -> None:
        row = (unit, event.time_s, time.time(), event.kind, event.message)
        self._queue("INSERT INTO events VALUES (?, ?, ?, ?, ?)", *row)

    def set_summary(self, unit: str, summary: dict[str, Any]) -> None:
        self._latest["UPDATE units SET summary = ? WHERE name = ?", unit] = summary

    def set_checkpoint(self, unit: str, state: dict[str, Any]) -> None:
        self._latest["INSERT OR REPLACE INTO checkpoints (state, unit) VALUES (?, ?)", unit] = state

    def rewind(self, unit: str, scan_time_s: float, sample_time_s: float) -> None:
        """Remove the scans after a checkpoint, and its open sample and later: they come again."""
        self._queue("DELETE FROM scans WHERE unit = ? AND time_s > ?", unit, scan_time_s)
        self._queue("DELETE FROM samples WHERE unit = ? AND time_s >= ?", unit, sample_time_s)

    def _set(self, key: str, value: Any) -> None:
        self._queue("INSERT OR REPLACE INTO run VALUES (?, ?)", key, json.dumps(value))

    def _queue(self, statement: str, *values: Any) -> None:
        if self.is_keeping:
            self._pending.append((statement, values))

    def _write(self, connection: sqlite3.Connection, lock: FolderLock) -> None:
        with closing(connection):
            is_last = False
            while not is_last:
                is_last = self._closing.wait(_FLUSH_INTERVAL_S)
                try:
                    self._flush(connection)
                    self._disk_failure = ""
                except sqlite3.Error as error:
                    self._disk_failure = f"cannot write {layout.RECORDING}: {error}"
                    for _ in range(len(self._pending) - _MAX_PENDING_ROWS):
                        self._pending.popleft()
        lock.release()

    def _tidy(self, connection: sqlite3.Connection) -> None:
        store_extremes(connection)
        prune(connection, self._max_bytes)

    def _flush(self, connection: sqlite3.Connection) -> None:
        """All or nothing, so a checkpoint is never ahead of its rows, and a failure loses none."""
        latest = {key: self._latest.pop(key) for key in list(self._latest)}
        rows = [self._pending.popleft() for _ in range(len(self._pending))]
        if not (rows or latest):
            return
        try:
            with connection:
                for done, (statement, values) in enumerate(rows, 1):
                    connection.execute(statement, values)
                    if done % _ROWS_BETWEEN_TIDYING == 0:
                        self._tidy(connection)
                for (statement, unit), value in latest.items():
                    self._replace(connection, statement, unit, value)
                self._tidy(connection)
        except sqlite3.Error:
            self._pending.extendleft(reversed(rows))
            for key, value in latest.items():
                self._latest.setdefault(key, value)
            raise

    def _replace(
        self, connection: sqlite3.Connection, statement: str, unit: str, value: Any
    ) -> None:
        """A plant of the user's may save what JSON cannot hold. That must cost no rows."""
        try:
            text = json_text(value)
        except (TypeError, ValueError, RecursionError) as error:
            self._not_json[statement, unit] = f"cannot save the state of {unit}: {error}"
        else:
            self._not_json.pop((statement, unit), None)
            connection.execute(statement, (text, unit))


def _doubles(values: Any) -> bytes:
    return np.asarray(values, dtype=layout.DOUBLES).tobytes()
