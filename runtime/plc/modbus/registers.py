"""Where each tag lies among the registers, and how a number is split into two of them."""

import math
import struct
from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

from plant_sim.tags import Role, Tag, with_role
from runtime.errors import InputError

WordOrder = Literal["big", "little"]

WORDS = 2
"""Registers to a value."""
SEQUENCE, SIM_TIME, ACK = "Loop.Sequence", "Loop.SimTime", "Loop.Ack"
_COUNTERS = (SEQUENCE, ACK)
_MAX_UNITS = 247
_HEADINGS = ("id", "input", "holding", "type", "unit", "range", "tag")


class RegisterMap:
    """One unit's values in address order. The n-th of a table starts at register 2n."""

    def __init__(self, tags: Sequence[Tag]) -> None:
        # What a controller needs comes first, so that one request can usually read it whole.
        by_role = [tag for role in Role for tag in with_role(tags, role)]
        self.tags = {tag.name: tag for tag in sorted(by_role, key=lambda tag: tag.edition)}
        self.inputs = [SEQUENCE, SIM_TIME, *self.tags]
        self.holding = [ACK, *(name for name, tag in self.tags.items() if tag.writable)]


def encode(name: str, value: float, order: WordOrder) -> list[int]:
    try:
        packed = struct.pack(">I", int(value)) if name in _COUNTERS else struct.pack(">f", value)
    except OverflowError:
        packed = struct.pack(">f", math.copysign(math.inf, value))
    high, low = struct.unpack(">HH", packed)
    return [high, low] if order == "big" else [low, high]


def decode(name: str, words: Sequence[int], order: WordOrder) -> float:
    packed = struct.pack(">HH", *(words if order == "big" else reversed(words)))
    return float(struct.unpack(">I" if name in _COUNTERS else ">f", packed)[0])


def unit_ids(names: Sequence[str]) -> dict[int, str]:
    if len(names) > _MAX_UNITS:
        raise InputError(f"Modbus can address {_MAX_UNITS} units, not {len(names)}")
    return dict(enumerate(names, 1))


def describe_map(units: Mapping[str, Sequence[Tag]], order: WordOrder) -> str:
    """The register map as text, for whoever programs the PLC."""
    table: list[Sequence[str]] = [_HEADINGS]
    for unit_id, unit in unit_ids(list(units)).items():
        table += _rows(unit_id, unit, RegisterMap(units[unit]))
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    first = "high" if order == "big" else "low"
    return "\n".join(
        [
            f"Addresses count from 0. Each value takes two registers, {first} word first.",
            "The discrete input at a value's input address is 1 if it is Good; the next, if Bad.",
            *("  ".join(map(str.ljust, row, widths)).rstrip() for row in table),
        ]
    )


def _rows(unit_id: int, unit: str, registers: RegisterMap) -> Iterator[Sequence[str]]:
    for name in (ACK, *registers.inputs):
        addresses = [
            str(WORDS * table.index(name)) if name in table else "-"
            for table in (registers.inputs, registers.holding)
        ]
        tag = registers.tags.get(name)
        symbol = tag.unit if tag else "s" if name == SIM_TIME else ""
        span = f"{tag.low:g} to {tag.high:g}" if tag else "-"
        kind = "uint32" if name in _COUNTERS else "float32"
        yield (str(unit_id), *addresses, kind, symbol or "-", span, f"{unit}.{name}")
