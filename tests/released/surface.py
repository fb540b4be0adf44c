"""What users' programs rely on, as one fact a line. A release's facts must all stay true.

To pin a new release: python -m tests.released.surface tests/released/VERSION
"""

import asyncio
import enum
import inspect
import json
import re
import sys
import tempfile
from importlib import import_module
from pathlib import Path
from types import NoneType
from typing import get_args, get_type_hints
from urllib.request import urlopen

import typer
from asyncua import Client, ua
from prometheus_client.parser import text_string_to_metric_families
from pydantic import BaseModel
from typer.testing import CliRunner

from plant_sim import Role
from plant_sim.tags import visible_to_controllers, with_role
from runtime import load_scenario, simulate
from runtime.cli import app
from runtime.scenarios.loading import builtin_scenarios
from runtime.scenarios.schema import ScenarioFile
from tests.support.processes import TANK, Processes, wait_until

PLANTS = ("dryer", "purification", "tablet_line", "lyo", "strip_film")
PUBLIC_MODULES = (
    *("plant_sim", "controllers", "runtime", "controllers.pid", "controllers.linear"),
    *(f"{package}.{plant}" for package in ("plant_sim", "controllers") for plant in PLANTS),
)
OUR_PACKAGES = ("plant_sim", "controllers", "runtime")


def flags(command=None, path="softplant"):
    command = command or typer.main.get_command(app)
    yield f"{path} requires: {[each.opts[0] for each in command.params if each.required]}"
    for place, each in enumerate(command.params):
        for name in each.opts if each.opts[0].startswith("-") else [f"argument {place}"]:
            yield f"{path} {name}: default {each.default}" + ", repeatable" * each.multiple
            for value in _values(get_type_hints(command.callback)[each.name]):
                yield f"{path} {name} takes {value}"
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(inner, f"{path} {name}")


def _values(annotation):
    """The choices of a flag, or else its types."""
    if isinstance(annotation, enum.EnumType):
        return list(annotation)
    inner = [value for argument in get_args(annotation) for value in _values(argument)]
    return inner or (
        [] if annotation is NoneType else [getattr(annotation, "__name__", annotation)]
    )


def python():
    for module in map(import_module, PUBLIC_MODULES):
        for name in module.__all__:
            yield from _public(getattr(module, name), f"{module.__name__}.{name}")
    history = simulate(load_scenario(TANK, duration_s=1))["Tank"]
    yield from (f"history.{name}" for name in vars(history))


def _public(thing, path):
    yield path
    if inspect.isfunction(thing) or inspect.ismethod(thing):
        yield from _signature(thing, path)
    elif inspect.isclass(thing) and thing.__module__.partition(".")[0] in OUR_PACKAGES:
        yield from _class(thing, path)


def _class(kind, path):
    if issubclass(kind, enum.Enum):
        yield from (f"{path}.{member.name} = {member.value!r}" for member in kind)
        return
    if issubclass(kind, BaseModel):
        yield from _keys(kind, path)
    elif issubclass(kind, Exception):
        yield from (f"{path} is a {base.__name__}" for base in kind.__mro__[1:-2])
    else:
        yield from _signature(kind, path)
    yield f"{path} abstract: {sorted(getattr(kind, '__abstractmethods__', ()))}"
    ours = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in OUR_PACKAGES]
    for name in sorted({name for base in ours for name in vars(base)}):
        # These two classes' keys are among the scenario's.
        if not name.startswith(("_", "model_")) and name not in ("Parameters", "Tuning"):
            yield from _public(getattr(kind, name), f"{path}.{name}")


def _signature(function, path):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{path} requires: {[p.name for p in parameters if p.default is p.empty]}"
    for place, each in enumerate(parameters):
        where = "by name" if each.kind is each.KEYWORD_ONLY else f"at {place}"
        is_plain = isinstance(each.default, int | float | str | tuple | None)
        yield f"{path}({each.name}): {where}" + f", default {each.default!r}" * is_plain


def _keys(kind, path):
    yield f"{path} requires: {[k for k, field in kind.model_fields.items() if field.is_required()]}"
    for name, field in kind.model_fields.items():
        yield f"{path}.{name}"
        for inner in _models_in(field.annotation):
            yield from _keys(inner, f"{path}.{name}")


