"""A subscription's notification messages: encoded, numbered, and kept until acknowledged."""

import struct
from collections.abc import Sequence

from opcua_nodes.services import limits
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.wire.encoding import COUNT, EMPTY_LIST, encoded_list, ticks_now, type_id

_START = struct.Struct("<Iq")
_LAST_NUMBER = 2**32 - 1
_NO_DIAGNOSTIC = b"\0"


class Messages:
    """A message with no notifications is a keep-alive, and uses up no number."""

    def __init__(self) -> None:
        self._next_number = 1
        self._kept: dict[int, bytes] = {}
        self._kept_bytes = 0

    @property
    def unacknowledged(self) -> list[int]:
        return list(self._kept)

    def of(self, changes: Sequence[bytes], events: Sequence[bytes]) -> bytes:
        data = []
        if changes:
            data.append(_extension("DataChangeNotification", encoded_list(changes) + EMPTY_LIST))
        if events:
            data.append(_extension("EventNotificationList", encoded_list(events)))
        message = self._message(data)
        if data:
            self._keep(message)
        return message

    def status_change(self, code: int) -> bytes:
        """For a session that has lost the subscription. It is the last that this one gets."""
        body = COUNT.pack(code) + _NO_DIAGNOSTIC
        return self._message([_extension("StatusChangeNotification", body)])

    def acknowledge(self, number: int) -> None:
        if number not in self._kept:
            raise StatusError(CODES.BadSequenceNumberUnknown)
        self._kept_bytes -= len(self._kept.pop(number))

    def again(self, number: int) -> bytes:
        if number not in self._kept:
            raise StatusError(CODES.BadMessageNotAvailable)
        return self._kept[number]

    def _message(self, data: Sequence[bytes]) -> bytes:
        return _START.pack(self._next_number, ticks_now()) + encoded_list(data)

    def _keep(self, message: bytes) -> None:
        self._kept[self._next_number] = message
        self._kept_bytes += len(message)
        self._next_number = self._next_number % _LAST_NUMBER + 1
        while (
            len(self._kept) > limits.UNACKNOWLEDGED_MESSAGES
            or self._kept_bytes > limits.UNACKNOWLEDGED_BYTES
        ):
            self.acknowledge(next(iter(self._kept)))


def _extension(name: str, body: bytes) -> bytes:
    return type_id(name) + b"\x01" + COUNT.pack(len(body)) + body
