"""Joins a map's entries to a unit's tags."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from opcua_nodes.client.node_ids import NodeAddress
from plant_sim.tags import Tag
from runtime.errors import suggest
from runtime.files.units import Conversion, conversion
from runtime.plc.maps.registers import Register
from runtime.plc.maps.schema import OWN_COUNTERS, Entry, Identify, Problem, TagMap, parse_node

_HANDSHAKE = ("sequence", "ack")


@dataclass(frozen=True)
class Channel:
    """A tag, its nodes on the PLC, and the line from its values to the PLC's."""

    tag: Tag
    entry: Entry
    """Each Modbus address in it ends with its type."""
    scale: Conversion

    def to_plc(self, value: float) -> float:
        return value * self.scale.factor + self.scale.offset

    def from_plc(self, raw: float) -> float:
        return (raw - self.scale.offset) / self.scale.factor


class Counter(NamedTuple):
    """A heartbeat or one side of a handshake, and the key of the map that gave it."""

    node: str
    key: str


@dataclass(frozen=True)
class Wiring:
    """What a map says of one unit. ``problems`` are those that can be seen without the PLC."""

    tag_map: TagMap
    unit: str
    channels: Sequence[Channel]
    counters: Mapping[str, Counter]
    """By the setting's name."""
    problems: list[Problem]

    def node_of(self, counter: str) -> str:
        """Empty if the map has none."""
        return self.counters[counter].node if counter in self.counters else ""


def wire(tag_map: TagMap, unit: str, tags: Sequence[Tag]) -> Wiring:
    """``tags`` are those that may be mapped."""
    known = {f"{unit}.{tag.name}": tag for tag in tags}
    own = [f"{unit}.{name}" for name in OWN_COUNTERS]
    channels, problems = [], list(handshake_problems(tag_map, unit))
    for path, entry in tag_map.tags.items():
        faults: list[str] = []
        if path in known:
            is_whole = tag_map.is_whole(path)
            faults += _entry_faults(known[path], entry, is_whole)
            if is_whole and not faults:
                channels.append(
                    Channel(
                        known[path], _typed(entry, known[path].on_off), scaling(known[path], entry)
                    )
                )
        elif path in own:
            if extra := sorted(entry.model_fields_set - {"node", "type"}):
                faults.append(f"is a counter, and takes no {' or '.join(extra)}")
        # Another unit's entries are for another process, unless they look like a slip.
        elif path.lower().startswith(f"{unit.lower()}.") or unit not in tag_map.units:
            faults.append(f"is no tag that can be mapped; {suggest(path, [*known, *own])}")
        problems += (Problem(f"tags.{path}", f"{path}: {fault}") for fault in faults)
    counters = {}
    for name, (node, kind, key) in _counters(tag_map, unit).items():
        try:
            counters[name] = Counter(_with_type(node, kind, "uint16"), key)
        except ValueError as error:
            problems.append(Problem(key, f"{name}: {error}"))
    return Wiring(tag_map, unit, channels, counters, problems)


def strange_units(tag_map: TagMap, known: Collection[str]) -> list[Problem]:
    """One for each unit of the map that is not ``known``, at its first entry."""
    firsts = {path.partition(".")[0]: path for path in reversed(list(tag_map.tags))}
    return [
        Problem(f"tags.{path}", f"the scenario has no unit '{unit}'; {suggest(unit, known)}")
        for unit, path in firsts.items()
        if unit not in known
    ]


def scaling(tag: Tag, entry: Entry) -> Conversion:
    """From the tag's values to the PLC's. Raises ValueError for a unit of another kind."""
    factor, offset = conversion(entry.unit or tag.unit, tag.unit)
    factor, offset = 1 / factor, -offset / factor
    low = tag.low * factor + offset if entry.low is None else entry.low
    high = tag.high * factor + offset if entry.high is None else entry.high
    if entry.raw_low is None or entry.raw_high is None or low == high:
        return Conversion(factor, offset)
    counts = (entry.raw_high - entry.raw_low) / (high - low)
    return Conversion(factor * counts, entry.raw_low + (offset - low) * counts)


def map_warnings(tag_map: TagMap, unit: str) -> list[str]:
    """Those that can be given before any PLC is reached."""
    return [*tag_map.warnings, *filter(None, [shared_heartbeat(tag_map, unit)])]


