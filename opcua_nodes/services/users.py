"""Who is behind a session, and what decides whether to let them in."""

from dataclasses import dataclass
from typing import Any, Protocol

from opcua_nodes.services.request import Channel


@dataclass(frozen=True)
class User:
    """Two that are equal may take over each other's sessions and subscriptions."""

    name: str
    """For the audit. Empty on a server with no security."""
    key: str
    """A user's name, or else what tells an anonymous client from others."""
    read_only: bool = False
    proof: str = ""
    """Changes with a user's password, without giving it away."""


class Gate(Protocol):
    """Guards a secure server. To refuse, a method raises `StatusError`."""

    certificate: Any
    private_key: Any
    application_uri: str
    allows_sign: bool

    def admit_client(self, channel: Channel, application_uri: str) -> None:
        """Before it is given a session."""

    async def log_in(self, channel: Channel, name: str | None, password: str) -> User:
        """With no name, the client is anonymous."""

    def may_have_changed(self) -> bool:
        """Whether, since the last call, anyone could have lost access."""

    def still_admits(self, certificate: bytes, user: User) -> bool: ...
