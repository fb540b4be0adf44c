"""Reads a tag map from a file of either form, going on past each fault so as to find them all."""

from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from runtime.errors import InputError, prefixed
from runtime.files import limits
from runtime.files.text import read_toml
from runtime.files.toml_lines import key_lines
from runtime.plc.maps.schema import FORMAT, Entry, MapSettings, Problem, TagMap
from runtime.plc.maps.sheet import MapDocument, read_map_sheet
from runtime.scenarios.validation import SettingsT, validate


def load_map(path: Path) -> TagMap:
    """Whatever is not named ``.toml`` is read as a table. See `TagMap.refuse` for its faults."""
    if path.suffix.lower() == ".toml":
        read = MapDocument(read_toml(path), key_lines(path), [], [])
    else:
        read = read_map_sheet(path)
    document, lines, problems, warnings = read
    if document.get("format") != FORMAT:
        text = f"needs format = {FORMAT}, the only one that this version reads"
        problems.append(Problem("format", text))
    listed = document.pop("tags", None)
    if not isinstance(listed, dict | None):
        problems.append(Problem("tags", 'tags must be tables, each headed as [tags."Unit.Tag"]'))
    entries = list(_entries(listed)) if isinstance(listed, dict) else []
    tables = dict(entries)
    warnings += (
        f"{name} is given twice, with and without quotes, and only one of them is used"
        for name, count in Counter(name for name, _ in entries).items()
        if count > 1
    )
    with prefixed(path):
        limits.require(len(tables), limits.TAGS, "tags")
    settings = _key_by_key(MapSettings, document, "", problems)
    if ("sequence" in document) != ("ack" in document):
        given = "ack" if "ack" in document else "sequence"
        problems.append(Problem(given, "give both sequence and ack, or neither"))
    tags = {}
    for name, table in tables.items():
        if isinstance(table, dict):
            problems += (Problem(f"tags.{name}", f"{name}: {text}") for text in _misfits(table))
            tags[name] = _key_by_key(Entry, table, name, problems)
        else:
            problems.append(Problem(f"tags.{name}", f"{name}: must be a table with the key node"))
    tag_map = TagMap(settings, tags, problems, path, lines, [f"{path}: {w}" for w in warnings])
    if not tags:
        tag_map.refuse([Problem("tags", "has no tags")])
    return tag_map


def _key_by_key(
    kind: type[SettingsT], table: Mapping[str, Any], tag: str, problems: list[Problem]
) -> SettingsT:
    sound = {}
    for key, value in table.items():
        try:
            if value is not None:
                validate(kind, {key: value}, tag)
                sound[key] = value
        except InputError as error:
            place = f"tags.{tag}.{key}" if tag else key
            problems += (Problem(place, line) for line in str(error).splitlines())
    return kind.model_validate(sound)


def _misfits(entry: Mapping[str, Any]) -> Iterator[str]:
    """Of the keys of an entry with each other."""
    if "node" not in entry:
        yield "'node' is missing"
    for low, high in (("raw_low", "raw_high"), ("low", "high")):
        is_empty_span = entry.get(low) is not None and entry[low] == entry.get(high)
        if (low in entry) != (high in entry) or is_empty_span:
            yield f"give both {low} and {high}, and make them differ"
    if "low" in entry and not {"raw_low", "raw_high"} & entry.keys():
        yield "low and high need raw_low and raw_high"


def _entries(tags: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted ``Dryer.Zone1.AirSetpoint`` as nested tables."""
    for key, value in tags.items():
        if _holds_tables(value) and not _is_an_entry(value):
            yield from _entries(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value


def _holds_tables(value: Any) -> bool:
    return isinstance(value, dict) and any(isinstance(inner, dict) for inner in value.values())


def _is_an_entry(table: dict[str, Any]) -> bool:
    """Whether it has a tag's keys, so that a table in it is a slip and no further tag."""
    node = table.get("node")
    if isinstance(node, dict) and not ("node" in node or _holds_tables(node)):
        return True
    return any(not isinstance(table[key], dict) for key in table.keys() & Entry.model_fields.keys())
