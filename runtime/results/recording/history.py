"""Answers OPC UA history reads from the recording."""

import sqlite3
import struct
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path

from plant_sim.tags import scanned
from runtime.scenarios.scenario import Unit


class RecordedHistory:
    """A `HistoryReader`. It opens the file for each read, so any thread may call it."""

    def __init__(self, path: Path, units: Mapping[str, Unit]) -> None:
        self._path = path
        self._places = {
            f"{unit.name}.{tag.name}": (unit.name, index)
            for unit in units.values()
            for index, tag in enumerate(scanned(unit.tags))
        }

    def __call__(
        self, path: str, first_s: float, last_s: float, limit: int
    ) -> list[tuple[float, float, int]]:
        unit, index = self._places[path]
        query = (
            "SELECT wall_s, substr(measured, ?, 8), substr(qualities, ?, 1) FROM scans "
            "WHERE unit = ? AND wall_s BETWEEN ? AND ? "
            f"ORDER BY wall_s {'DESC' if last_s < first_s else 'ASC'} LIMIT ?"
        )
        values = (8 * index + 1, index + 1, unit, *sorted((first_s, last_s)), limit)
        try:
            with closing(sqlite3.connect(self._path)) as connection:
                rows = connection.execute(query, values).fetchall()
        except sqlite3.Error as error:
            raise OSError(f"{self._path}: {error}") from None
        return [(wall_s, struct.unpack("<d", value)[0], code[0]) for wall_s, value, code in rows]
