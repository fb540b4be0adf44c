"""The Session service set (Part 4, 5.7). A refusal leaves a session as it was."""

import uuid
from collections import Counter
from collections.abc import Iterator
from typing import Any

from asyncua import ua

from opcua_nodes.services import identity, limits
from opcua_nodes.services.discovery import Discovery
from opcua_nodes.services.request import Channel, Request
from opcua_nodes.services.session import Session
from opcua_nodes.services.status import CODES, GOOD, StatusError, clamp
from opcua_nodes.services.subscriptions.service import Subscriptions
from opcua_nodes.services.timers import Clock
from opcua_nodes.services.users import Gate, User

_DEFAULT_TIMEOUT_S = 60.0
_LONGEST_URI = 4096


class Sessions:
    """``counts`` are by their names in the server's diagnostics."""

    def __init__(
        self, clock: Clock, discovery: Discovery, subscriptions: Subscriptions, gate: Gate | None
    ) -> None:
        self._clock, self._discovery, self._subscriptions = clock, discovery, subscriptions
        self._gate = gate
        self._by_token: dict[ua.NodeId, Session] = {}
        self.counts: Counter[str] = Counter()

    def __iter__(self) -> Iterator[Session]:
        return iter(list(self._by_token.values()))

    def __len__(self) -> int:
        return len(self._by_token)

    def of(self, request: Request) -> Session:
        """The activated session that a request names, if it has come over that one's channel."""
        session = self._on_its_channel(request)
        if not session.is_activated:
            self.end(session, CODES.BadSessionClosed)
            raise StatusError(CODES.BadSessionNotActivated)
        session.heard_at = self._clock.time()
        request.largest_response = min(request.largest_response, session.largest_response)
        return session

    def create(self, request: Request, parameters: Any) -> Any:
        channel, client = request.channel, parameters.ClientDescription
        uri = (client.ApplicationUri or "")[:_LONGEST_URI]
        if self._gate is not None:
            self._gate.admit_client(channel, uri)
        nonce, certificate = parameters.ClientNonce, parameters.ClientCertificate
        signature = identity.server_signature(channel, certificate, nonce)
        self._who_gives_way()
        # Sessions that are never activated push out only one another.
        pending = [session for session in self if not session.is_activated]
        if len(pending) >= limits.SESSIONS:
            self.end(pending[0], CODES.BadSessionClosed)
        asked_s = parameters.RequestedSessionTimeout / 1e3
        timeout_s = clamp(asked_s, *limits.SESSION_TIMEOUT_S) if asked_s > 0 else _DEFAULT_TIMEOUT_S
        largest = parameters.MaxResponseMessageSize or limits.MESSAGE_BYTES
        session = Session(self._clock, channel, uri, timeout_s, largest)
        self._by_token[session.token] = session
        self.counts["CumulatedSessionCount"] += 1
        result = ua.CreateSessionResult(
            SessionId=ua.NodeId(uuid.uuid4(), 1),
            AuthenticationToken=session.token,
            RevisedSessionTimeout=timeout_s * 1e3,
            ServerNonce=session.nonce,
            ServerCertificate=self._discovery.certificate,
            ServerEndpoints=self._discovery.endpoints(channel, parameters.EndpointUrl),
            ServerSignature=signature,
            MaxRequestMessageSize=limits.MESSAGE_BYTES,
        )
        return ua.CreateSessionResponse(Parameters=result)

    def activate(self, request: Request, parameters: Any) -> Any:
        """On a secure server the answer comes later, as a password takes time to check."""
        session, channel = self._named(request), request.channel
        if channel is not session.channel:
            if not session.is_activated:
                raise StatusError(CODES.BadSecureChannelIdInvalid)
            if _security(channel) != _security(session.channel):
                raise StatusError(CODES.BadSecurityChecksFailed)
        identity.check_client_signature(channel, session.nonce, parameters.ClientSignature)
        login = identity.name_and_password(channel, session.nonce, parameters.UserIdentityToken)
        software = len(parameters.ClientSoftwareCertificates)
        if self._gate is None:
            return self._admit(session, channel, User("", session.application_uri), software)
        if session.is_activating:
            raise StatusError(CODES.BadServerTooBusy)
        session.is_activating = True

        async def log_in(gate: Gate) -> Any:
            try:
                user = await gate.log_in(channel, *login)
            finally:
                session.is_activating = False
            return self._admit(session, channel, user, software)

        return log_in(self._gate)

    def close(self, request: Request, deletes_subscriptions: bool) -> Any:
        self.end(self._on_its_channel(request), CODES.BadSessionClosed, deletes_subscriptions)
        return ua.CloseSessionResponse()

    def cancel(self, session: Session, request: Request, parameters: Any) -> Any:
        count = session.fail_waiting(CODES.BadRequestCancelledByClient, parameters.RequestHandle)
        return ua.CancelResponse(Parameters=ua.CancelResult(count))

    def end(self, session: Session, code: int, deletes_subscriptions: bool = False) -> None:
        """Its waiting requests get ``code``. Subscriptions that stay can be transferred."""
        self._by_token.pop(session.token, None)
        session.end(code)
        self._subscriptions.release(session.publisher, deletes_subscriptions)

    def throw_off(self, session: Session, code: int) -> None:
        self.counts["SessionAbortCount"] += 1
        self.end(session, code, deletes_subscriptions=True)
        session.channel.close()

    def lose(self, channel: Channel) -> None:
        """The channel has closed."""
        for session in self:
            if session.channel is channel:
                session.fail_waiting(CODES.BadSecureChannelClosed)
                if not session.is_activated:
                    self.end(session, CODES.BadSessionClosed)

    def review(self) -> None:
        """End those that have timed out, and those whose access has been taken away."""
        gate = self._gate if self._gate and self._gate.may_have_changed() else None
        for session in self:
            if self._has_timed_out(session) or gate is None or not session.is_activated:
                continue
            if not gate.still_admits(session.channel.certificate, session.login.user):
                self.throw_off(session, CODES.BadUserAccessDenied)

    def _admit(self, session: Session, channel: Channel, user: User, software: int) -> Any:
        if session.has_ended or not channel.is_open:
            raise StatusError(CODES.BadSessionIdInvalid)
        if not session.is_activated:
            if (idle := self._who_gives_way()) is not None:
                self.end(idle, CODES.BadSessionClosed)
        elif channel is not session.channel and user.key != session.login.user.key:
            raise StatusError(CODES.BadIdentityChangeNotSupported)
        session.activate(channel, user)
        session.heard_at = self._clock.time()
        result = ua.ActivateSessionResult(session.nonce, [GOOD] * software)
        return ua.ActivateSessionResponse(Parameters=result)

    def _who_gives_way(self) -> Session | None:
        """On a full server, the session that has been without its client for longest."""
        activated = [session for session in self if session.is_activated]
        if len(activated) < limits.SESSIONS:
            return None
        idle = [session for session in activated if not session.channel.is_open]
        if not idle:
            raise StatusError(CODES.BadTooManySessions)
        return min(idle, key=lambda session: session.heard_at)

    def _named(self, request: Request) -> Session:
        session = self._by_token.get(request.header.token)
        if session is None or self._has_timed_out(session):
            raise StatusError(CODES.BadSessionIdInvalid)
        return session

    def _on_its_channel(self, request: Request) -> Session:
        session = self._named(request)
        if session.channel is not request.channel:
            raise StatusError(CODES.BadSecureChannelIdInvalid)
        return session

    def _has_timed_out(self, session: Session) -> bool:
        """If it has, it is ended."""
        if self._clock.time() <= session.expires_at:
            return False
        self.counts["SessionTimeoutCount"] += 1
        self.end(session, CODES.BadSessionClosed)
        return True


def _security(channel: Channel) -> tuple[bytes, int]:
    return channel.certificate, channel.policy.Mode
