"""The run.sqlite that a server writes: creating it, going on with it, and bounding its size."""

import json
import math
import sqlite3
import struct
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import zip_longest
from pathlib import Path
from typing import Any

from plant_sim import Quality, Role, Tag
from plant_sim.settings import leaves
from runtime.errors import InputError, RunError
from runtime.results.recording import layout
from runtime.results.recording.reader import open_recording
from runtime.results.recording.series import EXTREMES_SCHEMA
from runtime.scenarios.scenario import Scenario

_LOG_BYTES = 4_000_000
# Appending needs few pages, and the stock 2 MB fills so slowly that it looks like a leak.
_CACHE_KIB = 256
_PRUNED_ROWS = 200
_OF_THE_CONTROLLER = ("controller", "model", "tuning", "takeover_s")


class FolderLock:
    """Keeps a second server out of a folder. The system frees it when its holder dies."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / "run.lock"
        self._connection = sqlite3.connect(self._path, timeout=0, check_same_thread=False)
        try:
            self._connection.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError:
            self._connection.close()
            raise RunError(f"{folder} is in use by another run") from None

    def release(self) -> None:
        self._connection.close()
        self._path.unlink(missing_ok=True)


def read_checkpoints(folder: Path, scenario: Scenario) -> dict[str, Any]:
    """Each unit's last state, or none if there is no recording. The plants must be the same."""
    path = folder / layout.RECORDING
    if not path.exists():
        return {}
    with open_recording(folder) as recording:
        before = _plant_keys(recording.about["scenario"])
        recorded_tags = {name: unit.tags for name, unit in recording.units.items()}
    now = _plant_keys(scenario.resolved())
    # A later release may add a parameter, but the units, events and expectations must all match.
    counted = {key for key in now if key.endswith((".scan_s", ".at_s", ".from_s"))}
    for key in sorted(before.keys() | counted):
        if before.get(key) != now.get(key):
            was = f"{key} = {before.get(key)}, not {now.get(key)}"
            raise InputError(f"--resume: {folder} was recorded with {was}")
    for name, tags in recorded_tags.items():
        if misfit := _misfit(tags, scenario.units[name].tags):
            raise InputError(f"--resume: the tags of {name} are not those in {folder}: {misfit}")
    with closing(sqlite3.connect(path)) as connection:
        rows = connection.execute("SELECT unit, state FROM checkpoints")
        return {unit: json.loads(state) for unit, state in rows}


def _misfit(recorded: Sequence[Tag], present: Sequence[Tag]) -> str:
    """Why the recorded rows cannot be carried on; empty if they can."""
    for old, new in zip_longest(recorded, present):
        if new is None:
            return f"{old.name} is gone"
        if old is None and new.role is not Role.TRUTH:
            return f"{new.name} is new, and is not a truth tag"
        if old is not None and (old.name, old.role) != (new.name, new.role):
            return f"the {new.role} {new.name} stands where the {old.role} {old.name} stood"
        if old is not None and old.unit != new.unit:
            return f"{old.name} was in '{old.unit}', and is now in '{new.unit}'"
    return ""


def _plant_keys(resolved: Mapping[str, Any]) -> dict[str, Any]:
    units = {
        name: {key: value for key, value in table.items() if key not in _OF_THE_CONTROLLER}
        for name, table in resolved["units"].items()
    }
    return leaves({"seed": resolved["seed"], "units": units})


def connect(path: Path, is_new: bool) -> sqlite3.Connection:
    if is_new:
        path.touch(exist_ok=False)
    connection = sqlite3.connect(path, check_same_thread=False)
    # The log lets others read during the run, and keeps the file whole after a kill.
    connection.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
    connection.execute(f"PRAGMA journal_size_limit = {_LOG_BYTES}")
    connection.execute(f"PRAGMA cache_size = -{_CACHE_KIB}")
    if is_new:
        connection.executescript(layout.SCHEMA)
    connection.executescript(EXTREMES_SCHEMA)
    return connection


def widen_scans(connection: sqlite3.Connection, unit: str, width: int) -> None:
    """Give earlier scans a Bad value for each truth tag that the plant has gained since."""
    query = "SELECT length(qualities) FROM scans WHERE unit = ? LIMIT 1"
    (recorded,) = connection.execute(query, (unit,)).fetchone() or (width,)
    if gained := width - recorded:
        connection.execute(
            "UPDATE scans SET measured = CAST(measured || ? AS BLOB), "
            "qualities = CAST(qualities || ? AS BLOB) WHERE unit = ?",
            (struct.pack("<d", math.nan) * gained, bytes([Quality.BAD]) * gained, unit),
        )


def prune(connection: sqlite3.Connection, max_bytes: float) -> None:
    """Delete the oldest rows until the rest fit. Their pages are used again."""
    while _used_bytes(connection) > max_bytes:
        before = connection.total_changes
        connection.execute(
            "DELETE FROM scans WHERE rowid IN (SELECT rowid FROM scans AS s WHERE time_s < "
            "(SELECT max(time_s) FROM scans WHERE unit = s.unit) ORDER BY rowid LIMIT ?)",
            (_PRUNED_ROWS,),
        )
        has_no_old_scans = connection.total_changes == before
        for (unit,) in connection.execute("SELECT name FROM units").fetchall():
            for table in ("samples", "events"):
                connection.execute(
                    f"DELETE FROM {table} WHERE unit = ?1 AND time_s < "
                    "(SELECT min(time_s) FROM scans WHERE unit = ?1)",
                    (unit,),
                )
        if has_no_old_scans:
            oldest = "SELECT rowid FROM events ORDER BY rowid LIMIT ?"
            connection.execute(f"DELETE FROM events WHERE rowid IN ({oldest})", (_PRUNED_ROWS,))
        if connection.total_changes == before:
            return


def _used_bytes(connection: sqlite3.Connection) -> int:
    pages, free, size = (
        int(connection.execute(f"PRAGMA {name}").fetchone()[0])
        for name in ("page_count", "freelist_count", "page_size")
    )
    return (pages - free) * size
