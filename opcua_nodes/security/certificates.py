"""Application certificates: making them, and reading what they say."""

import ipaddress
import socket
from collections.abc import Iterable
from datetime import UTC, datetime, timedelta
from typing import TypeVar

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

_KEY_BITS = 2048
_LIFETIME = timedelta(days=5 * 365)
# A PLC's clock is often behind, and would find a new certificate not yet valid.
_BACKDATING = timedelta(days=1)

ExtensionT = TypeVar("ExtensionT", bound=x509.ExtensionType)


def make_certificate(kind: str, hosts: Iterable[str]) -> tuple[bytes, bytes]:
    """A self-signed certificate in DER and its key in PEM, for this machine and ``hosts``."""
    machine = socket.gethostname()
    key = rsa.generate_private_key(public_exponent=65537, key_size=_KEY_BITS)
    common_name = x509.NameAttribute(NameOID.COMMON_NAME, f"softplant {kind} on {machine}"[:64])
    subject = x509.Name([common_name, x509.NameAttribute(NameOID.ORGANIZATION_NAME, "softplant")])
    names = dict.fromkeys([machine, "localhost", "127.0.0.1", "::1", *hosts])
    uri = x509.UniformResourceIdentifier(f"urn:{machine}:softplant:{kind}")
    # OPC UA asks for the first four uses, and of a self-signed certificate for the sixth too.
    uses = x509.KeyUsage(True, True, True, True, False, True, False, False, False)
    purposes = [ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH]
    now = datetime.now(UTC)
    builder = x509.CertificateBuilder(
        subject,
        subject,
        key.public_key(),
        x509.random_serial_number(),
        now - _BACKDATING,
        now + _LIFETIME,
    )
    for extension in (
        x509.SubjectAlternativeName([uri, *map(_host_name, names)]),
        x509.SubjectKeyIdentifier.from_public_key(key.public_key()),
        x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()),
        x509.BasicConstraints(ca=False, path_length=None),
        x509.ExtendedKeyUsage(purposes),
        uses,
    ):
        builder = builder.add_extension(extension, critical=extension is uses)
    certificate = builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.DER)
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    return certificate, key.private_bytes(pem, pkcs8, serialization.NoEncryption())


def parse(content: bytes) -> x509.Certificate:
    """The first certificate of DER or PEM content, which may be a chain. Raises ValueError."""
    if pem := pem_in(content):
        return x509.load_pem_x509_certificate(pem)
    length = 4 + int.from_bytes(content[2:4], "big")
    return x509.load_der_x509_certificate(content[:length])


def pem_in(content: bytes) -> bytes:
    """Empty if there is none. Without its zero bytes, what PowerShell saves as UTF-16 is PEM."""
    _, marker, rest = content.replace(b"\0", b"").partition(b"-----BEGIN")
    return marker + rest


def to_der(certificate: x509.Certificate) -> bytes:
    return certificate.public_bytes(serialization.Encoding.DER)


def thumbprint(certificate: x509.Certificate) -> str:
    """SHA-1, as OPC UA tools show it. It names a certificate; trust compares the whole."""
    return certificate.fingerprint(hashes.SHA1()).hex()


def is_current(certificate: x509.Certificate) -> bool:
    return certificate.not_valid_before_utc <= datetime.now(UTC) <= certificate.not_valid_after_utc


def has_a_strong_key(certificate: x509.Certificate) -> bool:
    """As every security policy that we offer demands."""
    key = certificate.public_key()
    return isinstance(key, rsa.RSAPublicKey) and key.key_size >= _KEY_BITS


def common_name(certificate: x509.Certificate) -> str:
    names = certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)
    return "".join(filter(str.isprintable, str(names[0].value))) if names else "unnamed"


def application_uri(certificate: x509.Certificate) -> str:
    """Of a certificate that has one, as ours do."""
    return application_uris(certificate)[0]


def application_uris(certificate: x509.Certificate) -> list[str]:
    return _alternative_names(certificate).get_values_for_type(x509.UniformResourceIdentifier)


def is_authority(certificate: x509.Certificate) -> bool:
    """Whether it may sign others. Many applications' self-signed certificates say so too."""
    constraints = _extension(certificate, x509.BasicConstraints)
    return constraints is not None and constraints.ca


def names_host(certificate: x509.Certificate, host: str) -> bool:
    """In either case of letters: certificates made on Windows often have capitals."""
    wanted, names = _host_name(host), _alternative_names(certificate)
    if isinstance(wanted, x509.DNSName):
        listed = names.get_values_for_type(x509.DNSName)
        return wanted.value in (name.lower() for name in listed if name.isascii())
    return wanted in list(names)


def _alternative_names(certificate: x509.Certificate) -> x509.SubjectAlternativeName:
    return _extension(certificate, x509.SubjectAlternativeName) or x509.SubjectAlternativeName([])


def _extension(certificate: x509.Certificate, kind: type[ExtensionT]) -> ExtensionT | None:
    try:
        return certificate.extensions.get_extension_for_class(kind).value
    except (x509.ExtensionNotFound, x509.DuplicateExtension, ValueError):
        return None


def _host_name(host: str) -> x509.GeneralName:
    try:
        return x509.IPAddress(ipaddress.ip_address(host))
    except ValueError:
        return x509.DNSName(host.lower().encode("idna").decode())
