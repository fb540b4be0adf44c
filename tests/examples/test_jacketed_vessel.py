import json
import shutil
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "jacketed_vessel"


@pytest.mark.slow
def test_a_copy_of_the_example_rides_out_the_cold_feed(processes):
    shutil.copytree(EXAMPLE, processes.folder, dirs_exist_ok=True)
    processes.run("run", "cold-feed.toml", "--out", "out")
    vessel = json.loads((processes.folder / "out/summary.json").read_text())["units"]["Vessel"]
    assert vessel["kpis"]["final_k"] == pytest.approx(323.15, abs=0.1)
    assert vessel["fallbacks"] == 0
