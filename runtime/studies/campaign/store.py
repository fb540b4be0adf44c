"""campaign.sqlite: each case's outcome, saved as it comes so that a campaign can be resumed."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from plant_sim.settings import leaves
from runtime.errors import InputError
from runtime.studies.campaign.cases import Case

STORE = "campaign.sqlite"
FORMAT = 1
_MOST_DIFFERENCES = 5
_SCHEMA = f"""
BEGIN;
PRAGMA user_version = {FORMAT};
CREATE TABLE question (asked TEXT NOT NULL);
CREATE TABLE cases (
    controller TEXT, seed INTEGER, overrides TEXT, outcome TEXT, PRIMARY KEY (controller, seed)
);
"""


class Store:
    """An open campaign.sqlite."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection = connection

    def outcomes(self) -> dict[Case, dict[str, Any]]:
        return {
            Case(controller, seed, tuple(json.loads(overrides))): json.loads(outcome)
            for controller, seed, overrides, outcome in self._connection.execute(
                "SELECT * FROM cases"
            )
        }

    def add(self, case: Case, outcome: Mapping[str, Any]) -> None:
        row = (case.controller, case.seed, json.dumps(case.overrides), json.dumps(outcome))
        with self._connection:
            self._connection.execute("INSERT OR REPLACE INTO cases VALUES (?, ?, ?, ?)", row)


@contextmanager
def open_store(folder: Path, question: Mapping[str, Any]) -> Iterator[Store]:
    """``question`` is all that outcomes depend on. A folder with another one is refused."""
    folder.mkdir(parents=True, exist_ok=True)
    path, asked = folder / STORE, json.dumps(question, sort_keys=True)
    try:
        with closing(sqlite3.connect(path)) as connection:
            if not connection.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
                with connection:
                    connection.executescript(_SCHEMA)
                    connection.execute("INSERT INTO question VALUES (?)", (asked,))
            if (version := connection.execute("PRAGMA user_version").fetchone()[0]) != FORMAT:
                raise InputError(f"{path}: has format {version}; this softplant reads {FORMAT}")
            if (stored := connection.execute("SELECT asked FROM question").fetchone()[0]) != asked:
                raise InputError(
                    f"{folder} holds a campaign with another scenario or other ranges"
                    f"{_differences(stored, asked)}; give the same again, or choose another --out"
                )
            yield Store(connection)
    except sqlite3.Error as error:
        raise InputError(f"{path}: cannot be used: {error}") from None


def _differences(stored: str, asked: str) -> str:
    """A built-in scenario may change between releases, which its user has no other way to see."""
    before, now = (
        {
            key.removeprefix("scenario."): json.dumps(v)
            for key, v in leaves(json.loads(text)).items()
        }
        for text in (stored, asked)
    )
    found = [
        f"{key}={before[key]}" if key in before else f"no {key}"
        for key in before | now
        if before.get(key) != now.get(key)
    ]
    more = " and more" * (len(found) > _MOST_DIFFERENCES)
    return f": it has {', '.join(found[:_MOST_DIFFERENCES])}{more}" if found else ""
