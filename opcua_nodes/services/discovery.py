"""The server's endpoints, and the two services that list them (Part 4, 5.5)."""

from dataclasses import replace
from typing import Any

from asyncua import ua
from asyncua.crypto import security_policies
from asyncua.crypto.uacrypto import der_from_x509

from opcua_nodes.endpoint import Endpoint, EndpointError
from opcua_nodes.protocol import NAMESPACE_URI, PRODUCT
from opcua_nodes.services.request import Channel, Request
from opcua_nodes.services.users import Gate

_TRANSPORT = "http://opcfoundation.org/UA-Profile/Transport/uatcp-uasc-uabinary"
_SECURE_POLICIES = ("Basic256Sha256", "Aes128Sha256RsaOaep", "Aes256Sha256RsaPss")
_MODES = ua.MessageSecurityMode
_UNSECURED = security_policies.SecurityPolicyNone


class Discovery:
    """With a gate, every endpoint is secure."""

    def __init__(self, gate: Gate | None, path: str) -> None:
        self._path, self._is_secure = path, gate is not None
        self.application_uri = gate.application_uri if gate else f"{NAMESPACE_URI}:server"
        self.certificate: bytes | None = der_from_x509(gate.certificate) if gate else None
        names = ["NoSecurity"]
        if gate is not None:
            modes = ("SignAndEncrypt", "Sign") if gate.allows_sign else ("SignAndEncrypt",)
            names = [f"{policy}_{mode}" for mode in modes for policy in _SECURE_POLICIES]
        by_type = security_policies.SECURITY_POLICY_TYPE_MAP
        self._offers = [by_type[ua.SecurityPolicyType[name]] for name in names]
        keys = (gate.certificate, gate.private_key) if gate else (None, None)
        # Even a secure server lists its endpoints over an unsecured channel.
        self.policies = [
            security_policies.SecurityPolicyFactory(_UNSECURED, _MODES.None_),
            *(
                security_policies.SecurityPolicyFactory(policy, mode, *keys)
                for policy, mode, _ in self._offers
                if policy is not _UNSECURED
            ),
        ]
        """Those with which a channel can be opened."""

    def get_endpoints(self, request: Request, parameters: Any) -> Any:
        is_wanted = not parameters.ProfileUris or _TRANSPORT in parameters.ProfileUris
        found = self.endpoints(request.channel, parameters.EndpointUrl) if is_wanted else []
        return ua.GetEndpointsResponse(Endpoints=found)

    def find_servers(self, request: Request, parameters: Any) -> Any:
        is_wanted = not parameters.ServerUris or self.application_uri in parameters.ServerUris
        server = self._application(self._url(request.channel, parameters.EndpointUrl))
        return ua.FindServersResponse(Servers=[server] if is_wanted else [])

    def endpoints(self, channel: Channel, asked_url: str | None) -> list[ua.EndpointDescription]:
        url = self._url(channel, asked_url)
        return [
            ua.EndpointDescription(
                *(url, self._application(url), self.certificate, mode, policy.URI),
                *(self._tokens(policy, mode), _TRANSPORT, level),
            )
            for policy, mode, level in self._offers
        ]

    def _url(self, channel: Channel, asked_url: str | None) -> str:
        """The client's own name for the server is the one that works from behind a NAT."""
        try:
            return str(replace(Endpoint.parse((asked_url or "")[:4096]), path=self._path))
        except EndpointError:
            return f"opc.tcp://{channel.local}{self._path}"

    def _application(self, url: str) -> ua.ApplicationDescription:
        return ua.ApplicationDescription(
            ApplicationUri=self.application_uri,
            ProductUri=NAMESPACE_URI,
            ApplicationName=ua.LocalizedText(PRODUCT),
            ApplicationType=ua.ApplicationType.Server,
            DiscoveryUrls=[url],
        )

    def _tokens(self, policy: Any, mode: ua.MessageSecurityMode) -> list[ua.UserTokenPolicy]:
        kinds, plain = ua.UserTokenType, _UNSECURED.URI
        tokens = [("anonymous", kinds.Anonymous, plain)]
        if mode == _MODES.Sign:
            tokens.append((f"username-{policy.URI.partition('#')[2]}", kinds.UserName, policy.URI))
        elif self._is_secure:
            tokens.append(("username", kinds.UserName, plain))
        return [ua.UserTokenPolicy(name, kind, SecurityPolicyUri=uri) for name, kind, uri in tokens]
