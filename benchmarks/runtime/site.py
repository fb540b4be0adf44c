"""A running `site`, and the processor time of its processes."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import psutil

UNITS = ("Dryer", "Purification", "TabletLine", "Lyo", "StripFilm")


@dataclass(frozen=True)
class Site:
    supervisor: psutil.Process
    folder: Path

    @property
    def recording(self) -> Path:
        return self.folder / "run" / "run.sqlite"

    def children(self, role: str) -> list[psutil.Process]:
        return [child for child in self.supervisor.children() if child.cmdline()[-1] == role]

    def wait_until_controlled(self) -> None:
        self.wait_for("took over", len(UNITS))

    def wait_for(self, words: str, times: int = 1) -> str:
        """Returns all that it has said."""
        while (said := (self.folder / "log").read_text()).count(words) < times:
            assert self.supervisor.status() != psutil.STATUS_ZOMBIE, said
            time.sleep(0.5)
        return said


@contextmanager
def running_site(speed: float, *arguments: str, **environment: str) -> Iterator[Site]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "runtime", "run", "site", "--speed", str(speed)]
        command += [*arguments, "--out", f"{folder}/run"]
        with (
            Path(folder, "log").open("w") as output,
            subprocess.Popen(command, stdout=output, env=os.environ | environment) as run,
        ):
            try:
                yield Site(psutil.Process(run.pid), Path(folder))
            finally:
                run.terminate()


def used_s(process: psutil.Process) -> float:
    """Its processor time so far, by the scheduler's own count where there is one."""
    threads = Path(f"/proc/{process.pid}/task").glob("*/schedstat")
    counted_ns = sum(int(thread.read_text().split()[0]) for thread in threads)
    return counted_ns / 1e9 or sum(process.cpu_times())
