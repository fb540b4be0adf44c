"""The plant as a function from the chosen parameters to each experiment's curves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from plant_sim import Settings
from runtime.errors import InputError, suggest
from runtime.loop.records import Array
from runtime.scenarios.scenario import Unit
from runtime.scenarios.schema import leaves
from runtime.scenarios.validation import validate
from runtime.studies.fitting.experiment import Experiment


def with_values(settings: Settings, values: Mapping[str, Any], where: str) -> Settings:
    """A checked copy with other values, by dotted key."""
    table = settings.model_dump(mode="json")
    known = leaves(table)
    for key, value in values.items():
        if not any(leaf == key or leaf.startswith(f"{key}.") for leaf in known):
            raise InputError(f"{where}: unknown parameter '{key}'; {suggest(key, known)}")
        *path, last = (int(part) if part.isdigit() else part for part in key.split("."))
        here: Any = table
        for part in path:
            here = here[part]
        here[last] = value
    return validate(type(settings), table, where)


class FitModel:
    """``starts`` maps each parameter to fit to its first guess, or to None for the scenario's."""

    def __init__(
        self, unit: Unit, seed: int, starts: Mapping[str, Any], experiments: Sequence[Experiment]
    ) -> None:
        self._unit, self._seed = unit, seed
        self.experiments = experiments
        self.names = list(starts)
        present = leaves(unit.parameters.model_dump(mode="json"))
        numbers = [key for key, value in present.items() if isinstance(value, float)]
        for name in self.names:
            if name not in numbers:
                hint = suggest(name, numbers)
                raise InputError(f"--parameter {name}: no such continuous parameter; {hint}")
        guesses = {name: present[name] if v is None else v for name, v in starts.items()}
        base = with_values(unit.parameters, guesses, "--parameter")
        base = base.changed(**unit.plant_kind.for_fitting)
        self.start = np.array(list(guesses.values()), dtype=np.float64)
        self._bases = [with_values(base, each.parameters, "--condition") for each in experiments]
        for name in set(self.names) & {key for each in experiments for key in each.parameters}:
            raise InputError(f"{name} is both a --parameter and a --condition")

    def curves(self, values: Array) -> list[list[Array]]:
        """For each experiment, the simulated values of each of its series."""
        chosen = dict(zip(self.names, values.tolist(), strict=True))
        return [
            self._simulate(experiment, with_values(base, chosen, "--parameter"))
            for experiment, base in zip(self.experiments, self._bases, strict=True)
        ]

    def _simulate(self, experiment: Experiment, parameters: Settings) -> list[Array]:
        plant = self._unit.build_plant(self._seed, parameters)
        inputs = {name: values.tolist() for name, values in experiment.inputs.items()}
        names = [series.tag.name for series in experiment.series]
        now_s, values, rows = 0.0, plant.read(), []
        for index, time_s in enumerate(experiment.time_s.tolist()):
            if time_s > now_s:
                values = plant.step({name: inputs[name][index] for name in inputs}, time_s - now_s)
                now_s = time_s
            rows.append([values[name] for name in names])
        columns = zip(experiment.series, np.array(rows, dtype=np.float64).T, strict=True)
        return [series.as_measured(column) for series, column in columns]
