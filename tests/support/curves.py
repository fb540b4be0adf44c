"""Synthetic experiments, as files."""

import numpy as np

from plant_sim.strip_film import StripFilm, StripFilmParameters

FREE_VOLUME = ("jump_ratio", "polymer_free_volume", "polymer_free_volume_offset_k")
WRONG_STARTS = ("jump_ratio=0.7", "polymer_free_volume=2.5e-7", "polymer_free_volume_offset_k=-235")
TIMES_S = np.arange(0, 1801, 20.0)


def moisture_curve(kelvin, velocity=1.0, **parameters):
    """On a dry basis, at `TIMES_S`."""
    plant = StripFilm(StripFilmParameters(repeat=False, **parameters))
    air = {"Air.TemperatureSetpoint": kelvin, "Air.VelocitySetpoint": velocity}
    values = [plant.read(), *(plant.step(air, dt) for dt in np.diff(TIMES_S).tolist())]
    return np.array([each["Truth.Moisture"] for each in values])


def write_curve(path, heading, values, time_s=TIMES_S):
    rows = np.column_stack([time_s, values])
    np.savetxt(path, rows, "%.8g", ",", header=f"Time (s),{heading}", comments="")
    return path


def free_volume_fit(folder, seed):
    """The arguments that fit the paper's three parameters to noisy curves at three temperatures."""
    random, arguments = np.random.default_rng(seed), ["fit", "strip-film"]
    for kelvin in (313.15, 328.15, 343.15):
        noisy = moisture_curve(kelvin) + random.normal(0, 0.003, len(TIMES_S))
        path = write_curve(folder / f"{kelvin:.0f}K.csv", "Moisture (kg/kg dry basis)", noisy)
        arguments += [str(path), "--condition", f"{path.name}:Air.TemperatureSetpoint={kelvin}"]
    fitted = ["--parameter", ",".join(WRONG_STARTS), "--set", "parameters.thickness_spread=0"]
    return [*arguments, *fitted, "--out", str(folder / "fit")]
