"""The lyophilizer through real processes."""

import pytest

from controllers.lyo import optimize
from plant_sim.lyo import LyoParameters
from runtime import read_run

pytestmark = pytest.mark.slow


def test_a_tighter_cake_than_the_model_dries_near_its_optimum_within_the_limit(processes):
    tighter = "parameters.resistance_factor=1.15"
    processes.run("run", "lyo-temperature", "--set", tighter, "--duration", 26_000, "--out", "out")
    summary = read_run(processes.folder / "out")["Lyo"].summary
    best_h = optimize(LyoParameters(resistance_factor=1.15)).drying_time_s / 3600
    assert (summary["controller"], summary["fallbacks"]) == ("policy", 0)
    assert abs(summary["kpis"]["max_product_temperature_k"] - 243) < 0.2
    assert abs(summary["kpis"]["drying_time_h"] / best_h - 1) < 0.03
