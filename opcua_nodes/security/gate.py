"""Decides who gets a session on a secure server."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from asyncua import Server, ua
from asyncua.common.utils import ServiceError
from asyncua.crypto.permission_rules import User, UserRole

from opcua_nodes.endpoint import Endpoint
from opcua_nodes.security import certificates
from opcua_nodes.security.folder import SecurityFolder

# Not Sign alone: it shows a session's token to the network, and asyncua trusts that token.
_POLICIES = [
    ua.SecurityPolicyType.Basic256Sha256_SignAndEncrypt,
    ua.SecurityPolicyType.Aes128Sha256RsaOaep_SignAndEncrypt,
    ua.SecurityPolicyType.Aes256Sha256RsaPss_SignAndEncrypt,
]


@dataclass
class _User(User):
    read_only: bool = True


class Gate:
    """Tells ``say`` of each refusal, so that an engineer can see why a client is kept out."""

    def __init__(self, folder: SecurityFolder, say: Callable[[str], None]) -> None:
        self._folder, self._say = folder, say
        self._said = ""

    async def guard(self, server: Server, endpoint: Endpoint) -> None:
        hosts = [] if endpoint.is_every_interface else [endpoint.host]
        certificate, key = self._folder.own("server", hosts)
        # A server may be given a client's certificate without its key.
        if not (self._folder.path / "own" / "client.der").exists():
            self._folder.own("client")
        if hosts and not certificates.names_host(certificate, endpoint.host):
            self._say(f"warning: the server's certificate does not name {endpoint.host}")
        await server.set_application_uri(certificates.application_uri(certificate))
        await server.load_certificate(certificates.to_der(certificate), "der")
        await server.load_private_key(key, format="pem")
        server.set_security_policy(_POLICIES)
        server.set_identity_tokens([ua.AnonymousIdentityToken, ua.UserNameIdentityToken])
        server.iserver.user_manager = self

    def get_user(
        self, _: Any, username: str | None, password: str | None, certificate: Any
    ) -> User:
        """``certificate`` is the channel's, whose key the client has shown that it holds.

        asyncua's own validator sees only the one that a client names, and may leave out.
        """
        if not certificate:
            raise self._refusal("an unsecured channel", ua.StatusCodes.BadSecurityPolicyRejected)
        client = certificates.parse(certificate)
        name, key = certificates.common_name(client), certificates.thumbprint(client)
        if not self._folder.is_trusted(client):
            self._folder.reject(client)
            remedy = f"softplant security trust {self._folder.path} {key[:16]}"
            reason = f"'{name}', which is not trusted; to accept it: {remedy}"
            raise self._refusal(reason, ua.StatusCodes.BadCertificateUntrusted)
        if not certificates.is_current(client):
            reason = f"'{name}', whose certificate is out of date"
            raise self._refusal(reason, ua.StatusCodes.BadCertificateTimeInvalid)
        if username is None:
            role, reason = self._folder.role_of(client), "no user, and no role of its own"
        else:
            # The name is not repeated: people type their password there.
            role, reason = self._folder.log_in(username, password or ""), "a wrong user or password"
        if role is None:
            raise self._refusal(f"'{name}': {reason}", ua.StatusCodes.BadUserAccessDenied)
        return _User(UserRole.User, username or name, read_only=role != "operator")

    def _refusal(self, reason: str, code: int) -> Exception:
        if reason != self._said:
            self._said = reason
            self._say(f"refused {reason}")
        refusal: Exception = ServiceError(code)
        return refusal