def _models_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def scenario_keys():
    yield from _keys(ScenarioFile, "scenario")
    for name in builtin_scenarios():
        for unit in load_scenario(name).units.values():
            yield from (f"{name} {unit.name} runs {choice}" for choice in unit.choices)
            yield from _keys(unit.plant_kind.Parameters, f"{unit.name}.parameters")
            for controller, choice in unit.choices.items():
                yield from _keys(choice.kind.Tuning, f"{unit.name}.tuning.{controller}")


def tag_orders():
    """A program holds each list's length as well as its order, so a whole list is one fact."""
    for name in builtin_scenarios():
        for unit in load_scenario(name).units.values():
            for label, tags in (
                ("FrameTags", visible_to_controllers(unit.tags)),
                ("MoveTags", with_role(unit.tags, Role.ACTUATOR)),
                ("EstimateTags", with_role(unit.tags, Role.ESTIMATE)),
            ):
                yield f"{name} {unit.name} {label}: {' '.join(tag.name for tag in tags)}"
            for tag in unit.tags:
                yield f"{unit.name}.{tag.name}: {tag.role}, {tag.low:g} to {tag.high:g} {tag.unit}"


def modbus_addresses():
    for name in builtin_scenarios():
        listing = CliRunner().invoke(app, ["tags", name, "--format", "modbus"]).output
        for row in re.findall(r"^(\d+) +(\S+) +(\S+) +(\w+) .* (\S+)$", listing, re.M):
            yield "{} {}: id {}, input {}, holding {}, {}".format(name, row[-1], *row[:-1])


def nodes(processes):
    plant = processes.plant("site", "--speed", "max")

    async def browse():
        async with Client(plant.endpoint, timeout=30) as client:
            return [fact async for fact in _nodes_under(client.nodes.objects)]

    facts = asyncio.run(browse())
    plant.stop()
    return facts


async def _nodes_under(parent):
    for child in await parent.get_children_descriptions():
        if child.NodeId.NamespaceIndex == 0 or not isinstance(child.NodeId.Identifier, str):
            continue
        node = type(parent)(parent.session, child.NodeId)
        fact = f"{child.NodeId.to_string()}: {child.NodeClass.name}"
        if child.NodeClass == ua.NodeClass.Object:
            # Below an alarm are the standard's own fields.
            if ".Alarms." not in child.NodeId.Identifier:
                async for inner in _nodes_under(node):
                    yield inner
        elif child.NodeClass == ua.NodeClass.Method:
            lists = [await each.read_value() for each in await node.get_properties()]
            fact += f" {[argument.Name for each in lists for argument in each]}"
        else:
            fact += f" {ua.ObjectIdNames[(await node.read_data_type()).Identifier]}"
            if child.BrowseName.Name.endswith("Tags"):
                fact += f" {' '.join(await node.read_value())}"
        yield fact


def metrics(processes):
    run = processes.start("run", TANK, "--speed", "1", "--duration", "600", "--metrics-port", "0")
    address = run.wait_for(r"Metrics at http://(\S+)/metrics")[1]
    run.wait_for("took over")

    def get(target, page):
        with urlopen(f"http://{target}/{page}", timeout=30) as response:
            return response.read().decode()

    def all_three():
        groups = json.loads(get(address, "targets"))
        return groups if len(groups) == 3 else None

    for group in wait_until(all_three):
        for family in text_string_to_metric_families(get(group["targets"][0], "metrics")):
            for sample in family.samples if family.name.startswith("softplant") else ():
                process = group["labels"]["process"]
                yield f"{process} {sample.name}: {family.type} {sorted(sample.labels)}"
    run.stop(130)


IN_PROCESS = (flags, python, scenario_keys, tag_orders, modbus_addresses)
OVER_THE_WIRE = (nodes, metrics)


def facts(kind, processes):
    found = kind(processes) if kind in OVER_THE_WIRE else kind()
    return list(dict.fromkeys(fact.rstrip() for fact in found))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, Processes(Path(scratch)) as started:
        for each in (*IN_PROCESS, *OVER_THE_WIRE):
            text = "".join(f"{fact}\n" for fact in facts(each, started))
            Path(sys.argv[1], f"{each.__name__}.txt").write_text(text, "utf-8")
