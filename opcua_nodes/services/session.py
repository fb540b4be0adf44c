"""One client's session."""

import math
import secrets
from dataclasses import dataclass

from asyncua import ua

from opcua_nodes.services import limits
from opcua_nodes.services.continuation import ContinuationPoints
from opcua_nodes.services.request import Channel, Request
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.subscriptions.publisher import Publisher
from opcua_nodes.services.timers import Clock, Timer
from opcua_nodes.services.users import User

_NONCE_BYTES = 32


@dataclass(eq=False)
class Login:
    """One user on one channel. As a `Caller` it holds leases, which so end with the channel."""

    user: User
    channel: Channel
    has_ended: bool = False

    @property
    def identity(self) -> str:
        """The user, if there is one, and the client's host and port."""
        return f"{self.user.name} at {self.channel.peer}" if self.user.name else self.channel.peer

    @property
    def name(self) -> str:
        host = self.channel.peer.rpartition(":")[0]
        return f"{self.user.name} at {host}" if self.user.name else f"OPC UA client {host}"

    @property
    def connected(self) -> bool:
        return self.channel.is_open and not self.has_ended


class Session:
    """It outlives its channel, until ``timeout_s`` has passed with no request."""

    login: Login
    """Only once it has been activated."""

    def __init__(
        self,
        clock: Clock,
        channel: Channel,
        application_uri: str,
        timeout_s: float,
        largest_response: int,
    ) -> None:
        self.token = ua.ByteStringNodeId(secrets.token_bytes(32))
        self.nonce = secrets.token_bytes(_NONCE_BYTES)
        self.channel, self.application_uri = channel, application_uri
        self.timeout_s, self.largest_response = timeout_s, largest_response
        self._clock, self.heard_at, self._being_served = clock, clock.time(), 0
        self.is_activated = self.is_activating = self.has_ended = False
        self.publisher = Publisher(clock)
        self.browse_points = ContinuationPoints(limits.BROWSE_POINTS)
        self.history_points = ContinuationPoints(limits.HISTORY_POINTS)
        self._waiting: dict[Request, None] = {}

    @property
    def expires_at(self) -> float:
        if self._being_served:
            return math.inf
        patience_s = self.timeout_s if self.is_activated else limits.ACTIVATION_S
        return self.heard_at + min(self.timeout_s, patience_s)

    def activate(self, channel: Channel, user: User) -> None:
        """Call only once every check has passed."""
        if channel is not self.channel:
            self.fail_waiting(CODES.BadSecureChannelIdInvalid)
        if not (self.is_activated and (channel, user) == (self.channel, self.login.user)):
            if self.is_activated:
                self.login.has_ended = True
            self.login = Login(user, channel)
        self.channel, self.nonce = channel, secrets.token_bytes(_NONCE_BYTES)
        self.is_activated = channel.has_logged_in = True
        self.publisher.attach(channel, user)

    def end(self, code: int) -> None:
        self.has_ended = True
        if self.is_activated:
            self.login.has_ended = True
        self.fail_waiting(code)

    def require_room(self) -> None:
        """Call before acting on a request whose answer may come later."""
        if len(self._waiting) >= limits.WAITING_REQUESTS:
            raise StatusError(CODES.BadServerTooBusy)

    def hold(self, request: Request) -> None:
        """Keep track of a request whose answer will come later."""
        self._waiting[request] = None
        request.on_answer.append(lambda: self._waiting.pop(request))

    def serve_slowly(self, request: Request) -> None:
        """Fail it if it expires. Until then the session lasts, even if its client is silent.

        A client with one thread can send nothing else while it waits for this answer.
        """
        timer = Timer(self._clock, lambda: request.fail(CODES.BadTimeout))
        if request.expires_at is not None:
            timer.set(request.expires_at)

        def end() -> None:
            timer.cancel()
            self._being_served -= 1
            self.heard_at = self._clock.time()

        self._being_served += 1
        request.on_answer.append(end)

    def fail_waiting(self, code: int, handle: int | None = None) -> int:
        """All, or those with this handle. Returns how many they were."""
        chosen = [each for each in self._waiting if handle in (None, each.header.handle)]
        for request in chosen:
            request.fail(code)
        return len(chosen)
