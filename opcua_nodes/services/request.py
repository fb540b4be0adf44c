"""A request on its way through the server, and the channel over which it came."""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from asyncua.ua.ua_binary import struct_to_binary

from opcua_nodes.services.decoding import Header
from opcua_nodes.services.status import CODES
from opcua_nodes.wire.encoding import ticks_now, type_id

# The time, the handle and the status; then no diagnostics, no strings and no further header.
_HEADER = struct.Struct("<qII8x")


@dataclass(eq=False)
class Channel:
    """What the services know of a secure channel."""

    peer: str
    """The client's host and port."""
    local: str
    """The server's, as the client has reached it."""
    policy: Any
    """asyncua's, with the mode and both sides' keys."""
    certificate: bytes
    """The client's, whose key it has shown that it holds. Empty on an unsecured channel."""
    largest_response: int
    close: Callable[[], None]
    is_open: bool = True
    has_logged_in: bool = False


class Encoded(NamedTuple):
    """A response whose parameters are bytes already."""

    service: str
    parameters: bytes


class Request:
    """It is answered once. Any later answer is dropped."""

    def __init__(
        self, channel: Channel, header: Header, arrived_at: float, reply: Callable[[bytes], None]
    ) -> None:
        self.channel, self.header, self._reply = channel, header, reply
        self.expires_at = arrived_at + header.timeout_ms / 1e3 if header.timeout_ms else None
        self.largest_response = channel.largest_response
        self.is_answered = False
        self.on_answer: list[Callable[[], object]] = []

    def answer(self, response: Any) -> None:
        """``response`` is one of asyncua's, or `Encoded`."""
        if isinstance(response, Encoded):
            body = self._start(f"{response.service}Response", CODES.Good) + response.parameters
        else:
            response.ResponseHeader.RequestHandle = self.header.handle
            body = struct_to_binary(response)
        if len(body) > self.largest_response:
            self.fail(CODES.BadResponseTooLarge)
        else:
            self._send(body)

    def fail(self, code: int) -> None:
        self._send(self._start("ServiceFault", code))

    def _start(self, name: str, code: int) -> bytes:
        return type_id(name) + _HEADER.pack(ticks_now(), self.header.handle, code)

    def _send(self, body: bytes) -> None:
        if not self.is_answered:
            self.is_answered = True
            self._reply(body)
            while self.on_answer:
                self.on_answer.pop()()
