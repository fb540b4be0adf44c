"""Decides who gets a session on a secure server, and who may keep one."""

import asyncio
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from opcua_nodes.endpoint import Endpoint
from opcua_nodes.errors import SecurityError
from opcua_nodes.security import certificates
from opcua_nodes.security.authorities import Objection
from opcua_nodes.security.folder import SecurityFolder
from opcua_nodes.security.throttle import Throttle
from opcua_nodes.services.request import Channel
from opcua_nodes.services.status import CODES, StatusError
from opcua_nodes.services.users import User

# Certificates and revocation lists run out without any change to the folder.
_DATES_CHECKED_EVERY_S = 60
_AS_USER = "user:"


class FolderGate:
    """Tells ``say`` of each refusal, so that an engineer can see why a client is kept out."""

    def __init__(
        self,
        folder: SecurityFolder,
        endpoint: Endpoint,
        allows_sign: bool,
        say: Callable[[str], None],
    ) -> None:
        self._folder, self._say, self.allows_sign = folder, say, allows_sign
        hosts = [] if endpoint.is_every_interface else [endpoint.host]
        self.certificate, key = folder.own("server", hosts)
        self.private_key = load_pem_private_key(key, None)
        self.application_uri = certificates.application_uri(self.certificate)
        # A server may be given a client's certificate without its key.
        if not (folder.path / "own" / "client.der").exists():
            folder.own("client")
        if hosts and not certificates.names_host(self.certificate, endpoint.host):
            say(f"warning: the server's certificate does not name {endpoint.host}")
        self._throttle = Throttle()
        self._seen: object = None

    def admit_client(self, channel: Channel, application_uri: str) -> None:
        client = certificates.parse(channel.certificate)
        with self._refusing_if_unreadable():
            self._require_trusted(client)
            is_listed = self._folder.lists(client)
        if application_uri not in certificates.application_uris(client):
            about = f"{_named(client)} gives another application URI than its certificate does"
            # A person has chosen this very certificate, so the URI adds nothing to who it is.
            if not is_listed:
                raise self._refusal(f"a client: {about}", CODES.BadCertificateUriInvalid)
            self._say(f"warning: {about}")

    async def log_in(self, channel: Channel, name: str | None, password: str) -> User:
        client, folder = certificates.parse(channel.certificate), self._folder

        async def check() -> User | None:
            user = self._user(client, name)
            if not channel.is_open:
                return None
            return user if await asyncio.to_thread(folder.log_in, name or "", password) else None

        with self._refusing_if_unreadable():
            self._require_trusted(client)
            if name is None:
                user, reason = self._user(client, None), "no user, and no role of its own"
            else:
                # The name is not repeated: people type their password there.
                user = await self._throttle.attempt(certificates.thumbprint(client), name, check)
                reason = "a wrong user or password"
            # The folder may have changed while the password was checked.
            self._require_trusted(client)
            if user is None or user != self._user(client, name):
                raise self._refusal(f"{_named(client)}: {reason}", CODES.BadUserAccessDenied)
        return user

    def may_have_changed(self) -> bool:
        before = self._seen
        self._seen = self._folder.last_changes(), time.monotonic() // _DATES_CHECKED_EVERY_S
        return self._seen != before

    def still_admits(self, certificate: bytes, user: User) -> bool:
        client = certificates.parse(certificate)
        objection = None
        now: User | None = user
        with self._warning_if_unreadable():
            objection = self._folder.objection_to(client)
        with self._warning_if_unreadable():
            now = self._user(client, user.name if user.key.startswith(_AS_USER) else None)
        if objection is None and now == user:
            return True
        reason = (
            f"its certificate {objection.value}"
            if objection
            else "its login has been removed or changed"
        )
        self._say(f"ended a session of {user.name}: {reason}")
        return False

    def _user(self, client: x509.Certificate, name: str | None) -> User | None:
        if name is None:
            role, proof = self._folder.role_of(client), ""
            name, key = certificates.common_name(client), certificates.thumbprint(client)
        else:
            (role, proof), key = self._folder.account(name), _AS_USER + name
        return None if role is None else User(name, key, role != "operator", proof)

    def _require_trusted(self, client: x509.Certificate) -> None:
        if (objection := self._folder.objection_to(client)) is None:
            return
        reason = f"{_named(client)}, whose certificate {objection.value}"
        if objection is Objection.Untrusted:
            self._folder.reject(client)
            key = certificates.thumbprint(client)[:16]
            reason += f"; to accept it: softplant security trust {self._folder.path} {key}"
        raise self._refusal(reason, getattr(CODES, f"BadCertificate{objection.name}"))

    @contextmanager
    def _refusing_if_unreadable(self) -> Iterator[None]:
        try:
            yield
        except (SecurityError, OSError) as error:
            raise self._refusal(f"a client: {error}", CODES.BadSecurityChecksFailed) from None

    @contextmanager
    def _warning_if_unreadable(self) -> Iterator[None]:
        """A slip in editing a file must not take the controllers off the plant."""
        try:
            yield
        except (SecurityError, OSError) as error:
            self._say(f"warning: {error}")

    def _refusal(self, reason: str, code: int) -> StatusError:
        self._say(f"refused {reason}")
        return StatusError(code)


def _named(client: x509.Certificate) -> str:
    return f"'{certificates.common_name(client)}'"
