"""One connection's way from Hello to a secure channel, and its chunks from then on. No I/O."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from asyncua import ua
from asyncua.common.connection import MessageChunk, SecureConnection, TransportLimits
from asyncua.common.utils import Buffer
from asyncua.crypto.security_policies import SecurityPolicyNone
from asyncua.ua.ua_binary import header_from_binary, struct_to_binary, uatcp_to_binary

from opcua_nodes.services import limits
from opcua_nodes.services.decoding import Header, Message
from opcua_nodes.services.nodes import standard
from opcua_nodes.services.status import CODES, StatusError, clamp
from opcua_nodes.wire.chunks import Received, unwrap_plain, wrap

HEADER_BYTES = 8
_KINDS = ua.MessageType
_SMALLEST_BUFFER_BYTES, _LONGEST_URL = 1024, 4096
_LARGEST_HANDSHAKE_BYTES = 2**14
# Headers, padding and a signature, with room to spare.
_CHUNK_OVERHEAD_BYTES = 128
_ISSUE, _RENEW = range(2)
_AT_FIRST, _TO_OPEN = (_KINDS.Hello,), (_KINDS.SecureOpen,)
_ONCE_OPEN = (_KINDS.SecureMessage, _KINDS.SecureOpen, _KINDS.SecureClose)


class SecureChannel:
    """A fault that must end the connection raises `StatusError`, with words for the log."""

    def __init__(
        self,
        policies: Sequence[Any],
        channel_id: int,
        send: Callable[[bytes], None],
        now_s: Callable[[], float],
    ) -> None:
        self._now_s = now_s
        self._policies, self._channel_id, self._send = policies, channel_id, send
        self._limits = TransportLimits(max_message_size=limits.MESSAGE_BYTES_BEFORE_LOGIN)
        self._connection = SecureConnection(SecurityPolicyNone(), self._limits)
        self._connection.set_policy_factories(list(policies))
        self._hello: Any = None
        self.largest_response = limits.MESSAGE_BYTES
        self.lifetime_s, self.tokens_issued, self.has_closed = 0.0, 0, False
        self.issued_at = self._older_token_ends_at = 0.0

    @property
    def policy(self) -> Any:
        return self._connection.security_policy

    def get_new_channel_id(self) -> int:
        """asyncua asks this of whatever opens a channel."""
        return self._channel_id

    def allow_large_requests(self) -> None:
        self._limits.max_message_size = limits.MESSAGE_BYTES

    def size_of_chunk(self, header: bytes) -> int:
        """Checks what it can, before the rest of the chunk is waited for."""
        kind, part, size = header[:3], header[3:4], int.from_bytes(header[4:], "little")
        expected = _ONCE_OPEN if self.tokens_issued else _TO_OPEN if self._hello else _AT_FIRST
        is_message = kind == _KINDS.SecureMessage
        if kind not in expected or part not in (b"FCA" if is_message else b"F"):
            raise StatusError(CODES.BadTcpMessageTypeInvalid)
        if size > (self._limits.max_recv_buffer if is_message else _LARGEST_HANDSHAKE_BYTES):
            raise StatusError(CODES.BadTcpMessageTooLarge)
        if size < 2 * HEADER_BYTES:
            raise StatusError(CODES.BadDecodingError)
        return size

    def receive(self, chunk: bytes) -> Received | None:
        """None unless the chunk completes a request for the services."""
        if self.tokens_issued and (request := unwrap_plain(self._connection, chunk)) is not None:
            return request
        kind = chunk[:3]
        if kind == _KINDS.Hello:
            self._acknowledge(Message(chunk[HEADER_BYTES:]).decode(ua.Hello))
            return None
        if kind == _KINDS.SecureOpen:
            self._require_policy(Message(chunk[12:]).decode(ua.AsymmetricAlgorithmHeader))
        elif chunk[12:16] == bytes(4):
            # asyncua would take this for the number of a token that it has yet to issue.
            raise StatusError(CODES.BadSecureChannelTokenUnknown)
        if (message := self._unwrap(chunk)) is None:
            return None
        if kind == _KINDS.SecureMessage:
            return Received(message.request_id(), bytes(message.body()))
        if kind == _KINDS.SecureOpen:
            self._open(message)
        else:
            self.has_closed = True
        return None

    def respond(self, request_id: int, body: bytes) -> None:
        if self._now_s() >= self._older_token_ends_at:
            self._take_up_new_token()
        self._send(wrap(self._connection, body, request_id))

    def refuse(self, code: int, reason: str) -> None:
        self._send(uatcp_to_binary(_KINDS.Error, ua.ErrorMessage(ua.StatusCode(code), reason)))

    def _take_up_new_token(self) -> None:
        """asyncua waits for the client to use a renewed token, which a quiet one never does."""
        connection = self._connection
        if connection.next_security_token.TokenId:
            connection.revolve_tokens()
            # Requests under the older token may be on their way.
            connection._allow_prev_token = True

    def _unwrap(self, chunk: bytes) -> Any:
        buffer = Buffer(chunk)
        try:
            return self._connection.receive_from_header_and_body(header_from_binary(buffer), buffer)
        except ua.UaStatusCodeError as error:
            raise StatusError(error.code) from None
        except Exception:
            # A wrong key, signature, token or sequence number. Each has an error of its own.
            raise StatusError(
                CODES.BadSecurityChecksFailed, "its message could not be verified"
            ) from None

    def _acknowledge(self, hello: Any) -> None:
        if len((hello.EndpointUrl or "").encode(errors="replace")) >= _LONGEST_URL:
            raise StatusError(CODES.BadTcpEndpointUrlInvalid)
        if min(hello.ReceiveBufferSize, hello.SendBufferSize) < _SMALLEST_BUFFER_BYTES:
            raise StatusError(CODES.BadConnectionRejected, "its buffers are too small")
        self._hello, ours = hello, self._limits
        ours.max_recv_buffer = min(hello.SendBufferSize, limits.CHUNK_BYTES)
        ours.max_send_buffer = min(hello.ReceiveBufferSize, limits.CHUNK_BYTES)
        sizes = ours.max_recv_buffer, ours.max_send_buffer
        ours.max_chunk_count = math.ceil(
            limits.MESSAGE_BYTES / (min(sizes) - _CHUNK_OVERHEAD_BYTES)
        )
        answer = ua.Acknowledge(0, *sizes, limits.MESSAGE_BYTES, ours.max_chunk_count)
        self._send(uatcp_to_binary(_KINDS.Acknowledge, answer))

    def _require_policy(self, header: Any) -> None:
        uri = header.SecurityPolicyURI
        if not any(policy.matches(uri) for policy in self._policies):
            name = "".join(filter(str.isprintable, (uri or "").rpartition("#")[2][:40]))
            raise StatusError(CODES.BadSecurityPolicyRejected, f"the policy {name} is not offered")

    def _open(self, chunks: Any) -> None:
        message = Message(bytes(chunks.body()))
        if message.decode(ua.NodeId) != standard("OpenSecureChannelRequest_Encoding_DefaultBinary"):
            raise StatusError(CODES.BadTcpMessageTypeInvalid)
        header, wanted = map(message.decode, (Header, ua.OpenSecureChannelParameters))
        if wanted.RequestType != (_RENEW if self.tokens_issued else _ISSUE):
            raise StatusError(CODES.BadRequestTypeInvalid)
        self._choose_mode(chunks.SecurityHeader(), wanted.SecurityMode)
        nonce_bytes = self.policy.secure_channel_nonce_length
        if len(wanted.ClientNonce or b"") < nonce_bytes:
            raise StatusError(CODES.BadNonceInvalid)
        self._take_up_new_token()
        self._older_token_ends_at, self.issued_at = self.issued_at + self.lifetime_s, self._now_s()
        shortest_s, longest_s = limits.CHANNEL_LIFETIME_S
        self.lifetime_s = clamp(wanted.RequestedLifetime / 1e3 or longest_s, shortest_s, longest_s)
        wanted.RequestedLifetime = round(self.lifetime_s * 1e3)
        response = ua.OpenSecureChannelResponse(Parameters=self._connection.open(wanted, self))
        response.ResponseHeader.RequestHandle = header.handle
        self.tokens_issued += 1
        self._limit_responses()
        body, request_id = struct_to_binary(response), chunks.request_id()
        self._send(self._connection.message_to_binary(body, _KINDS.SecureOpen, request_id))

    def _choose_mode(self, header: Any, mode: int) -> None:
        uri = header.SecurityPolicyURI
        is_offered = any(policy.matches(uri, mode) for policy in self._policies)
        if not is_offered or (self.tokens_issued and mode != self.policy.Mode):
            names = {each.value: each.name.rstrip("_") for each in ua.MessageSecurityMode}
            reason = f"the mode {names.get(mode, mode)} is not offered with {uri.partition('#')[2]}"
            raise StatusError(CODES.BadSecurityModeRejected, reason)
        if not self.tokens_issued:
            self._connection.select_policy(
                uri, header.SenderCertificate, ua.MessageSecurityMode(mode)
            )

    def _limit_responses(self) -> None:
        crypto, hello = self.policy.symmetric_cryptography, self._hello
        in_a_chunk = MessageChunk.max_body_size(crypto, self._limits.max_send_buffer)
        asked = (hello.MaxMessageSize, hello.MaxChunkCount * in_a_chunk)
        self.largest_response = min(size for size in (*asked, limits.MESSAGE_BYTES) if size)
