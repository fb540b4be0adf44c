"""Finds plants and controllers by name: built in, by entry point, or as ``module:Class``."""

import inspect
from collections.abc import Iterable
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoints, entry_points
from pathlib import Path
from typing import Any, TypeVar

from controllers import Controller
from plant_sim import EquationPlant, Plant
from runtime.errors import InputError, describe, suggest
from runtime.scenarios.beside import import_from

_PLANTS = {
    "Dryer": "plant_sim.dryer:Dryer",
    "Purification": "plant_sim.purification:Purification",
    "TabletLine": "plant_sim.tablet_line:TabletLine",
    "GatedTabletLine": "plant_sim.tablet_line.gated:GatedTabletLine",
    "Lyo": "plant_sim.lyo:Lyo",
    "StripFilm": "plant_sim.strip_film:StripFilm",
}
# By the plant's class name, the default first.
_CONTROLLERS = {
    "Dryer": {
        "nmpc": "controllers.dryer:DryerNmpc",
        "pid": "controllers.dryer:DryerPid",
        "nmpc-fast": "controllers.dryer:DryerNmpcFast",
    },
    "Purification": {
        "mpc-pid": "controllers.purification:PurificationMpcPid",
        "pid": "controllers.purification:PurificationPid",
    },
    "TabletLine": {
        "lqi": "controllers.tablet_line:TabletLineLqi",
        "mpc": "controllers.tablet_line:TabletLineMpc",
        "pid": "controllers.tablet_line:TabletLinePid",
    },
    "GatedTabletLine": {
        "lqi": "controllers.tablet_line.gated:GatedLqi",
        "mpc": "controllers.tablet_line.gated:GatedMpc",
        "pid": "controllers.tablet_line.gated:GatedPid",
        "timer": "controllers.tablet_line.gated:GatedTimer",
    },
    "Lyo": {"policy": "controllers.lyo:LyoPolicy", "fixed": "controllers.lyo:LyoFixed"},
    "StripFilm": {
        "nmpc": "controllers.strip_film:StripFilmNmpc",
        "fixed": "controllers.strip_film:StripFilmFixed",
        "best-fixed": "controllers.strip_film.fixed:StripFilmBestFixed",
    },
}
# For a controller that takes seconds to build, one of the same plant's that is ready at once.
_STAND_INS = {"Dryer": {"nmpc": "pid", "nmpc-fast": "pid"}}
HOLD = "hold"
_AUTOMATIC = {
    "auto-pid": "controllers.auto.pid:AutoPid",
    "auto-mpc": "controllers.auto.state_space:AutoMpc",
    "auto-lqi": "controllers.auto.state_space:AutoLqi",
    "auto-nmpc": "controllers.auto.nmpc:AutoNmpc",
}
FOR_ANY_PLANT = {HOLD: "controllers.hold:Hold", **_AUTOMATIC}
"""These are no plant's default."""

T = TypeVar("T")


def find_plant(name: str, folder: Path) -> type[Plant[Any]]:
    """The plant class called ``name``. A user's module may lie in ``folder``."""
    known = {point.name: point.value for point in _plugins("softplant.plants")} | _PLANTS
    return _load(name, known, Plant, folder)  # type: ignore[type-abstract]


def controllers_of(plant: type[Plant[Any]]) -> dict[str, str]:
    """The named controllers of a plant and of the plants it derives from, the default first."""
    known: dict[str, str] = {}
    plugins = _plugins("softplant.controllers")
    for ancestor in plant.__mro__:
        for name, path in _CONTROLLERS.get(ancestor.__name__, {}).items():
            known.setdefault(name, path)
        for point in plugins:
            plant_name, _, name = point.name.partition(".")
            if plant_name == ancestor.__name__:
                known.setdefault(name, point.value)
    return known


def stand_in_for(controller: str, plant: type[Plant[Any]]) -> str | None:
    """The name of the controller to use while this one is being built, if there is one."""
    tables = (
        _STAND_INS.get(each.__name__, {}) for each in plant.__mro__ if each.__name__ in _CONTROLLERS
    )
    return next(tables, {}).get(controller)


def automatic_controllers(plants: Iterable[type[Plant[Any]]]) -> list[str]:
    """Those that suit all of these kinds of plant."""
    have_equations = all(issubclass(plant, EquationPlant) for plant in plants)
    return [name for name in _AUTOMATIC if have_equations or name != "auto-nmpc"]


def find_controller(name: str, plant: type[Plant[Any]], folder: Path) -> type[Controller[Any, Any]]:
    """The controller class called ``name`` for this plant."""
    known = FOR_ANY_PLANT | controllers_of(plant)
    return _load(name, known, Controller, folder)  # type: ignore[type-abstract]


@cache
def _plugins(group: str) -> EntryPoints:
    """Looking reads every installed package's metadata, which is slow."""
    return entry_points(group=group)


def _load(name: str, known: dict[str, str], base: type[T], folder: Path) -> type[T]:
    kind = base.__name__.lower()
    if name not in known and ":" not in name:
        raise InputError(f"unknown {kind} '{name}'; {suggest(name, known)}")
    module, _, attribute = known.get(name, name).partition(":")
    try:
        if name in known:
            found = getattr(import_module(module), attribute)
        else:
            found = import_from(module, attribute, folder)
    except Exception as error:
        raise InputError(f"cannot load the {kind} '{name}': {describe(error)}") from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"'{name}' is not a subclass of {base.__name__}")
    if inspect.isabstract(found):
        missing = ", ".join(sorted(getattr(found, "__abstractmethods__", ())))
        raise InputError(f"the {kind} '{name}' lacks these methods: {missing}")
    return found
