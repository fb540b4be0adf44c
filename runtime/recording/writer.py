"""Writes run.sqlite from a thread of its own, so that the disk never delays a sample."""

import json
import sqlite3
import threading
import time
from collections import deque
from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from plant_sim import Plant, Role, Tag
from plant_sim.tags import with_role
from runtime.errors import RunError
from runtime.loop.records import Event, Exchange, Scan, in_order, scanned
from runtime.recording import layout
from runtime.scenarios.scenario import Scenario, Unit

_FLUSH_INTERVAL_S = 0.5


class Recorder:
    """Takes rows from the moment it is made. They reach the disk once it is opened."""

    def __init__(self, scenario: Scenario) -> None:
        self._pending: deque[tuple[str, tuple[Any, ...]]] = deque()
        self._fallible: dict[str, list[int]] = {}
        self._per_sample: dict[str, tuple[tuple[Tag, ...], ...]] = {}
        self._discarding = False
        self._closing = threading.Event()
        self._thread: threading.Thread | None = None
        self._failure = ""
        self._set("name", scenario.name)
        self._set("scenario", scenario.resolved())
        self._set("softplant", version("softplant"))
        self._set("started", datetime.now(UTC).isoformat(timespec="seconds"))
        self._set("state", "running")

    def open(self, folder: Path | None) -> None:
        """Start writing into ``folder``. With None, nothing is kept."""
        if folder is None:
            self._discarding = True
            self._pending.clear()
            return
        path = folder / layout.RECORDING
        try:
            folder.mkdir(parents=True, exist_ok=True)
            path.touch(exist_ok=False)
            connection = sqlite3.connect(path, check_same_thread=False)
            # The log lets a report read during the run, and keeps the file whole after a kill.
            connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;")
            connection.executescript(layout.SCHEMA)
            self._flush(connection)
        except (OSError, sqlite3.Error) as error:
            reason = getattr(error, "strerror", error)
            raise RunError(f"cannot write {path}: {reason}") from None
        self._thread = threading.Thread(target=self._write, args=(connection,), name="recorder")
        self._thread.start()

    def close(self, state: str) -> None:
        self._set("state", state)
        self._closing.set()
        if self._thread is not None:
            self._thread.join()
        self.check()

    def check(self) -> None:
        if self._failure:
            raise RunError(f"cannot write {layout.RECORDING}: {self._failure}")

    def add_unit(self, unit: Unit, plant: Plant[Any]) -> None:
        tags = scanned(unit.tags)
        self._fallible[unit.name] = layout.fallible_places(tags)
        self._per_sample[unit.name] = tuple(
            with_role(unit.tags, role) for role in (Role.ACTUATOR, Role.ESTIMATE)
        )
        declaration = {
            "tags": [asdict(tag) for tag in unit.tags],
            "charts": [layout.chart_to_json(chart) for chart in plant.charts()],
            "kpis": {kpi.name: kpi.description for kpi in plant.kpis()},
        }
        text = json.dumps(declaration, default=float)
        self._queue("INSERT INTO units VALUES (?, ?, NULL)", unit.name, text)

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
        self._queue("UPDATE units SET summary = ? WHERE name = ?", json.dumps(summary), unit)

    def _set(self, key: str, value: Any) -> None:
        self._queue("INSERT OR REPLACE INTO run VALUES (?, ?)", key, json.dumps(value))

    def _queue(self, statement: str, *values: Any) -> None:
        if not self._discarding:
            self._pending.append((statement, values))

    def _write(self, connection: sqlite3.Connection) -> None:
        try:
            while not self._closing.wait(_FLUSH_INTERVAL_S):
                self._flush(connection)
            self._flush(connection)
        except sqlite3.Error as error:
            self._failure = str(error)
        finally:
            connection.close()

    def _flush(self, connection: sqlite3.Connection) -> None:
        with connection:
            for _ in range(len(self._pending)):
                connection.execute(*self._pending.popleft())


def _doubles(values: Any) -> bytes:
    return np.asarray(values, dtype=layout.DOUBLES).tobytes()
