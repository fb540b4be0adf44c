"""Joins a map's entries to a unit's tags."""

from collections.abc import Sequence
from dataclasses import dataclass

from plant_sim.tags import Tag, visible_to_controllers
from runtime.errors import suggest
from runtime.files.units import Conversion, conversion
from runtime.plc.maps.schema import Entry, TagMap


@dataclass(frozen=True)
class Channel:
    """A tag, its nodes on the PLC, and the line from its values to the PLC's."""

    tag: Tag
    entry: Entry
    scale: Conversion

    def to_plc(self, value: float) -> float:
        return value * self.scale.factor + self.scale.offset

    def from_plc(self, raw: float) -> float:
        return (raw - self.scale.offset) / self.scale.factor


def bind(tag_map: TagMap, unit: str, tags: Sequence[Tag]) -> tuple[list[Channel], list[str]]:
    """The unit's channels, and what is wrong with its other entries."""
    known = {f"{unit}.{tag.name}": tag for tag in visible_to_controllers(tags)}
    channels, problems = [], []
    for path, entry in tag_map.tags.items():
        if path in known:
            try:
                channels.append(Channel(known[path], entry, _scale(known[path], entry)))
            except ValueError as error:
                problems.append(f"{path}: {error}")
        # Another unit's entries are for another process, unless they look like a slip.
        elif path.lower().startswith(f"{unit.lower()}.") or unit not in tag_map.units:
            problems.append(f"{path}: is no sensor, actuator or set point; {suggest(path, known)}")
    return channels, problems


def _scale(tag: Tag, entry: Entry) -> Conversion:
    factor, offset = conversion(entry.unit or tag.unit, tag.unit)
    factor, offset = 1 / factor, -offset / factor
    if entry.raw_low is None or entry.raw_high is None:
        return Conversion(factor, offset)
    low = tag.low * factor + offset if entry.low is None else entry.low
    high = tag.high * factor + offset if entry.high is None else entry.high
    counts = (entry.raw_high - entry.raw_low) / (high - low)
    return Conversion(factor * counts, entry.raw_low + (offset - low) * counts)
