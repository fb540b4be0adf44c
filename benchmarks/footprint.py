"""Time and memory of the commands that a user meets first: python -m benchmarks.footprint"""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

SOFTPLANT = [sys.executable, "-P", "-m", "runtime"]


def median_time_s(command: list[str], repeats: int = 7) -> float:
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        times.append(time.perf_counter() - began)
    return statistics.median(times)


def watch_run(*arguments: str) -> tuple[float, Counter[str], dict[str, dict[str, object]]]:
    """A run's wall time, each kind of child's peak memory in MB, and its units' summaries."""
    peak_mb: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [*SOFTPLANT, "run", *arguments, "--out", folder]
        run = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while run.poll() is None:
            with suppress(psutil.Error, IndexError):
                for child in run.children():
                    role = child.cmdline()[-1]
                    peak_mb[role] = max(peak_mb[role], child.memory_info().rss // 10**6)
            time.sleep(0.05)
        elapsed_s = time.perf_counter() - began
        return elapsed_s, peak_mb, json.loads(Path(folder, "summary.json").read_text())["units"]


def main() -> None:
    bare_s, help_s = map(median_time_s, ([sys.executable, "-c", ""], [*SOFTPLANT, "--help"]))
    print(f"--help: {help_s:.2f} s, {help_s / bare_s:.0f} times a bare interpreter's start")
    elapsed_s, peak_mb, units = watch_run()
    print(f"softplant run: {elapsed_s:.1f} s, {3600 / elapsed_s:.0f} times real time")
    print(f"NMPC step, ms: {units['Dryer']['solve_ms']}")
    print(f"peak memory: server {peak_mb['plant']} MB, controller {peak_mb['controller']} MB")


if __name__ == "__main__":
    main()
