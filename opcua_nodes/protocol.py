"""What server and client agree on: node ids, the frame's layout and reasons for refusal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from plant_sim.tags import Quality, Tag

PRODUCT = "softplant"
NAMESPACE_URI = "urn:softplant"
NAMESPACE_INDEX = 2
WHOLE_SERVER = "Simulation"
"""The object whose methods act on every unit."""
BOARD = f"{WHOLE_SERVER}.Board"
"""The object from which the operator's page draws."""
BOARD_FORMAT = 1
"""Raise it when the page of an earlier release could no longer read the board's answers."""

_CODES = tuple(map(float, Quality))
_QUALITIES = dict(zip(_CODES, Quality, strict=True))
_HEADER_LENGTH = 3
# A REAL cannot hold most bounds exactly: 303.15 arrives as 303.149994.
_FLOAT_ROUNDING = 2.0**-23


def node_id_text(unit: str, name: str) -> str:
    """The node id of a tag, as clients write it."""
    return f"ns={NAMESPACE_INDEX};s={unit}.{name}"


@dataclass(frozen=True)
class Frame:
    """One whole sample, which travels as a single array so that it cannot be torn."""

    epoch: int
    sequence: int
    time_s: float
    values: Sequence[float]
    qualities: Sequence[Quality]

    def encode(self) -> list[float]:
        header = [float(self.epoch), float(self.sequence), float(self.time_s)]
        return [*header, *self.values, *map(_CODES.__getitem__, self.qualities)]

    @classmethod
    def decode(cls, numbers: Sequence[float]) -> Frame:
        epoch, sequence, time_s = numbers[:_HEADER_LENGTH]
        split = (len(numbers) + _HEADER_LENGTH) // 2
        qualities = list(map(_QUALITIES.__getitem__, numbers[split:]))
        return cls(int(epoch), int(sequence), time_s, numbers[_HEADER_LENGTH:split], qualities)


class Caller(Protocol):
    """A client's session. The same session is always the same object."""

    @property
    def identity(self) -> str: ...

    @property
    def name(self) -> str:
        """As ``identity``, but the same after the client has connected again."""

    @property
    def connected(self) -> bool: ...


class Refusal(Enum):
    """Why a write or a call changed nothing. The value is its OPC UA status."""

    OUT_OF_RANGE = "BadOutOfRange"
    WRONG_TYPE = "BadTypeMismatch"
    INVALID = "BadInvalidArgument"
    NO_SUCH_TAG = "BadNoMatch"
    TOO_MANY = "BadTooManyOperations"
    MISSING_ARGUMENTS = "BadArgumentsMissing"
    TOO_MANY_ARGUMENTS = "BadTooManyArguments"
    NOT_A_PLAIN_VALUE = "BadWriteNotSupported"
    READ_ONLY = "BadNotWritable"
    OWNED_BY_ANOTHER = "BadResourceUnavailable"
    NOT_THE_OWNER = "BadUserAccessDenied"
    STALE = "BadSequenceNumberInvalid"
    NOT_IN_LOCK_STEP = "BadInvalidState"
    NO_MORE_FRAMES = "BadNoData"


class RefusedError(Exception):
    """Raised by whatever serves a write or a call, before it has changed anything."""

    def __init__(self, refusal: Refusal) -> None:
        super().__init__(refusal.value)
        self.refusal = refusal


def in_range(tag: Tag, value: float) -> float:
    """``value``, or the bound that it misses only by a Float's rounding. Refuses any other."""
    if tag.low <= value <= tag.high and not tag.on_off:
        return float(value)
    nearest = tag.nearest(value)
    if not abs(nearest - value) <= _FLOAT_ROUNDING * abs(nearest):
        raise RefusedError(Refusal.OUT_OF_RANGE)
    return nearest
