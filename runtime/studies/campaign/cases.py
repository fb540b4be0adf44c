"""The cases of a campaign. Each follows from its seed alone, however the work is shared out."""

import copy
import math
import shlex
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from plant_sim.settings import leaves
from runtime.errors import InputError, UserFacingError, describe, suggest
from runtime.loop.in_process import summarize
from runtime.scenarios.figures import index_names
from runtime.scenarios.loading import resolve, with_controller
from runtime.scenarios.overrides import apply_override, full_path
from runtime.scenarios.scenario import Scenario
from runtime.studies.cluster import Pool

_COUNTS = ("fallbacks", "limited_moves")


@dataclass(frozen=True)
class Range:
    """A key that is drawn uniformly between two values. The entries of a list move together."""

    key: str
    low: float | list[float]
    high: float | list[float]

    @classmethod
    def parse(cls, text: str, scenario: Scenario) -> "Range":
        """From KEY=LOW:HIGH, or KEY=N% for that much either side of the scenario's value."""
        key, _, span = (part.strip() for part in text.partition("="))
        present = _value_of(key, scenario)
        try:
            if span.endswith("%"):
                share = float(span[:-1]) / 100
                low, high = (np.multiply(present, 1 + side * share).tolist() for side in (-1, 1))
            else:
                low, high = map(float, span.split(":"))
            if np.isfinite([low, high]).all() and low != high:
                return cls(key, low, high)
        except ValueError:
            pass
        raise InputError(f"--vary {text}: write KEY=LOW:HIGH, or KEY=15% for a value that is not 0")

    def override(self, share: float) -> str:
        """Rounded, so that the command that repeats it is short and exact."""
        values = np.add(self.low, share * np.subtract(self.high, self.low))
        numbers = ",".join(repr(float(f"{value:.6g}")) for value in np.ravel(values))
        return f"{self.key}={f'[{numbers}]' if values.ndim else numbers}"


@dataclass(frozen=True)
class Case:
    """Every controller meets the same draws and noise for a seed."""

    controller: str
    seed: int
    overrides: tuple[str, ...]

    def command(self, base: Sequence[str]) -> str:
        """``base`` has the scenario and the flags that all cases share."""
        own = ["--controller", self.controller, "--seed", str(self.seed)]
        sets = [word for each in self.overrides for word in ("--set", each)]
        return shlex.join(["softplant", "run", *base, *own, *sets])


def plan(
    scenario: Scenario, controllers: Sequence[str], seeds: int, ranges: Sequence[Range]
) -> list[Case]:
    """Raises if a controller, or either end of a range, is not valid."""
    for controller in controllers:
        with_controller(scenario, controller)
    for each in ranges:
        for end in (each.override(0), each.override(1)):
            try:
                _scenario_of(
                    Case(controllers[0], 0, (end,)),
                    scenario.name,
                    scenario.document,
                    scenario.folder,
                )
            except InputError as error:
                raise InputError(f"--vary {each.key}: {error}") from None
    cases = []
    for seed in range(scenario.seed, scenario.seed + seeds):
        streams = (np.random.default_rng([seed, zlib.crc32(each.key.encode())]) for each in ranges)
        drawn = tuple(each.override(s.random()) for each, s in zip(ranges, streams, strict=True))
        cases += [Case(controller, seed, drawn) for controller in controllers]
    return cases


def require_figure(by: str, scenario: Scenario) -> None:
    """Refuses a mistyped ``--by`` before any case has run."""
    known = []
    for unit in scenario.units.values():
        kpis = [kpi.name for kpi in unit.build_plant(scenario.seed).kpis()]
        prefix = f"{unit.name}." * (len(scenario.units) > 1)
        known += [prefix + name for name in (*kpis, *index_names(unit.loops().values()), *_COUNTS)]
    if (figure := by.removeprefix("-")) not in known:
        raise InputError(f"--by {by}: no such figure; {suggest(figure, known)}")


def run_cases(
    pool: Pool, scenario: Scenario, cases: Sequence[Case]
) -> Iterator[tuple[Case, dict[str, Any]]]:
    """Outcomes as they come."""
    shared = (scenario.name, dict(scenario.document), scenario.folder)
    jobs = {case: (case, *shared) for case in cases}
    return pool.run(run_case, jobs, lambda reason: {"error": reason})


def run_case(case: Case, name: str, document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """What a worker does. Gives ``figures`` and ``unmet`` expectations, or an ``error``."""
    try:
        summaries = summarize(_scenario_of(case, name, document, folder))
    except Exception as error:
        return {"error": str(error) if isinstance(error, UserFacingError) else describe(error)}
    figures: dict[str, Any] = {}
    for unit, summary in summaries.items():
        own = summary["kpis"] | {count: summary[count] for count in _COUNTS}
        figures |= leaves(own, f"{unit}." * (len(summaries) > 1))
    verdicts = (verdict for summary in summaries.values() for verdict in summary["expectations"])
    return {
        "figures": {k: v for k, v in figures.items() if v is not None and math.isfinite(v)},
        "unmet": [verdict["name"] for verdict in verdicts if not verdict["passed"]],
    }


def _scenario_of(case: Case, name: str, document: Mapping[str, Any], folder: Path) -> Scenario:
    changed = copy.deepcopy(dict(document)) | {"seed": case.seed}
    for assignment in case.overrides:
        apply_override(changed, assignment)
    return with_controller(resolve(name, changed, folder), case.controller)


def _value_of(key: str, scenario: Scenario) -> float | list[float]:
    resolved = scenario.resolved()
    path, known = ".".join(full_path(key.split("."), resolved, key)), leaves(resolved)
    numbers = {name: value for name, value in known.items() if isinstance(value, float)}
    if path in numbers:
        return numbers[path]
    if f"{path}.0" in numbers:
        return [value for name, value in numbers.items() if name.rpartition(".")[0] == path]
    raise InputError(f"--vary {key}: no such continuous value; {suggest(path, numbers)}")
