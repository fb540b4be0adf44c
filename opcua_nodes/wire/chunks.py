"""Wraps and unwraps a message that is one unsecured chunk, without asyncua's dozen objects.

All else, and so all cryptography and every refusal, is left to asyncua's `SecureConnection`, whose
sequence numbers are kept up here.
"""

import struct
from typing import NamedTuple

from asyncua.common.connection import SecureConnection
from asyncua.crypto.security_policies import CryptographyNone

# The kind, the size, and the numbers of the channel, the token, the chunk and the request.
_HEADERS = struct.Struct("<4sIIIII")
_WHOLE_MESSAGE = b"MSGF"
_LAST_NUMBER = 2**32 - 1


class Received(NamedTuple):
    """A whole request or response."""

    request_id: int
    body: bytes


def wrap(connection: SecureConnection, body: bytes, request_id: int) -> bytes:
    """The chunks of any request or response."""
    size, number = _HEADERS.size + len(body), connection._sequence_number + 1
    fits = size <= connection._limits.max_send_buffer and number <= _LAST_NUMBER
    if not (fits and _is_unsecured(connection)):
        return bytes(connection.message_to_binary(body, request_id=request_id))
    connection._sequence_number, token = number, connection.security_token
    headers = (_WHOLE_MESSAGE, size, token.ChannelId, token.TokenId, number, request_id)
    return _HEADERS.pack(*headers) + body


def unwrap_plain(connection: SecureConnection, chunk: bytes) -> Received | None:
    """None, with nothing changed, unless this is the very chunk that is due, and within limits."""
    if len(chunk) < _HEADERS.size or connection._incoming_parts or not _is_unsecured(connection):
        return None
    kind, size, channel_id, token_id, number, request_id = _HEADERS.unpack_from(chunk)
    token, limits = connection.security_token, connection._limits
    if (
        (kind, size) != (_WHOLE_MESSAGE, len(chunk))
        or (channel_id, token_id) != (token.ChannelId, token.TokenId)
        or number - 1 != connection._peer_sequence_number
        or size > limits.max_recv_buffer
        or 0 < limits.max_message_size < size
    ):
        return None
    connection._peer_sequence_number = number
    return Received(request_id, chunk[_HEADERS.size :])


def _is_unsecured(connection: SecureConnection) -> bool:
    return type(connection.security_policy.symmetric_cryptography) is CryptographyNone
