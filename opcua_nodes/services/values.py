"""Tag values that are encoded once, however many clients read them.

asyncua's general serializer would otherwise take most of a scan, once for each subscriber.
"""

import struct
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import Primitives

from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.wire.encoding import COUNT, encode_variant, plain_variant

SOURCE, SERVER, BOTH, NEITHER = range(4)
"""The values of TimestampsToReturn."""

_LARGEST_FLOAT = 3.4e38
_BAD = 2
# By a quality's number.
_STATUSES = [ua.StatusCode(getattr(CODES, name)) for name in ("Good", "Uncertain", "Bad")]
_NULL = ua.Variant()
# The bits of the mask that says which of a value's fields follow.
_VALUE_AND_STATUS, _HAS_SOURCE_TIME, _HAS_SERVER_TIME = 0x03, 0x04, 0x08
_ALL_FIELDS = _VALUE_AND_STATUS | _HAS_SOURCE_TIME | _HAS_SERVER_TIME
_LAYOUTS = {ua.VariantType.Double: "<BBdIqq", ua.VariantType.Float: "<BBfIqq"}
# With fewer timestamps: the mask, and where the bytes end. A reading's two are the same.
_SHORTENED = {SOURCE: (b"\x07", -8), SERVER: (b"\x0b", -8), NEITHER: (b"\x03", -16)}


class _Reading(ua.DataValue):
    __slots__ = ("stamp", "wire")


class Stamp:
    """Makes the values of one scan."""

    def __init__(self, kind: ua.VariantType, wall_s: float) -> None:
        self._kind, self._wall_s = kind, wall_s

    @cached_property
    def _moment(self) -> datetime:
        return datetime.fromtimestamp(self._wall_s, UTC)

    @cached_property
    def _ticks(self) -> int:
        return int(ua.datetime_to_win_epoch(self._moment))

    def reading(self, value: float, quality: int) -> ua.DataValue:
        """A Bad one is null, as the standard asks."""
        moment = self._moment
        if quality == _BAD or not abs(value) < _LARGEST_FLOAT:
            return ua.DataValue(_NULL, _STATUSES[_BAD], moment, moment)
        # The constructor's checks cost more than all the rest, and these arguments need none.
        reading, variant = _new(_Reading), plain_variant(value, self._kind)
        reading.Value, reading.StatusCode, reading.Encoding = variant, _STATUSES[quality], 0
        reading.SourceTimestamp = reading.ServerTimestamp = moment
        reading.SourcePicoseconds = reading.ServerPicoseconds = reading.wire = None
        reading.stamp = self
        return reading

    def switch(self, value: float, quality: int) -> ua.DataValue:
        """The `reading` of an on/off tag."""
        if quality == _BAD or value != value:
            return ua.DataValue(_NULL, _STATUSES[_BAD], self._moment, self._moment)
        return self.of_kind(value >= 0.5, quality, ua.VariantType.Boolean)

    def of_kind(self, value: Any, quality: int, kind: ua.VariantType) -> ua.DataValue:
        """A value that is not of the server's type for numbers."""
        variant = plain_variant(value, kind, isinstance(value, list))
        return ua.DataValue(variant, _STATUSES[quality], self._moment, self._moment)

    def encode(self, reading: ua.DataValue) -> bytes:
        fields = (self._kind.value, reading.Value.Value, reading.StatusCode.value)
        return struct.pack(_LAYOUTS[self._kind], _ALL_FIELDS, *fields, self._ticks, self._ticks)


def as_of_now(variant: ua.Variant) -> ua.DataValue:
    now = datetime.now(UTC)
    return ua.DataValue(variant, SourceTimestamp=now, ServerTimestamp=now)


def no_value(status: ua.StatusCode) -> ua.DataValue:
    return ua.DataValue(_NULL, status)


def valid_timestamps(wanted: int) -> int:
    if not SOURCE <= wanted <= NEITHER:
        raise StatusError(CODES.BadTimestampsToReturnInvalid)
    return wanted


def encode_value(value: ua.DataValue, timestamps: int) -> bytes:
    """With only the timestamps that were asked for."""
    if type(value) is _Reading:
        wire: bytes | None = value.wire
        if wire is None:
            wire = value.wire = value.stamp.encode(value)
        if timestamps == BOTH:
            return wire
        mask, end = _SHORTENED[timestamps]
        return mask + wire[1:end]
    fields, times = _VALUE_AND_STATUS, b""
    if timestamps in (SOURCE, BOTH) and value.SourceTimestamp is not None:
        fields, times = fields | _HAS_SOURCE_TIME, Primitives.DateTime.pack(value.SourceTimestamp)
    if timestamps in (SERVER, BOTH):
        fields |= _HAS_SERVER_TIME
        times += Primitives.DateTime.pack(value.ServerTimestamp or datetime.now(UTC))
    status = COUNT.pack(value.StatusCode.value)
    return bytes([fields]) + encode_variant(value.Value) + status + times


_new: Any = object.__new__
