"""A unit's scans or samples as rows of numbers, and the table that keeps their extremes.

A report of a long run reads that table, and not every row. It holds nothing of its own, so a
recording that lacks it, or a part of it, gives the same extremes more slowly.
"""

import math
import sqlite3
from itertools import islice

import numpy as np

from runtime.loop.records import Array
from runtime.results.recording.layout import DOUBLES
from runtime.results.recording.thinning import Take, extremes_of, thin

STRETCH_ROWS = 64
# An older recording that is resumed catches up in steps, so that no flush takes long.
_STRETCHES_AT_ONCE = 64
# The stored stretches serve once they give this share of the rows that were asked for.
_ENOUGH = 0.25
_COLUMNS = {
    "scans": (["time_s"], ["measured", "true_values"]),
    "samples": (["time_s", "solve_ms", "latency_ms", "jitter_ms"], ["moves", "estimates"]),
}

_TABLE = """
CREATE TABLE IF NOT EXISTS extremes (
    source TEXT NOT NULL, unit TEXT NOT NULL, first_s REAL NOT NULL, last_s REAL NOT NULL,
    pair BLOB NOT NULL
);
CREATE UNIQUE INDEX IF NOT EXISTS extremes_by_time ON extremes (source, unit, last_s);
"""
# Triggers, so that a release which does not know the table still leaves nothing stale in it.
# They drop the row's stretch and, unless that is the first, all later ones, which leaves no gap.
_TRIGGER = """
CREATE TRIGGER IF NOT EXISTS extremes_{change}_{table} AFTER {change} ON {table} BEGIN
    DELETE FROM extremes WHERE first_s <= old.time_s AND rowid = (
        SELECT rowid FROM extremes WHERE source = '{table}' AND unit = old.unit
        AND last_s >= old.time_s ORDER BY last_s LIMIT 1
    );
    DELETE FROM extremes WHERE source = '{table}' AND unit = old.unit AND last_s >= (
        SELECT old.time_s FROM extremes WHERE source = '{table}' AND unit = old.unit
        AND last_s < old.time_s LIMIT 1
    );
END;
"""
EXTREMES_SCHEMA = _TABLE + "".join(
    _TRIGGER.format(table=table, change=change)
    for table in _COLUMNS
    for change in ("delete", "update")
)


def store_extremes(connection: sqlite3.Connection) -> int:
    """Add the stretches that have been completed, or the first of them. Returns how many."""
    units = connection.execute("SELECT name FROM units").fetchall()
    return sum(Series(connection, table, unit).store() for (unit,) in units for table in _COLUMNS)


class Series:
    """Time comes first in a row, and the columns of blobs lie side by side."""

    def __init__(self, connection: sqlite3.Connection, table: str, unit: str) -> None:
        self._connection, self._table, self._unit = connection, table, unit

    def between(self, first_s: float, last_s: float) -> Array:
        take, count = self._rows(first_s, last_s)
        return take(count)

    def thinned(self, max_rows: int | None) -> Array:
        """As `thin` gives them."""
        stored = self._count_stored()
        if max_rows is None or 2 * stored < _ENOUGH * max_rows:
            return thin(*self._rows(-math.inf, math.inf), max_rows)
        first_s, last_s = self._stored_span()
        take_head, head = self._rows(-math.inf, math.nextafter(first_s, -math.inf))
        # From the last stored row on, so that there is always a row to end with.
        take_tail, tail = self._rows(last_s, math.inf)
        stretches = stored + (head + tail) / STRETCH_ROWS
        # Each of the three parts may end in a short stretch, and the last row is kept whole.
        merged = math.ceil(stretches / max(max_rows // 2 - 4, 1))
        return np.vstack(
            [
                *extremes_of(take_head, head, merged * STRETCH_ROWS),
                *extremes_of(self._stored(), 2 * stored, 2 * merged),
                *extremes_of(take_tail, tail - 1, merged * STRETCH_ROWS),
                take_tail(1),
            ]
        )

    def store(self) -> int:
        from_s = math.nextafter(self._stored_span()[1], math.inf)
        take, count = self._rows(from_s, math.inf, _STRETCHES_AT_ONCE * STRETCH_ROWS)
        stretches = count // STRETCH_ROWS
        for rows in extremes_of(take, stretches * STRETCH_ROWS, STRETCH_ROWS):
            pairs = rows.astype(DOUBLES).reshape(len(rows) // 2, 2, -1)
            self._connection.executemany(
                "INSERT INTO extremes VALUES (?, ?, ?, ?, ?)",
                ((self._table, self._unit, *pair[:, 0].tolist(), pair.tobytes()) for pair in pairs),
            )
        return stretches

    def _rows(self, first_s: float, last_s: float, most: int = -1) -> tuple[Take, int]:
        numbers, blobs = _COLUMNS[self._table]
        chosen = f"FROM {self._table} WHERE unit = ? AND time_s BETWEEN ? AND ? ORDER BY time_s"
        values = (self._unit, first_s, last_s, most)
        execute = self._connection.execute
        (count,) = execute(f"SELECT count(*) FROM (SELECT 1 {chosen} LIMIT ?)", values).fetchone()
        rows = execute(f"SELECT {', '.join(numbers + blobs)} {chosen} LIMIT ?", values)

        def take(wanted: int) -> Array:
            if not (columns := list(zip(*islice(rows, wanted), strict=True))):
                return np.empty((0, 0))
            packed = (np.frombuffer(b"".join(each), DOUBLES) for each in columns[len(numbers) :])
            plain = np.array(columns[: len(numbers)], dtype=np.float64).T
            return np.hstack([plain, *(each.reshape(wanted, -1) for each in packed)])

        return take, count

    def _stored(self) -> Take:
        pairs = self._query("pair", "ORDER BY last_s")

        def take(wanted: int) -> Array:
            packed = b"".join(pair for (pair,) in pairs.fetchmany(wanted // 2))
            return np.frombuffer(packed, DOUBLES).reshape(wanted, -1)

        return take

    def _count_stored(self) -> int:
        has_table = self._connection.execute("PRAGMA table_info(extremes)").fetchall()
        return int(self._query("count(*)").fetchone()[0]) if has_table else 0

    def _stored_span(self) -> tuple[float, float]:
        """The triggers see to it that the stretches between have no gap."""
        first = self._query("first_s", "ORDER BY last_s LIMIT 1").fetchone()
        last = self._query("last_s", "ORDER BY last_s DESC LIMIT 1").fetchone()
        return (first[0], last[0]) if first else (-math.inf, -math.inf)

    def _query(self, columns: str, order: str = "") -> sqlite3.Cursor:
        query = f"SELECT {columns} FROM extremes WHERE source = ? AND unit = ? {order}"
        return self._connection.execute(query, (self._table, self._unit))
