"""A report from a large recording of `site`: python -m benchmarks.runtime.reporting [MB]

A recording is a short one, repeated until it has the size. There is one by this version, whose
extremes are stored by the function that the recorder calls, and one by the first release.
"""

import sqlite3
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from benchmarks.product import softplant
from benchmarks.released import first_release
from runtime.results.recording.series import store_extremes

_LAP_S = 1200
# What a lap adds to a recording of the first release. Both recordings get the same laps.
_LAP_MB = 2.2


def lengthen(path: Path, laps: int) -> None:
    with closing(sqlite3.connect(path)) as database, database:
        for table in ("scans", "samples"):
            names = [row[1] for row in database.execute(f"PRAGMA table_info({table})")]
            columns = ", ".join(f"{name} + ?1" if name.endswith("_s") else name for name in names)
            database.execute(f"CREATE TEMP TABLE lap AS SELECT * FROM {table} ORDER BY rowid")
            for lap in range(1, laps):
                later_s = lap * (_LAP_S + 1)
                database.execute(f"INSERT INTO {table} SELECT {columns} FROM lap", (later_s,))
            database.execute("DROP TABLE lap")


def report_s(folder: Path, **environment: str) -> float:
    return softplant("report", folder, **environment)[0]


def record(folder: Path, megabytes: float, **environment: str) -> Path:
    softplant("run", "site", "--duration", _LAP_S, "--out", folder, **environment)
    lengthen(path := folder / "run.sqlite", round(megabytes / _LAP_MB))
    return path


def main() -> None:
    megabytes = float(sys.argv[1]) if sys.argv[1:] else 2000
    with tempfile.TemporaryDirectory() as top, first_release() as released:
        path = record(old := Path(top, "old"), megabytes, **released)
        ours_s, theirs_s = report_s(old), report_s(old, **released)
        print(f"the first release's report of {path.stat().st_size / 1e6:.0f} MB: {theirs_s:.1f} s")
        print(f"ours of the same recording: {ours_s:.1f} s, {theirs_s / ours_s:.1f} times faster")
        path.unlink()

        path = record(new := Path(top, "new"), megabytes)
        with closing(sqlite3.connect(path)) as database, database:
            while store_extremes(database):
                pass
        ours_s, size_mb = report_s(new), path.stat().st_size / 1e6
        print(f"ours of our {size_mb:.0f} MB: {ours_s:.2f} s, {theirs_s / ours_s:.0f} times faster")


if __name__ == "__main__":
    main()