def shared_heartbeat(tag_map: TagMap, unit: str) -> str:
    """A warning, or nothing. Unlike a shared handshake, it cannot give a wrong move."""
    if not (others := _sharing(tag_map, unit, "heartbeat")):
        return ""
    return (
        f"the heartbeat is shared with {' and '.join(others)}, so the PLC will not see one of "
        f"them stop; {unit}.Loop.Heartbeat would give this unit its own"
    )


def nodes_of_others(tag_map: TagMap, unit: str) -> Iterator[tuple[str, str]]:
    """The path and the node of each value and quality of the map's other units."""
    for path, entry in tag_map.tags.items():
        if not path.startswith(f"{unit}."):
            with suppress(ValueError):
                entry = _typed(entry)
            yield from ((path, node) for node in (entry.node, entry.quality) if node)


def _sharing(tag_map: TagMap, unit: str, name: str, identify: Identify = parse_node) -> list[str]:
    """The other units that have this counter of ``unit``, or a part of it, in a like job."""

    def places(owner: str, names: Collection[str]) -> Iterator[NodeAddress | Register]:
        for each, (node, kind, _) in _counters(tag_map, owner).items():
            if each in names:
                with suppress(ValueError):
                    node = _with_type(node, kind, "uint16")
                yield identify(node)

    jobs = _HANDSHAKE if name in _HANDSHAKE else [name]
    return [
        other
        for mine in places(unit, [name])
        for other in tag_map.units
        if other != unit and any(map(mine.overlaps, places(other, jobs)))
    ]


def _counters(tag_map: TagMap, unit: str) -> dict[str, tuple[str, str | None, str]]:
    """The node, type and key of each."""
    found: dict[str, tuple[str, str | None, str]] = {}
    for name in ("plc_heartbeat", *OWN_COUNTERS.values()):
        if node := getattr(tag_map.settings, name):
            found[name] = (node, None, name)
    for path, name in OWN_COUNTERS.items():
        if (entry := tag_map.tags.get(f"{unit}.{path}")) and entry.node:
            found[name] = (entry.node, entry.type, f"tags.{unit}.{path}")
    return found


def handshake_problems(
    tag_map: TagMap, unit: str, identify: Identify = parse_node
) -> Iterator[Problem]:
    own = [f"{unit}.Loop.Sequence", f"{unit}.Loop.Ack"]
    if len(given := [path for path in own if path in tag_map.tags]) == 1:
        yield Problem(f"tags.{given[0]}", f"give both {' and '.join(own)}, or neither")
    for name in _HANDSHAKE:
        if others := _sharing(tag_map, unit, name, identify):
            yield Problem(
                _counters(tag_map, unit)[name][2],
                f"{unit} shares its {name} with {' and '.join(others)}, so one's answer would pass "
                f"for the other's; give each unit its own, as {' and '.join(own)}",
            )


def _entry_faults(tag: Tag, entry: Entry, is_whole: bool) -> Iterator[str]:
    """One that lacks a key may well lack a type for that reason."""
    attempts: list[Callable[[Entry], object]] = [partial(scaling, tag)]
    attempts += [partial(_typed, is_on_off=tag.on_off)] * is_whole
    for attempt in attempts:
        try:
            attempt(entry)
        except ValueError as error:
            yield str(error)


def _typed(entry: Entry, is_on_off: bool = False) -> Entry:
    counts = [raw for raw in (entry.raw_low, entry.raw_high) if raw is not None]
    default = "uint16" * is_on_off if not counts else "int16" if max(counts) < 2**15 else "uint16"
    quality = entry.quality and _with_type(entry.quality, None, "uint16")
    node = _with_type(entry.node, entry.type, default)
    return entry.model_copy(update={"node": node, "quality": quality})


def _with_type(node: str, kind: str | None, default: str) -> str:
    if not Register.is_meant_by(node):
        if kind is not None:
            raise ValueError("takes no type, as an OPC UA node tells its own")
        return node
    stated = Register.parse(node).type
    if stated and kind not in (None, stated):
        raise ValueError(f"{node} has the type {stated}, not {kind}")
    if not (stated or kind or default):
        raise ValueError("needs a type, such as float32, or else raw_low and raw_high")
    typed = node if stated else f"{node} {kind or default}"
    Register.parse(typed)
    return typed
