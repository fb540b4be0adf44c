"""A tag map to start from."""

import csv
import io
import json
from typing import Literal

from plant_sim.tags import Tag, visible_to_controllers
from runtime.plc.maps.schema import COLUMNS, FORMAT
from runtime.scenarios.scenario import Scenario

_ENDPOINT = "opc.tcp://127.0.0.1:4841"
_NAMESPACE = "nsu=http://www.siemens.com/simatic-s7-opcua"
_OPTIONAL = {
    "heartbeat": "softplant counts here",
    "plc_heartbeat": "the PLC counts here; if it stops, the PLC is lost",
    "sequence": "for lock-step: the sample's number",
    "ack": "for lock-step: the number of the sample that was answered",
}


def starter_map(scenario: Scenario, form: Literal["toml", "csv"]) -> str:
    """Every tag that can be mapped, with Siemens-style node ids to replace."""
    tags = {
        f"{unit.name}.{tag.name}": tag
        for unit in scenario.units.values()
        for tag in visible_to_controllers(unit.tags)
    }
    return _toml(tags) if form == "toml" else _csv(tags)


def _node(path: str) -> str:
    return f"{_NAMESPACE};s=" + ".".join(f'"{part}"' for part in path.split("."))


def _about(tag: Tag) -> str:
    return f"{tag.role}: {tag.low:g} to {tag.high:g} {tag.unit}".rstrip()


def _toml(tags: dict[str, Tag]) -> str:
    lines = [f"format = {FORMAT}", f'endpoint = "{_ENDPOINT}"  # the PLC']
    lines += [f"# {key} = '{_node(f'Link.{key}')}'  # {why}" for key, why in _OPTIONAL.items()]
    lines += ["", "# A tag may also have raw_low, raw_high, low, high and quality."]
    for path, tag in tags.items():
        lines += ["", f'[tags."{path}"]  # {_about(tag)}', f"node = '{_node(path)}'"]
        lines += [f"unit = {json.dumps(tag.unit)}"] if tag.unit else []
    return "\n".join(lines) + "\n"


def _csv(tags: dict[str, Tag]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS, lineterminator="\n")
    writer.writeheader()
    writer.writerows([{"tag": "format", "node": FORMAT}, {"tag": "endpoint", "node": _ENDPOINT}])
    writer.writerows({"tag": key, "comment": why} for key, why in _OPTIONAL.items())
    for path, tag in tags.items():
        writer.writerow(
            {"tag": path, "node": _node(path), "unit": tag.unit, "comment": _about(tag)}
        )
    return text.getvalue()
