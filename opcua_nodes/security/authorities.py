"""Certificate authorities, and the revocation lists without which none is trusted."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from enum import Enum

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

from opcua_nodes.security import certificates

_CLOCKS_DIFFER_BY = timedelta(days=1)


class Objection(Enum):
    """Why a certificate is not accepted. Each name is an OPC UA status, less "BadCertificate"."""

    Untrusted = "is not trusted"
    TimeInvalid = "is out of date"
    PolicyCheckFailed = "has no RSA key of at least 2048 bits"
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

    def is_same_as(self, certificate: x509.Certificate) -> bool:
        """A renewed certificate has the name and the key of the old one."""
        own = self.certificate
        return (own.subject, own.public_key()) == (certificate.subject, certificate.public_key())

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


def flaw_of(revocations: x509.CertificateRevocationList) -> str:
    """Why it cannot stand for all that its authority has revoked. Empty if it can."""
    if is_overdue(revocations):
        return f"ran out on {revocations.next_update_utc:%Y-%m-%d}; get a new one"
    if revocations.last_update_utc > datetime.now(UTC) + _CLOCKS_DIFFER_BY:
        return f"is dated {revocations.last_update_utc:%Y-%m-%d}, which is still to come"
    for extension in revocations.extensions:
        value = extension.value
        if isinstance(value, x509.DeltaCRLIndicator):
            return "is a delta list, which holds only the latest changes; give the full list"
        if isinstance(value, x509.IssuingDistributionPoint):
            others = value.only_contains_ca_certs or value.only_contains_attribute_certs
            if others or value.only_some_reasons or value.indirect_crl:
                return "is not a list of all the clients that it has revoked; give the full list"
        elif extension.critical:
            return f"has the critical extension {extension.oid.dotted_string}, which is not known"
    return ""


def is_overdue(revocations: x509.CertificateRevocationList) -> bool:
    due = revocations.next_update_utc
    return due is not None and due < datetime.now(UTC)


def parse_revocations(content: bytes) -> x509.CertificateRevocationList:
    """From DER or PEM. Raises ValueError."""
    if pem := certificates.pem_in(content):
        return x509.load_pem_x509_crl(pem)
    return x509.load_der_x509_crl(content)
