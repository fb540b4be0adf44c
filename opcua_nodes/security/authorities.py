"""Certificate authorities, and the revocation lists without which none is trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

from opcua_nodes.security import certificates


class Objection(Enum):
    """Why a certificate is not accepted. Each name is an OPC UA status, less "BadCertificate"."""

    Untrusted = "is not trusted"
    TimeInvalid = "is out of date"
    Revoked = "has been revoked"
    IssuerRevoked = "comes from an authority that has been revoked"
    IssuerTimeInvalid = "comes from an authority whose own certificate is out of date"
    RevocationUnknown = "comes from an authority whose revocation list is missing or out of date"


@dataclass(frozen=True)
class Authority:
    """``revocations`` is None if its list has been lost or damaged."""

    certificate: x509.Certificate
    revocations: x509.CertificateRevocationList | None

    def has_issued(self, certificate: x509.Certificate) -> bool:
        try:
            certificate.verify_directly_issued_by(self.certificate)
        except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
            return False
        return certificate != self.certificate

    def has_signed(self, revocations: x509.CertificateRevocationList) -> bool:
        key: object = self.certificate.public_key()
        is_signed = revocations.is_signature_valid(key)  # type: ignore[arg-type]
        return is_signed and revocations.issuer == self.certificate.subject

    def objection_to(self, certificate: x509.Certificate) -> Objection | None:
        """To one that it has issued."""
        listed = self.revocations
        if listed is None or not self.has_signed(listed):
            return Objection.RevocationUnknown
        if listed.get_revoked_certificate_by_serial_number(certificate.serial_number) is not None:
            return Objection.Revoked
        if not certificates.is_current(self.certificate):
            return Objection.IssuerTimeInvalid
        return Objection.RevocationUnknown if is_overdue(listed) else None


def issuer_of(certificate: x509.Certificate, known: Sequence[Authority]) -> Authority | None:
    return next((each for each in known if each.has_issued(certificate)), None)


def objection_to_chain(
    certificate: x509.Certificate, known: Sequence[Authority]
) -> Objection | None:
    """That of its issuer, or of that one's issuer, and so on as far as they are known."""
    if (issuer := issuer_of(certificate, known)) is None:
        return None
    above = objection_to_chain(issuer.certificate, [each for each in known if each is not issuer])
    return issuer.objection_to(certificate) or (
        Objection.IssuerRevoked if above is Objection.Revoked else above
    )


def is_overdue(revocations: x509.CertificateRevocationList) -> bool:
    due = revocations.next_update_utc
    return due is not None and due < datetime.now(UTC)


def parse_revocations(content: bytes) -> x509.CertificateRevocationList:
    """From DER or PEM. Raises ValueError."""
    if b"-----BEGIN" in content:
        return x509.load_pem_x509_crl(content[content.index(b"-----BEGIN") :])
    return x509.load_der_x509_crl(content)
