"""One client's socket."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any, cast

from asyncua import ua

from opcua_nodes.services import limits
from opcua_nodes.services.dispatch import Services
from opcua_nodes.services.request import Channel
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.timers import Timer
from opcua_nodes.transport.secure_channel import HEADER_BYTES, SecureChannel

# After this long with one client's requests, the plant and the other clients get their turn.
_TURN_S = 0.002
_GOODBYE_S = 0.5
# A client renews its token after three quarters of the lifetime, and may be late.
_TOKEN_GRACE_SHARE, _TOKEN_GRACE_S = 0.25, 10.0


class Connection(asyncio.Protocol):
    """It reads no more requests while its client is not reading the answers."""

    _transport: asyncio.Transport

    def __init__(
        self,
        services: Services,
        channel_id: int,
        say: Callable[[str], None],
        admit: Callable[["Connection"], bool],
    ) -> None:
        self._services, self._say, self._admit = services, say, admit
        self._loop = asyncio.get_running_loop()
        policies = services.discovery.policies
        self._secure = SecureChannel(policies, channel_id, self._write, self._loop.time)
        self.channel: Channel | None = None
        self._unread = bytearray()
        self._is_blocked = False
        self._made_at = self._loop.time()
        self._next_turn = Timer(self._loop, self._work)
        self._deadline = Timer(self._loop, self._check_deadline)
        self._last_resort = Timer(self._loop, lambda: self._transport.abort())
        self.lost: asyncio.Future[None] = self._loop.create_future()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._deadline.set(self._made_at + limits.ACTIVATION_S)
        if not self._admit(self):
            self.refuse(
                StatusError(CODES.BadTcpNotEnoughResources, "there are too many connections")
            )

    def connection_lost(self, error: Exception | None) -> None:
        for timer in (self._next_turn, self._deadline, self._last_resort):
            timer.cancel()
        self._end_channel()
        self.lost.set_result(None)

    def data_received(self, data: bytes) -> None:
        self._unread += data
        self._work()

    def pause_writing(self) -> None:
        self._is_blocked = True
        self._transport.pause_reading()

    def resume_writing(self) -> None:
        self._is_blocked = False
        self._next_turn.set(self._loop.time())

    def close(self) -> None:
        """What has been written gets a moment to leave. A frozen client is not waited for."""
        if not self._transport.is_closing():
            self._transport.close()
        if not (self.lost.done() or self._last_resort.is_set):
            self._last_resort.set(self._loop.time() + _GOODBYE_S)
        self._end_channel()

    def refuse(self, error: StatusError) -> None:
        if error.detail:
            host = self._address("peername").rpartition(":")[0]
            self._say(f"refused a channel from {host}: {error.detail}")
        self._secure.refuse(error.code, error.detail or ua.StatusCode(error.code).doc)
        self.close()

    def _work(self) -> None:
        began = self._loop.time()
        try:
            while not (self._is_blocked or self._transport.is_closing()):
                if self._loop.time() - began > _TURN_S:
                    self._transport.pause_reading()
                    self._next_turn.set(began)
                    return
                if not self._take_chunk():
                    self._transport.resume_reading()
                    return
        except StatusError as error:
            self.refuse(error)

    def _take_chunk(self) -> bool:
        """False if there is no whole one yet."""
        secure, unread = self._secure, self._unread
        if len(unread) < HEADER_BYTES:
            return False
        if len(unread) < (size := secure.size_of_chunk(bytes(unread[:HEADER_BYTES]))):
            return False
        chunk, tokens = bytes(unread[:size]), secure.tokens_issued
        del unread[:size]
        if self.channel is not None and self.channel.has_logged_in:
            secure.allow_large_requests()
        request = secure.receive(chunk)
        if secure.has_closed:
            self.close()
        elif secure.tokens_issued > tokens:
            self.channel = self.channel or self._new_channel()
            self._check_deadline()
        elif request is not None and self.channel is not None:
            reply = partial(secure.respond, request.request_id)
            self._services.receive(self.channel, request.body, reply)
        return True

    def _new_channel(self) -> Channel:
        policy = self._secure.policy
        is_secure = policy.Mode != ua.MessageSecurityMode.None_
        return Channel(
            peer=self._address("peername"),
            local=self._address("sockname", brackets=True),
            policy=policy,
            certificate=policy.peer_certificate if is_secure else b"",
            largest_response=self._secure.largest_response,
            close=self.close,
        )

    def _check_deadline(self) -> None:
        lasts_s = (1 + _TOKEN_GRACE_SHARE) * self._secure.lifetime_s + _TOKEN_GRACE_S
        ends_at = self._secure.issued_at + lasts_s
        if self.channel is None or not self.channel.has_logged_in:
            ends_at = min(ends_at, self._made_at + limits.ACTIVATION_S)
        if self._loop.time() < ends_at:
            self._deadline.set(ends_at)
        else:
            self.refuse(StatusError(CODES.BadTimeout))

    def _end_channel(self) -> None:
        if self.channel is not None and self.channel.is_open:
            self.channel.is_open = False
            self._services.sessions.lose(self.channel)

    def _write(self, data: bytes) -> None:
        if not self._transport.is_closing():
            self._transport.write(data)

    def _address(self, which: str, brackets: bool = False) -> str:
        address: Any = self._transport.get_extra_info(which) or ("", 0)
        host, port = address[:2]
        return f"[{host}]:{port}" if brackets and ":" in host else f"{host}:{port}"
