"""The security folder. A server reads it again whenever it changes, and so needs no restart."""

import hashlib
import hmac
import json
import os
import secrets
import ssl
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cryptography import x509

from opcua_nodes.errors import SecurityError
from opcua_nodes.security import authorities, certificates
from opcua_nodes.security.authorities import Authority, Objection

UserRole = Literal["viewer", "operator"]

FORMAT = 1
_MAX_REJECTED = 50
_SCRYPT = {"n": 2**14, "r": 8, "p": 1}


@dataclass(frozen=True)
class SecurityFolder:
    """Holds own/, trusted/, authorities/, rejected/ and access.json."""

    path: Path

    def own(self, kind: str, hosts: Iterable[str] = ()) -> tuple[x509.Certificate, bytes]:
        """The "server" or "client" certificate and its key, made on first use."""
        key_path = self.path / "own" / f"{kind}.pem"
        if not key_path.exists():
            der, key = certificates.make_certificate(kind, hosts)
            # Key and certificate in one file, so that processes which race agree on both.
            _write_privately(key_path, key + ssl.DER_cert_to_PEM_cert(der).encode(), replace=False)
        content = key_path.read_bytes()
        key, marker, rest = content.partition(b"-----BEGIN CERTIFICATE")
        certificate = _parsed(marker + rest, key_path)
        if not certificates.is_current(certificate):
            raise SecurityError(f"{key_path} has expired; remove it, and a new one is made")
        if self._differs(public := key_path.with_suffix(".der"), certificate):
            with suppress(OSError):
                public.write_bytes(certificates.to_der(certificate))
        return certificate, key

    def objection_to(self, certificate: x509.Certificate) -> Objection | None:
        """None if it is accepted. A revocation counts even against one that is listed."""
        known = self.authorities()
        if not self.lists(certificate):
            if not authorities.issuer_of(certificate, known):
                return Objection.Untrusted
            if not certificates.has_a_strong_key(certificate):
                return Objection.PolicyCheckFailed
        if not certificates.is_current(certificate):
            return Objection.TimeInvalid
        return authorities.objection_to_chain(certificate, known)

    def lists(self, certificate: x509.Certificate) -> bool:
        """Whether it is trusted by itself, as this folder's own certificates are."""
        places = [self._place("trusted", certificate), *(self.path / "own").glob("*.der")]
        return any(not self._differs(place, certificate) for place in places)

    def reject(self, certificate: x509.Certificate) -> None:
        """Keep it for a person to look at, if the folder can be written."""
        with suppress(OSError):
            _write_privately(self._place("rejected", certificate), certificates.to_der(certificate))
            kept = sorted((self.path / "rejected").glob("*.der"), key=lambda p: p.stat().st_mtime)
            for oldest in kept[:-_MAX_REJECTED]:
                oldest.unlink()

    def listed(self, kind: str) -> list[x509.Certificate]:
        """The certificates under own, trusted, authorities or rejected."""
        paths = sorted((self.path / kind).glob("*.der"))
        return [_parsed(path.read_bytes(), path) for path in paths]

    def authorities(self) -> list[Authority]:
        return [Authority(each, self._revocations(each)) for each in self.listed("authorities")]

    def last_changes(self) -> list[tuple[str, int, int]]:
        """Differs from the last result if anything that grants access has changed."""
        patterns = ("access.json", "own/*.der", "trusted/*", "authorities/*")
        changes = []
        for path in (path for pattern in patterns for path in self.path.glob(pattern)):
            with suppress(OSError):
                changes.append((str(path), (status := path.stat()).st_mtime_ns, status.st_ino))
        return changes

    def trust(self, which: str, role: UserRole | None) -> x509.Certificate:
        """``which`` is a file or the start of a thumbprint. With a role, it needs no password."""
        certificate = self._given(which)
        if self._place("authorities", certificate).exists():
            raise SecurityError(f"{which} is trusted as an authority; to change that, give --crl")
        _write_privately(self._place("trusted", certificate), certificates.to_der(certificate))
        self._place("rejected", certificate).unlink(missing_ok=True)
        self._change("certificates", certificates.thumbprint(certificate), role)
        return certificate

    def trust_authority(self, which: str, crl: Path, role: UserRole | None) -> x509.Certificate:
        """Accept whatever it has issued and not revoked. Call it again with each new list."""
        certificate = self._given(which)
        if not certificates.is_authority(certificate):
            raise SecurityError(f"{which} is not the certificate of an authority")
        try:
            content = crl.read_bytes()
            listed = authorities.parse_revocations(content)
            flaw = authorities.flaw_of(listed)
        except OSError as error:
            raise SecurityError(f"{crl}: {error.strerror}") from None
        except ValueError:
            raise SecurityError(f"{crl}: holds no revocation list, in DER or PEM") from None
        if not Authority(certificate, None).has_signed(listed):
            raise SecurityError(
                f"{crl} was not signed by '{certificates.common_name(certificate)}'"
            )
        if flaw:
            raise SecurityError(f"{crl} {flaw}")
        earlier = [each for each in self.authorities() if each.is_same_as(certificate)]
        for each in earlier:
            kept = each.revocations
            if kept is not None and listed.last_update_utc < kept.last_update_utc:
                raise SecurityError(f"{crl} is older than the list that {self.path} has")
            # A new list with no role named must not throw off every client that has one.
            role = role or self._access()["certificates"].get(
                certificates.thumbprint(each.certificate)
            )
        place = self._place("authorities", certificate)
        self._change("certificates", certificates.thumbprint(certificate), role)
        _write_privately(place.with_suffix(".crl"), content)
        _write_privately(place, certificates.to_der(certificate))
        for each in earlier:
            if each.certificate != certificate:
                self._forget(each.certificate)
        return certificate

    def distrust(self, which: str) -> x509.Certificate:
        certificate = self._given(which)
        name = certificates.common_name(certificate)
        if not self._place("authorities", certificate).exists():
            issuer = authorities.issuer_of(certificate, self.authorities())
            is_out = self.objection_to(certificate) in (Objection.Revoked, Objection.TimeInvalid)
            # Only its own role would go, and that of the authority may allow more.
            if issuer is not None and not is_out:
                raise SecurityError(
                    f"'{name}' is trusted through its authority, which must revoke it; "
                    "nothing has been changed"
                )
            if Path(which).is_file() and not self._place("trusted", certificate).exists():
                raise SecurityError(f"'{name}' is not on the trust list of {self.path}")
        self._forget(certificate)
        return certificate

    def role_of(self, certificate: x509.Certificate) -> str | None:
        """Of a trusted certificate that logs in with no user: its own, or else its authority's."""
        if not self._differs(self.path / "own" / "client.der", certificate):
            return "operator"
        roles: dict[str, str] = self._access()["certificates"]
        issuer = authorities.issuer_of(certificate, self.authorities())
        inherited = roles.get(certificates.thumbprint(issuer.certificate)) if issuer else None
        return roles.get(certificates.thumbprint(certificate), inherited)

    def account(self, name: str) -> tuple[str | None, str]:
        """The role, if there is such a user, and something that changes with the password."""
        user = self._access()["users"].get(name, {})
        return user.get("role"), user.get("salt", "")

    def users(self) -> dict[str, str]:
        """Each one's role."""
        return {name: user["role"] for name, user in self._access()["users"].items()}

    def set_user(self, name: str, role: UserRole, password: str) -> None:
        salt = secrets.token_hex(16)
        digest = _hash(password, salt, _SCRYPT)
        self._change("users", name, {"role": role, "salt": salt, "scrypt": _SCRYPT, "hash": digest})

    def remove_user(self, name: str) -> None:
        if name not in self.users():
            raise SecurityError(f"{self.path} has no user '{name}'")
        self._change("users", name, None)

    def log_in(self, name: str, password: str) -> str | None:
        """The user's role, if the password is right. An unknown name takes as long."""
        user = self._access()["users"].get(name, {"salt": "", "scrypt": _SCRYPT, "hash": ""})
        is_right = hmac.compare_digest(_hash(password, user["salt"], user["scrypt"]), user["hash"])
        return str(user["role"]) if is_right else None

    def _forget(self, certificate: x509.Certificate) -> None:
        as_authority = self._place("authorities", certificate)
        places = self._place("trusted", certificate), as_authority, as_authority.with_suffix(".crl")
        for place in places:
            place.unlink(missing_ok=True)
        self._change("certificates", certificates.thumbprint(certificate), None)

    def _revocations(self, authority: x509.Certificate) -> x509.CertificateRevocationList | None:
        try:
            place = self._place("authorities", authority).with_suffix(".crl")
            return authorities.parse_revocations(place.read_bytes())
        except (OSError, ValueError):
            return None

    def _given(self, which: str) -> x509.Certificate:
        file = Path(which)
        return _parsed(file.read_bytes(), file) if file.is_file() else self._find(which)

    def _find(self, start: str) -> x509.Certificate:
        kinds = ("rejected", "trusted", "authorities")
        known = {certificates.thumbprint(c): c for kind in kinds for c in self.listed(kind)}
        wanted = start.lower().replace(":", "").replace(" ", "")
        found = [each for key, each in known.items() if len(wanted) >= 8 and key.startswith(wanted)]
        if len(found) != 1:
            raise SecurityError(
                f"'{start}' is neither a file nor 8 or more digits of one thumbprint in {self.path}"
            )
        return found[0]

    def _place(self, kind: str, certificate: x509.Certificate) -> Path:
        return self.path / kind / f"{certificates.thumbprint(certificate)}.der"

    @staticmethod
    def _differs(path: Path, certificate: x509.Certificate) -> bool:
        return not path.exists() or path.read_bytes() != certificates.to_der(certificate)

    def _access(self) -> dict[str, Any]:
        path = self.path / "access.json"
        if not path.exists():
            return {"format": FORMAT, "users": {}, "certificates": {}}
        try:
            access: dict[str, Any] = json.loads(path.read_bytes())
            if access["format"] == FORMAT and {"users", "certificates"} <= access.keys():
                return access
        except (ValueError, KeyError, TypeError):
            pass
        raise SecurityError(f"{path}: is not an access list of format {FORMAT}")

    def _change(self, table: str, key: str, value: Any) -> None:
        access = self._access()
        access[table].pop(key, None)
        if value is not None:
            access[table][key] = value
        _write_privately(self.path / "access.json", json.dumps(access, indent=2).encode())


@dataclass(frozen=True)
class Credentials:
    """How a client proves itself. With no user, its certificate alone must have a role."""

    folder: SecurityFolder | None
    user: str | None = None
    password: str = field(default="", repr=False)
    allows_sign: bool = False
    """Whether to make do with a signed channel where no encrypted one is offered."""
    allows_plain_login: bool = False
    """Whether the password may be sent where others could read it, as it is with no folder."""


def _hash(password: str, salt: str, cost: dict[str, int]) -> str:
    n, r, p = cost["n"], cost["r"], cost["p"]
    return hashlib.scrypt(password.encode(), salt=bytes.fromhex(salt), n=n, r=r, p=p).hex()


def _parsed(content: bytes, path: Path) -> x509.Certificate:
    try:
        return certificates.parse(content)
    except ValueError:
        raise SecurityError(f"{path}: holds no certificate, in DER or PEM") from None


def _write_privately(path: Path, content: bytes, replace: bool = True) -> None:
    """Whole or not at all, and readable by its owner alone from the first byte."""
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(content)
        with suppress(FileExistsError):
            (os.replace if replace else os.link)(name, path)
    finally:
        Path(name).unlink(missing_ok=True)
