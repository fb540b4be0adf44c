"""Recovers the strip film's free-volume parameters: python -m benchmarks.runtime.fitting"""

import json
import tempfile
from pathlib import Path

from benchmarks.product import softplant
from plant_sim.strip_film import StripFilmParameters
from tests.support.curves import free_volume_fit


def main() -> None:
    for seed in range(3):
        with tempfile.TemporaryDirectory() as folder:
            wall_s, _ = softplant(*free_volume_fit(Path(folder), seed))
            print(f"seed {seed}: {wall_s:.1f} s")
            summary = json.loads(Path(folder, "fit", "fit.json").read_text())
        for name, found in summary["parameters"].items():
            true = getattr(StripFilmParameters(), name)
            print(f"  {name}: {found['low']:.4g} to {found['high']:.4g}, true {true:.4g}")
        print(f"  warnings: {summary['warnings']}")


if __name__ == "__main__":
    main()
