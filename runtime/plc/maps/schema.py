"""The format of a tag map."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat

from opcua_nodes.client.node_ids import NodeAddress
from plant_sim import Settings
from runtime.live.controlling.reconnecting import MapError
from runtime.plc.maps.registers import Order, Register, type_name

FORMAT = 1
NUMBER_COLUMNS = ("raw_low", "raw_high", "low", "high")
COLUMNS = ("tag", "node", "type", "unit", *NUMBER_COLUMNS, "quality", "comment")
OWN_COUNTERS = {"Loop.Sequence": "sequence", "Loop.Ack": "ack", "Loop.Heartbeat": "heartbeat"}
"""The entries with which one unit of several replaces a setting."""


Identify = Callable[[str], NodeAddress | Register]
"""Gives the same address for a variable, however the map spells its node."""


def parse_node(text: str, namespaces: Sequence[str] = ()) -> NodeAddress | Register:
    """Raises ValueError. A URI that is among a server's ``namespaces`` becomes its index."""
    if Register.is_meant_by(text):
        return Register.parse(text)
    address = NodeAddress.parse(text)
    if isinstance(uri := address.namespace, str) and uri in namespaces:
        return replace(address, namespace=namespaces.index(uri))
    return address


def _checked(text: str) -> str:
    parse_node(text)
    return text.strip()


def _as_text(given: Any) -> Any:
    """40001 is a number to TOML and to spreadsheets."""
    is_whole = type(given) in (int, float) and abs(given) < 1e9 and given == int(given)
    return str(int(given)) if is_whole else given


NodeText = Annotated[str, BeforeValidator(_as_text), AfterValidator(_checked)]


class Entry(Settings):
    """One tag on the PLC. ``low`` and ``high``, in ``unit``, are what the raw limits stand for."""

    node: NodeText = ""
    type: Annotated[str, AfterValidator(type_name)] | None = None
    unit: str | None = None
    raw_low: float | None = None
    raw_high: float | None = None
    low: float | None = None
    high: float | None = None
    quality: NodeText | None = None


class MapSettings(Settings):
    """The top level of the file, but for its tags."""

    format: int = FORMAT
    endpoint: str | None = None
    heartbeat: NodeText | None = None
    plc_heartbeat: NodeText | None = None
    plc_timeout_s: PositiveFloat = 3.0
    sequence: NodeText | None = None
    ack: NodeText | None = None
    device_id: int | None = Field(default=None, ge=0, le=255)
    word_order: Order | None = None
    byte_order: Order | None = None


class Problem(NamedTuple):
    """``key`` is a setting, or begins with ``tags.``; it is empty if no line is to blame.

    One with no text only marks an entry that another problem has spoilt.
    """

    key: str
    text: str


@dataclass(frozen=True)
class TagMap:
    """All that could be read. A key that is in ``problems`` has been left out."""

    settings: MapSettings
    tags: Mapping[str, Entry]
    """By ``Unit.Tag``."""
    problems: Sequence[Problem] = ()
    path: Path = field(default=Path(), compare=False)
    lines: Mapping[str, int] = field(default_factory=dict, compare=False)
    warnings: Sequence[str] = field(default=(), compare=False)
    """What may have been misread, for whoever uses the map to tell."""

    @property
    def units(self) -> list[str]:
        return list(dict.fromkeys(path.partition(".")[0] for path in self.tags))

    def is_whole(self, path: str) -> bool:
        """Whether nothing of this tag's entry was left out."""
        entry = f"tags.{path}"
        return not any(entry in (key, key.rpartition(".")[0]) for key, _ in self.problems)

    def error(self, more: Iterable[Problem]) -> MapError:
        """With its own problems and ``more``, in the order of the file."""
        placed = {(self._line(key), text): None for key, text in (*self.problems, *more) if text}
        lines = (
            f"{self.path}: line {line}: {text}" if line else f"{self.path}: {text}"
            for line, text in sorted(placed, key=lambda each: each[0] or float("inf"))
        )
        return MapError("\n".join(lines))

    def refuse(self, more: Sequence[Problem] = ()) -> None:
        """Raises that error, if there is any problem."""
        if self.problems or more:
            raise self.error(more)

    def _line(self, key: str) -> int:
        while key and key not in self.lines:
            key = key.rpartition(".")[0]
        return self.lines.get(key, 0)
