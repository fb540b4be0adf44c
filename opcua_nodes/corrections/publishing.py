"""Tag values that are encoded once, however many clients subscribe.

Stock asyncua spends most of a scan in its general serializer, once for each subscriber.
"""

import struct
from datetime import datetime
from typing import Any

from asyncua import ua
from asyncua.ua.ua_binary import struct_to_binary

_LARGEST_FLOAT = 3.4e38
_BAD = 2
# By a quality's number.
_STATUSES = [ua.StatusCode(getattr(ua.StatusCodes, name)) for name in ("Good", "Uncertain", "Bad")]
_NULL = ua.Variant()
# A mask that says that value, status and both timestamps follow, and then those.
_ALL_FIELDS = 0x0F
_LAYOUTS = {ua.VariantType.Double: "<BBdIqq", ua.VariantType.Float: "<BBfIqq"}
_NOTIFICATION = ua.NodeId(ua.ObjectIds.DataChangeNotification_Encoding_DefaultBinary)
_UINT32 = struct.Struct("<I")


class _Reading(ua.DataValue):
    __slots__ = ("stamp", "wire")


class Stamp:
    """Makes the values of one scan."""

    def __init__(self, kind: ua.VariantType, moment: datetime) -> None:
        self._kind, self._moment = kind, moment
        self._ticks = ua.datetime_to_win_epoch(moment)

    def reading(self, value: float, quality: int) -> ua.DataValue:
        """A Bad one is null, as the standard asks."""
        moment = self._moment
        if quality == _BAD or not abs(value) < _LARGEST_FLOAT:
            return ua.DataValue(_NULL, _STATUSES[_BAD], moment, moment)
        # The constructors' checks cost more than all the rest, and these arguments need none.
        variant, reading = _new(ua.Variant), _new(_Reading)
        variant.Value, variant.VariantType = value, self._kind
        variant.Dimensions, variant.is_array = None, False
        reading.Value, reading.StatusCode, reading.Encoding = variant, _STATUSES[quality], 0
        reading.SourceTimestamp = reading.ServerTimestamp = moment
        reading.SourcePicoseconds = reading.ServerPicoseconds = reading.wire = None
        reading.stamp = self
        return reading

    def encode(self, reading: ua.DataValue) -> bytes:
        fields = (self._kind.value, reading.Value.Value, reading.StatusCode.value)
        return struct.pack(_LAYOUTS[self._kind], _ALL_FIELDS, *fields, self._ticks, self._ticks)


def encode_notification(queues: dict[int, list[tuple[int, Any]]]) -> ua.ExtensionObject:
    """A DataChangeNotification of each item's queued (client handle, value) pairs."""
    parts = []
    for queue in queues.values():
        for handle, value in queue:
            if type(value) is not _Reading:
                parts.append(_UINT32.pack(handle) + struct_to_binary(value))
                continue
            if value.wire is None:
                value.wire = value.stamp.encode(value)
            parts.append(_UINT32.pack(handle) + value.wire)
    no_diagnostics = _UINT32.pack(0)
    body = b"".join([_UINT32.pack(len(parts)), *parts, no_diagnostics])
    return ua.ExtensionObject(TypeId=_NOTIFICATION, Body=body)


_new: Any = object.__new__
