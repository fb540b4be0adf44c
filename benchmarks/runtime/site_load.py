"""The processor time of `site` at speed 10: python -m benchmarks.runtime.site_load [MINUTES]

It runs for that many simulated minutes, by default 60. The first release runs at the same time, so
that whatever else the machine does slows both alike.
"""

import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psutil

from benchmarks.released import first_release
from benchmarks.runtime.site import UNITS, Site, running_site, used_s

SPEED = 10
# By then each controller has been built and has answered. Every unit has a scan at whole minutes.
START_UP_S = 60


def wait_for_time(site: Site, time_s: float) -> None:
    """Until every unit has got there."""
    query = "SELECT coalesce(max(time_s), 0) FROM scans WHERE unit = ?"
    with closing(sqlite3.connect(site.recording)) as database:
        for unit in UNITS:
            while (left_s := time_s - database.execute(query, [unit]).fetchone()[0]) > 0:
                assert site.supervisor.status() != psutil.STATUS_ZOMBIE
                time.sleep(max(left_s / SPEED - 2, 0.05))


def used_by_part(site: Site) -> dict[str, float]:
    # The supervisor starts the controllers in the order of their units.
    controllers = sorted(site.children("controller"), key=lambda c: (c.create_time(), c.pid))
    parts = {"supervisor": site.supervisor, "plant": site.children("plant")[0]}
    parts |= {f"controller of {u}": c for u, c in zip(UNITS, controllers, strict=True)}
    used = {name: used_s(process) for name, process in parts.items()}
    return used | {"all controllers": sum(map(used_s, controllers)), "all": sum(used.values())}


def hourly_s(site: Site, span_s: float) -> dict[str, float]:
    site.wait_until_controlled()
    wait_for_time(site, START_UP_S)
    before = used_by_part(site)
    wait_for_time(site, START_UP_S + span_s)
    after = used_by_part(site)
    return {part: (after[part] - before[part]) * 3600 / span_s for part in before}


def main() -> None:
    span_s = 60 * int(sys.argv[1] if sys.argv[1:] else 60)
    with (
        first_release() as released,
        running_site(SPEED) as ours,
        running_site(SPEED, **released) as theirs,
        ThreadPoolExecutor() as threads,
    ):
        now, then = threads.map(hourly_s, (ours, theirs), (span_s, span_s))
    print("Processor time for a simulated hour, less start-up:")
    for part, now_s in now.items():
        print(
            f"{part}: {now_s:.1f} s, {now_s / then[part]:.2f} of the release's {then[part]:.1f} s"
        )


if __name__ == "__main__":
    main()
