"""Recovers the strip film's free-volume parameters: python -m benchmarks.fitting"""

import json
import subprocess
import tempfile
import time
from pathlib import Path

from benchmarks.footprint import SOFTPLANT
from plant_sim.strip_film import StripFilmParameters
from tests.support.curves import free_volume_fit


def main() -> None:
    for seed in range(3):
        with tempfile.TemporaryDirectory() as folder:
            command = [*SOFTPLANT, *free_volume_fit(Path(folder), seed)]
            began = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            print(f"seed {seed}: {time.perf_counter() - began:.1f} s")
            summary = json.loads(Path(folder, "fit", "fit.json").read_text())
        for name, found in summary["parameters"].items():
            true = getattr(StripFilmParameters(), name)
            print(f"  {name}: {found['low']:.4g} to {found['high']:.4g}, true {true:.4g}")
        print(f"  warnings: {summary['warnings']}")


if __name__ == "__main__":
    main()
