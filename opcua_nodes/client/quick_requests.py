"""Requests on asyncua's session that skip its general codec and its layers of coroutines.

Those take longer than all the rest of a sample. Any answer but the usual one is left to them.
"""

import asyncio
import struct
from typing import Any

from asyncua import Client, ua
from asyncua.client.ua_client import UaClientState
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import nodeid_to_binary, struct_from_binary

from opcua_nodes.wire.chunks import unwrap_plain, wrap
from opcua_nodes.wire.encoding import ticks_now, type_id

# After the session's token: the time, the handle, no diagnostics, no audit entry, the timeout,
# and no further header.
_REQUEST_HEADER = struct.Struct("<qI4xiI3x")
_NO_TEXT = -1
# After the type, the time and the handle: Good, no diagnostics, no strings and no further header.
_STATUS_AT, _USUAL_HEADER = 16, bytes(12)


class Sent:
    """A request that awaits its response. asyncua ends it as it would a future."""

    def __init__(self) -> None:
        self._end: Buffer | BaseException | None = None
        self._waiter: asyncio.Future[None] | None = None

    def done(self) -> bool:
        return self._end is not None

    def set_result(self, end: Buffer | BaseException) -> None:
        self._end = end
        self._wake()

    set_exception = set_result

    async def response(self, within_s: float | None = None) -> bytes | None:
        """None if it has yet to come, and then it may be asked for again."""
        if self._end is None:
            loop = asyncio.get_running_loop()
            self._waiter = loop.create_future()
            timer = None if within_s is None else loop.call_later(within_s, self._wake)
            try:
                await self._waiter
            finally:
                if timer is not None:
                    timer.cancel()
        if isinstance(self._end, BaseException):
            raise self._end
        return None if self._end is None else bytes(self._end)

    def _wake(self) -> None:
        if self._waiter is not None and not self._waiter.done():
            self._waiter.set_result(None)


class QuickRequests:
    """For a client that has its session."""

    def __init__(self, client: Client) -> None:
        self._client, self._protocol = client.uaclient, client.uaclient.protocol
        self._token = bytes(nodeid_to_binary(self._protocol.authentication_token))
        self.timeout_s: float = self._protocol.timeout
        """That of its other requests."""
        self._receive_slowly = self._protocol.data_received
        self._protocol.data_received = self._receive

    def send(self, service: str, parameters: bytes, timeout_s: float) -> Sent:
        """The timeout is only told to the server. 0 stands for none."""
        protocol = self._protocol
        if protocol.transport is None or self._client.state is not UaClientState.CONNECTED:
            raise ConnectionError("Connection is closed")
        protocol._request_id += 1
        protocol._request_handle += 1
        handle, hint_ms = protocol._request_handle, int(timeout_s * 1000)
        header = _REQUEST_HEADER.pack(ticks_now(), handle, _NO_TEXT, hint_ms)
        body = type_id(f"{service}Request") + self._token + header + parameters
        protocol.revolve_security_token()
        protocol.transport.write(wrap(protocol._connection, body, protocol._request_id))
        sent = protocol._callbackmap[protocol._request_id] = Sent()
        return sent

    def _receive(self, data: bytes) -> None:
        protocol = self._protocol
        if protocol.receive_buffer or (answer := unwrap_plain(protocol._connection, data)) is None:
            self._receive_slowly(data)
        elif answer.request_id in protocol._callbackmap:
            protocol._call_callback(answer.request_id, Buffer(answer.body))
        else:
            # As asyncua does. It forgets its requests when it closes the channel.
            protocol.disconnect_socket()


def usual_parameters(service: str, response: bytes) -> bytes:
    """What follows the response's header. Empty unless that says Good and no more."""
    is_its_own = response.startswith(type_id(f"{service}Response"))
    is_usual = is_its_own and response.startswith(_USUAL_HEADER, _STATUS_AT)
    return response[_STATUS_AT + len(_USUAL_HEADER) :] if is_usual else b""


def decode_slowly(service: str, response: bytes) -> Any:
    """Raises asyncua's error for a bad status, as its own requests do."""
    is_fault = response.startswith(type_id("ServiceFault"))
    kind = ua.ServiceFault if is_fault else getattr(ua, f"{service}Response")
    decoded = struct_from_binary(kind, Buffer(response))
    decoded.ResponseHeader.ServiceResult.check()
    return decoded
