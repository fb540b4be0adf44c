"""From killing the dryer's controller in a paced run until the plant takes a move again.

python -m benchmarks.runtime.restarting

The times are the recording's: when a sample's frame was scanned, and how long its answer took.
A fallback counts as a move.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.product import spread
from benchmarks.released import first_release
from runtime.results.recording.reader import open_recording

_ROUNDS = 3
# A sample each second.
_PERIOD_S, _SPEED = 200, 200
_PATIENCE_S = 120


def moves_after(folder: Path, wall_s: float) -> list[tuple[float, str]]:
    """The time from ``wall_s`` to each later move, and whose it was."""
    with open_recording(folder) as recording:
        scanned_at = {scan.time_s: at for at, scan in recording.scans("Dryer")}
        events = list(recording.events("Dryer", "owner"))
        moves = []
        for each in (each for each in recording.exchanges("Dryer") if each.latency_ms >= 0):
            # Latency counts from the owner's claim, if that came after the frame.
            claims = (e.time_s for e in events if e.message.startswith(f"{each.owner} took over"))
            began_s = max([each.time_s, *(at for at in claims if at < each.time_s + _PERIOD_S)])
            moves.append((scanned_at[began_s] + each.latency_ms / 1e3 - wall_s, each.owner))
    return [move for move in moves if move[0] > 0]


def wait_for_nmpc(folder: Path, since: float) -> list[tuple[float, str]]:
    """The moves up to the first by the NMPC's process."""
    while time.time() < since + _PATIENCE_S:
        moves = moves_after(folder, since)
        if "nmpc" in (owners := [owner for _, owner in moves]):
            return moves[: owners.index("nmpc") + 1]
        time.sleep(1)
    raise TimeoutError("the NMPC made no move")


def restart_s(phase: float, **environment: str) -> tuple[float, float]:
    """To the first move, and to the NMPC's first. The kill is this far into a period."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-P", "-m", "runtime", "run", "film-continuous", "--out", folder]
        command += ["--speed", str(_SPEED), "--duration", "1e6", "--log-format", "json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, env=os.environ | environment) as run:
            try:
                assert run.stdout is not None
                next(line for line in run.stdout if json.loads(line).get("kind") == "owner")
                began = time.time()
                answered_at = began + wait_for_nmpc(Path(folder), began)[-1][0]
                period_s = _PERIOD_S / _SPEED
                time.sleep((answered_at + phase * period_s - time.time()) % period_s)
                children = psutil.Process(run.pid).children()
                next(each for each in children if each.cmdline()[-1] == "controller").kill()
                moves = wait_for_nmpc(Path(folder), time.time())
            finally:
                run.terminate()
                run.communicate()
    return moves[0][0], moves[-1][0]


def main() -> None:
    rounds = []
    with first_release() as released:
        for index in range(_ROUNDS):
            phase = (index + 0.5) / _ROUNDS
            (first_s, own_s), (theirs_s, _) = restart_s(phase), restart_s(phase, **released)
            print(f"the first move after {first_s:.1f} s, the NMPC's after {own_s:.1f} s;", end=" ")
            print(f"in the first release, {theirs_s:.1f} s")
            rounds.append(theirs_s / first_s)
    print(f"the first move is {spread(rounds, 2)} times sooner")


if __name__ == "__main__":
    main()
