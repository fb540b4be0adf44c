"""The proofs that a client gives when it creates and activates a session."""

import hmac
from typing import Any

from asyncua import ua
from cryptography.exceptions import InvalidSignature

from opcua_nodes.services.nodes import standard
from opcua_nodes.services.request import Channel
from opcua_nodes.services.status import CODES, StatusError

_NONCE_BYTES = range(32, 129)
_LONGEST_SECRET_BYTES = 2048
_ANONYMOUS = standard("AnonymousIdentityToken_Encoding_DefaultBinary")
_NOT_OFFERED = {
    standard(f"{kind}IdentityToken_Encoding_DefaultBinary") for kind in ("X509", "Issued")
}


def server_signature(channel: Channel, certificate: bytes | None, nonce: bytes | None) -> Any:
    """For CreateSession, whose certificate must be the channel's, or a chain from that."""
    if not channel.certificate:
        return ua.SignatureData()
    if len(nonce or b"") not in _NONCE_BYTES:
        raise StatusError(CODES.BadNonceInvalid)
    if certificate and not certificate.startswith(channel.certificate):
        raise StatusError(CODES.BadSecurityChecksFailed)
    policy = channel.policy
    signature = policy.asymmetric_cryptography.signature(channel.certificate + (nonce or b""))
    return ua.SignatureData(policy.AsymmetricSignatureURI, signature)


def check_client_signature(channel: Channel, nonce: bytes, signed: Any) -> None:
    if channel.certificate:
        policy = channel.policy
        try:
            challenge = policy.host_certificate + nonce
            policy.asymmetric_cryptography.verify(challenge, signed.Signature or b"")
        except InvalidSignature:
            raise StatusError(CODES.BadApplicationSignatureInvalid) from None


def name_and_password(channel: Channel, nonce: bytes, token: Any) -> tuple[str | None, str]:
    """The name is None for an anonymous client."""
    kind = token.TypeId if isinstance(token, ua.ExtensionObject) else None
    if token is None or isinstance(token, ua.AnonymousIdentityToken) or kind == _ANONYMOUS:
        return None, ""
    is_a_user = isinstance(token, ua.UserNameIdentityToken)
    if kind in _NOT_OFFERED or (is_a_user and not channel.certificate):
        raise StatusError(CODES.BadIdentityTokenRejected)
    if not is_a_user or not token.UserName or len(token.Password or b"") > _LONGEST_SECRET_BYTES:
        raise StatusError(CODES.BadIdentityTokenInvalid)
    password = token.Password or b""
    try:
        if token.EncryptionAlgorithm:
            password = _decrypted(channel.policy, token.EncryptionAlgorithm, password, nonce)
        elif channel.policy.Mode != ua.MessageSecurityMode.SignAndEncrypt:
            raise ValueError("the password has crossed the network in the clear")
        return token.UserName, password.decode()
    except ValueError:
        raise StatusError(CODES.BadIdentityTokenInvalid) from None


def _decrypted(policy: Any, algorithm: str, secret: bytes, nonce: bytes) -> bytes:
    """Its length, the password, and the nonce, which keeps it from being replayed."""
    if algorithm != policy.AsymmetricEncryptionURI:
        raise ValueError("not the channel's algorithm")
    plain: bytes = policy.asymmetric_cryptography.decrypt(secret)
    content = plain[4 : 4 + int.from_bytes(plain[:4], "little")]
    if not hmac.compare_digest(content[-len(nonce) :], nonce):
        raise ValueError("not this session's nonce")
    return content[: -len(nonce)]
