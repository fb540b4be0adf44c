import numpy as np
import pytest

from plant_sim.lyo import Lyo, LyoParameters
from runtime import InputError, load_scenario
from runtime.studies.fitting.estimation import estimate
from runtime.studies.fitting.experiment import read_experiment
from runtime.studies.fitting.model import FitModel
from runtime.studies.fitting.options import DataOptions
from tests.support.curves import moisture_curve, write_curve
from tests.support.processes import TANK

TIMES = np.arange(0, 30, 0.5)


def fit(scenario, path, starts, conditions=None, **options):
    (unit,) = load_scenario(scenario).units.values()
    experiment = read_experiment(path, unit, DataOptions(**options), conditions or {})
    return estimate(FitModel(unit, 0, starts, [experiment]), lambda *_: None)


def tank_step(folder, seed):
    """The valve at 0.8 of a tank whose gain is 2.5 and whose lag is 7 s."""
    noise = np.random.default_rng(seed).normal(0, 0.02, len(TIMES))
    return write_curve(folder / "step.csv", "Level (m)", 2 - np.exp(-TIMES / 7) + noise, TIMES)


@pytest.mark.parametrize("smooth", [None, 9])
@pytest.mark.slow
def test_95_percent_intervals_hold_the_truth_that_often(tmp_path, smooth):
    starts, inside, chi_squared = {"lag_s": None, "gain": None}, [], []
    for seed in range(100):
        result = fit(TANK, tank_step(tmp_path, seed), starts, {"Valve": 0.8}, smooth=smooth)
        pairs = zip(result.estimates, (7, 2.5), strict=True)
        inside += [abs(each.value - true) < each.margin for each, true in pairs]
        chi_squared.append(result.reduced_chi_squared)
        assert not result.warnings
        assert result.r_squared[0][0] > 0.98
    assert 0.89 < np.mean(inside) < 0.995
    assert np.median(chi_squared) == pytest.approx(1, abs=0.15)


def test_it_warns_of_what_the_data_cannot_tell(tmp_path):
    starts = {"lag_s": None, "gain": None, "leak": None, "fails_at_s": None}
    warnings = fit(TANK, tank_step(tmp_path, 0), starts, {"Valve": 0.8}).warnings
    assert any("cannot tell gain from leak" in warning for warning in warnings)
    assert "fails_at_s has no effect on these data" in warnings
    assert not any("lag_s" in warning for warning in warnings)


def test_it_warns_of_a_model_that_does_not_fit(tmp_path):
    result = fit(TANK, tank_step(tmp_path, 0), {"lag_s": None}, {"Valve": 0.8})
    assert result.reduced_chi_squared > 50
    assert "the misfit is well above the noise" in result.warnings[-1]


def test_a_wrong_name_gets_the_nearest(tmp_path):
    with pytest.raises(InputError, match="did you mean 'lag_s'"):
        fit(TANK, tank_step(tmp_path, 0), {"lag": None})
    with pytest.raises(InputError, match="unknown parameter 'gian'; did you mean 'gain'"):
        fit(TANK, tank_step(tmp_path, 0), {"lag_s": None}, {"gian": 1})


@pytest.mark.parametrize(
    ("heading", "written", "options"),
    [
        ("Moisture content (% w.b.)", lambda dry: 100 * dry / (1 + dry), {}),
        ("Water (g/g)", lambda dry: dry, {"basis": "dry"}),
        ("Raw weight (g)", lambda dry: 41.5 + 0.5 * (1 + dry), {"tare": 41.5, "dry_mass": 0.5}),
    ],
)
def test_each_form_of_drying_curve_gives_the_same_fit(tmp_path, heading, written, options):
    curve = moisture_curve(313.15, transfer_factor=1.2)
    path = write_curve(tmp_path / "curve.csv", heading, written(curve))
    result = fit("strip-film", path, {"transfer_factor": None}, {"thickness_spread": 0}, **options)
    assert result.estimates[0].value == pytest.approx(1.2, rel=1e-4)


def test_a_thermocouple_log_gives_the_cake_resistance(tmp_path):
    plant = Lyo(LyoParameters(resistance_factor=1.3))
    (shelf,) = (tag.name for tag in plant.tags() if tag.role == "actuator")
    bottom = next(tag.name for tag in plant.tags() if "Thermocouple" in tag.description)
    kelvins = [plant.step({shelf: 260.0}, 600)[bottom] for _ in range(24)]
    noisy = np.array(kelvins) - 273.15 + np.random.default_rng(0).normal(0, 0.1, 24)
    path = write_curve(tmp_path / "log.csv", "TC1 (degC)", noisy, 600 * np.arange(1, 25))
    starts, columns = {"resistance_factor": None}, {bottom: "TC1"}
    (found,) = fit("lyo-temperature", path, starts, {shelf: 260}, columns=columns).estimates
    assert abs(found.value - 1.3) < found.margin < 0.03
