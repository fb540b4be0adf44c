"""The format of a tag map."""

from typing import Annotated, Self

from pydantic import AfterValidator, Field, PositiveFloat, model_validator

from opcua_nodes.client.node_ids import NodeAddress
from plant_sim import Settings

FORMAT = 1
NUMBER_COLUMNS = ("raw_low", "raw_high", "low", "high")
COLUMNS = ("tag", "node", "unit", *NUMBER_COLUMNS, "quality", "comment")


def _checked(text: str) -> str:
    NodeAddress.parse(text)
    return text.strip()


NodeText = Annotated[str, AfterValidator(_checked)]


class Entry(Settings):
    """One tag on the PLC. ``low`` and ``high``, in ``unit``, are what the raw limits stand for."""

    node: NodeText
    unit: str | None = None
    raw_low: float | None = None
    raw_high: float | None = None
    low: float | None = None
    high: float | None = None
    quality: NodeText | None = None

    @model_validator(mode="after")
    def _check_scaling(self) -> Self:
        for prefix, pair in (("raw_", (self.raw_low, self.raw_high)), ("", (self.low, self.high))):
            if pair.count(None) == 1 or (pair[0] is not None and pair[0] == pair[1]):
                raise ValueError(f"give both {prefix}low and {prefix}high, and make them differ")
        if self.low is not None and self.raw_low is None:
            raise ValueError("low and high need raw_low and raw_high")
        return self


class TagMap(Settings):
    """The top level of the file. Tags are named ``Unit.Tag``."""

    format: int
    endpoint: str | None = None
    heartbeat: NodeText | None = None
    plc_heartbeat: NodeText | None = None
    plc_timeout_s: PositiveFloat = 3.0
    sequence: NodeText | None = None
    ack: NodeText | None = None
    tags: dict[str, Entry] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_handshake(self) -> Self:
        if (self.sequence is None) != (self.ack is None):
            raise ValueError("give both sequence and ack, or neither")
        return self

    @property
    def units(self) -> list[str]:
        return list(dict.fromkeys(path.partition(".")[0] for path in self.tags))
