"""Reads a tag map from a file of either form."""

from pathlib import Path
from typing import Any

from opcua_nodes.endpoint import Endpoint, EndpointError
from runtime.errors import InputError
from runtime.files.text import read_toml
from runtime.plc.maps.schema import FORMAT, TagMap
from runtime.plc.maps.sheet import read_map_sheet
from runtime.scenarios.validation import validate


def load_map(path: Path) -> TagMap:
    """Whatever is not named ``.toml`` is read as a table."""
    document = read_toml(path) if path.suffix.lower() == ".toml" else read_map_sheet(path)
    try:
        if document.get("format") != FORMAT:
            raise InputError(f"needs format = {FORMAT}, the only one that this version reads")
        if isinstance(document.get("tags"), dict):
            document["tags"] = _flatten(document["tags"])
        return validate(TagMap, document)
    except InputError as error:
        lines = (f"{path}: {line.removeprefix(': ')}" for line in str(error).splitlines())
        raise InputError("\n".join(lines)) from None


def plc_endpoint(tag_map: TagMap, given: str | None, flag: str) -> Endpoint:
    """The URL ``given`` with ``flag``, or else the map's."""
    url = given or tag_map.endpoint
    if url is None:
        raise InputError(f"the map has no endpoint; add one, or give {flag}")
    try:
        return Endpoint.parse(url)
    except EndpointError as error:
        raise InputError(f"{flag if given else 'the endpoint of the map'}: {error}") from None


def _flatten(tags: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """TOML reads an unquoted ``Dryer.Zone1.AirSetpoint`` as nested tables."""
    flat: dict[str, Any] = {}
    for key, value in tags.items():
        if isinstance(value, dict) and any(isinstance(inner, dict) for inner in value.values()):
            flat |= _flatten(value, f"{prefix}{key}.")
        else:
            flat[prefix + key] = value
    return flat
