"""A plant and a controller that do next to nothing, so that only the runtime is measured."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from benchmarks.product import softplant_run
from controllers import Controller, Moves, Sample
from plant_sim import Plant, Role, Settings, Tag
from runtime.results.recording.reader import open_recording


class WideParameters(Settings):
    sensors: int = 50
    actuators: int = 10


class Wide(Plant[WideParameters]):
    """Its frame holds its sensors and its actuators: 60 values by default."""

    Parameters = WideParameters

    def __init__(self, parameters: WideParameters | None = None, *, seed: int = 0) -> None:
        super().__init__(parameters, seed=seed)
        self._values = {f"Sensor{index}": 0.5 for index in range(self.parameters.sensors)}

    def tags(self) -> list[Tag]:
        moves = [f"Move{index}" for index in range(self.parameters.actuators)]
        return [
            *(Tag(name, Role.SENSOR, "", 0, 1, "", noise=0.01) for name in self._values),
            *(Tag(name, Role.ACTUATOR, "", 0, 1, "", initial=0.5) for name in moves),
        ]

    def read(self) -> dict[str, float]:
        return self._values

    def advance(self, actuators: Mapping[str, float], dt: float) -> None:
        pass

    def save(self) -> dict[str, Any]:
        return {}

    def restore(self, state: Mapping[str, Any]) -> None:
        pass


class Echo(Controller[WideParameters, Settings]):
    def start(self, sample: Sample) -> None:
        self._names = [name for name, tag in self.setup.tags.items() if tag.role is Role.ACTUATOR]

    def step(self, sample: Sample) -> Moves:
        return dict.fromkeys(self._names, sample["Sensor0"])


@dataclass(frozen=True)
class Measured:
    """The wall time of each scan, by unit; the first unit's summary; the server's peak memory."""

    wall_s: dict[str, np.ndarray]
    summary: Mapping[str, Any]
    server_mb: float


@contextmanager
def wide_scenario(samples: int, units: int = 1, sensors: int = 50) -> Iterator[Path]:
    here = "benchmarks.wide"
    table = {
        "plant": f"{here}:Wide",
        "controller": f"{here}:Echo",
        "parameters": {"sensors": sensors},
    }
    document = {
        "format": 1,
        "duration_s": samples,
        "modules": str(Path(__file__).parents[1]),
        "units": {f"Wide{index}": table for index in range(units)},
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "wide.toml")
        path.write_text(tomli_w.dumps(document))
        yield path


def run_wide(samples: int, speed: str = "max", units: int = 1, sensors: int = 50) -> Measured:
    """Through `softplant run`, recording included."""
    with (
        wide_scenario(samples, units, sensors) as path,
        softplant_run(path, "--speed", speed) as ran,
        open_recording(ran.folder) as recording,
    ):
        wall_s = {u: np.array([wall for wall, _ in recording.scans(u)]) for u in recording.units}
        return Measured(wall_s, recording.units["Wide0"].summary, ran.peak_mb["plant"])
