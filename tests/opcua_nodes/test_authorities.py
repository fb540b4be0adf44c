"""Certificates that a site's authority has issued, and its revocation lists."""

import asyncio
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
from asyncua import Client, ua
from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256
from asyncua.crypto.uacrypto import CertProperties, pem_from_key
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import Encoding

from opcua_nodes.endpoint import Endpoint
from opcua_nodes.errors import SecurityError
from opcua_nodes.security import SecurityFolder, certificates
from opcua_nodes.security.authorities import Objection
from opcua_nodes.security.gate import FolderGate
from tests.support.clients import UnitClient
from tests.support.processes import TANK
from tests.support.requests import wire

NOW, DAY = datetime.now(UTC), timedelta(days=1)


class Holder:
    """A key and its certificate, which is written to a file."""

    def __init__(self, folder, name, issuer=None, is_authority=True, until=NOW + DAY, key=None):
        self.key = key or rsa.generate_private_key(65537, 2048)
        self.name = x509.Name.from_rfc4514_string(f"CN={name}")
        issuer, serial = issuer or self, x509.random_serial_number()
        uri = x509.SubjectAlternativeName([x509.UniformResourceIdentifier(f"urn:{name}")])
        self.certificate = (
            x509.CertificateBuilder(
                issuer.name, self.name, self.key.public_key(), serial, NOW - 9 * DAY, until
            )
            .add_extension(x509.BasicConstraints(is_authority, None), True)
            .add_extension(uri, False)
            .sign(issuer.key, hashes.SHA256())
        )
        self.file = folder / f"{serial}.pem"
        self.file.write_bytes(self.certificate.public_bytes(Encoding.PEM))

    def issue(self, name, is_authority=False, **more):
        return Holder(self.file.parent, name, self, is_authority, **more)

    def crl(self, *revoked, made=NOW - DAY, until=NOW + DAY, critical=None):
        entries = [
            x509.RevokedCertificateBuilder(each.certificate.serial_number, made).build()
            for each in revoked
        ]
        builder = x509.CertificateRevocationListBuilder(self.name, made, until, [], entries)
        if critical is not None:
            builder = builder.add_extension(critical, True)
        path = self.file.with_suffix(".crl")
        path.write_bytes(builder.sign(self.key, hashes.SHA256()).public_bytes(Encoding.DER))
        return path

    def trusted_by(self, folder, *revoked, role=None):
        folder.trust_authority(str(self.file), self.crl(*revoked), role)


@pytest.fixture
def folder(tmp_path):
    return SecurityFolder(tmp_path / "pki")


@pytest.fixture
def root(tmp_path):
    return Holder(tmp_path, "root")


def test_an_authority_vouches_for_what_it_has_issued_and_not_revoked(folder, root, tmp_path):
    good, revoked, old = (
        root.issue("good"),
        root.issue("revoked"),
        root.issue("old", until=NOW - DAY),
    )
    forged = Holder(tmp_path, "root").issue("good")
    root.trusted_by(folder, revoked, role="viewer")
    folder.trust(str(revoked.file), None)
    holders = good, revoked, old, forged, good.issue("grandchild"), root
    assert [folder.objection_to(each.certificate) for each in holders] == [
        *(None, Objection.Revoked, Objection.TimeInvalid, *[Objection.Untrusted] * 3)
    ]
    root.trusted_by(folder)
    assert [folder.role_of(each.certificate) for each in (good, forged)] == ["viewer", None]
    folder.distrust(certificates.thumbprint(root.certificate))
    assert folder.objection_to(good.certificate) is Objection.Untrusted


def test_an_intermediate_needs_its_own_list_and_falls_with_its_revocation(folder, root):
    plant = root.issue("plant", is_authority=True)
    client = plant.issue("client").certificate
    root.trusted_by(folder)
    assert folder.objection_to(client) is Objection.Untrusted
    plant.trusted_by(folder)
    assert folder.objection_to(client) is None
    root.trusted_by(folder, plant)
    assert folder.objection_to(client) is Objection.IssuerRevoked


def test_trusting_a_certificate_that_could_sign_others_trusts_only_itself(folder, root):
    folder.trust(str(root.file), None)
    assert folder.objection_to(root.issue("client").certificate) is Objection.Untrusted


def test_without_a_current_list_no_one_is_let_in(folder, root):
    root.trusted_by(folder)
    (kept,) = folder.path.glob("authorities/*.crl")
    for content in (root.crl(until=NOW - DAY / 2).read_bytes(), b"damaged"):
        kept.write_bytes(content)
        assert folder.objection_to(root.issue("client").certificate) is Objection.RevocationUnknown


def test_a_list_that_cannot_serve_is_refused_with_the_reason(folder, root, tmp_path):
    root.trusted_by(folder)
    of_authorities = x509.IssuingDistributionPoint(None, None, False, True, None, False, False)
    for holder, make_crl, complaint in (
        (root.issue("client"), root.crl, "not the certificate of an authority"),
        (root, Holder(tmp_path, "root").crl, "was not signed by 'root'"),
        (root, lambda: root.crl(until=NOW - DAY / 2), "ran out on"),
        (root, lambda: root.crl(made=NOW - 2 * DAY), "is older than the list"),
        (root, lambda: root.crl(made=NOW + 5 * DAY, until=NOW + 6 * DAY), "still to come"),
        (root, lambda: root.crl(critical=x509.DeltaCRLIndicator(1)), "is a delta list"),
        (root, lambda: root.crl(critical=of_authorities), "not a list of all the clients"),
        (root, lambda: root.crl(critical=x509.CRLNumber(1)), "critical extension 2.5.29.20"),
        (root, lambda: root.file, "holds no revocation list"),
        (root, lambda: tmp_path / "none", "No such file"),
    ):
        with pytest.raises(SecurityError, match=complaint):
            folder.trust_authority(str(holder.file), make_crl(), None)


def test_a_renewed_authority_replaces_the_old_one_and_keeps_its_role(folder, root, tmp_path):
    good, revoked = root.issue("good"), root.issue("revoked")
    root.trusted_by(folder, role="viewer")
    renewed = Holder(tmp_path, "root", key=root.key)
    renewed.trusted_by(folder, revoked)
    assert folder.listed("authorities") == [renewed.certificate]
    assert folder.objection_to(revoked.certificate) is Objection.Revoked
    assert folder.role_of(good.certificate) == "viewer"


def test_distrust_leaves_a_client_of_an_authority_its_lesser_role(folder, root):
    screen, plant = root.issue("screen"), root.issue("plant", is_authority=True)
    root.trusted_by(folder, role="operator")
    plant.trusted_by(folder)
    folder.trust(str(screen.file), "viewer")
    with pytest.raises(SecurityError, match="must revoke it"):
        folder.distrust(str(screen.file))
    assert folder.role_of(screen.certificate) == "viewer"
    folder.distrust(str(plant.file))
    assert folder.objection_to(plant.issue("client").certificate) is Objection.Untrusted


def test_an_authority_cannot_vouch_for_a_short_key(folder, root):
    root.trusted_by(folder)
    weak = root.issue("weak", key=rsa.generate_private_key(65537, 1024))
    assert folder.objection_to(weak.certificate) is Objection.PolicyCheckFailed


def test_pem_files_that_powershell_saved_are_read(folder, root):
    crl = root.crl()
    crl.write_bytes(x509.load_der_x509_crl(crl.read_bytes()).public_bytes(Encoding.PEM))
    for path in (root.file, crl):
        path.write_text(path.read_text(), "utf-16", newline="\r\n")
    folder.trust_authority(str(root.file), crl, None)
    assert folder.objection_to(root.issue("client").certificate) is None


def test_a_removed_user_is_thrown_off_though_another_file_is_damaged(folder, root):
    client, said = root.issue("client").certificate, []
    root.trusted_by(folder)
    folder.set_user("anna", "operator", "correct horse")
    gate = FolderGate(folder, Endpoint.parse("opc.tcp://127.0.0.1:0"), False, said.append)
    channel = SimpleNamespace(certificate=certificates.to_der(client), is_open=True)
    user = asyncio.run(gate.log_in(channel, "anna", "correct horse"))
    (folder.path / "authorities" / "stray.der").write_text("no certificate")
    assert gate.still_admits(channel.certificate, user)
    assert "stray.der" in said[-1]
    folder.remove_user("anna")
    assert not gate.still_admits(channel.certificate, user)


@pytest.mark.slow
async def test_a_client_of_the_authority_works_until_it_is_revoked(processes, root):
    holder, trust = root.issue("line1"), ("security", "trust", "pki", root.file, "--crl")
    processes.run(*trust, root.crl(), "--role", "operator")
    assert "authority  root" in processes.run("security", "list", "pki")
    plant = processes.plant(TANK, "--security", "pki")

    async def connect(uri):
        client = Client(plant.endpoint, timeout=30)
        client.application_uri = uri
        key = CertProperties(pem_from_key(holder.key), "pem")
        await client.set_security(SecurityPolicyBasic256Sha256, holder.file, key)
        async with wire(client):
            assert await UnitClient(client, "Tank").write("Valve", 0.4) == "Good"
            processes.run(*trust, root.crl(holder))
            plant.wait_for("ended a session of line1: its certificate has been revoked")

    with pytest.raises(ua.uaerrors.BadCertificateUriInvalid):
        await connect("urn:another")
    await connect("urn:line1")
    with pytest.raises(ua.uaerrors.BadCertificateRevoked):
        await connect("urn:line1")


def test_a_hosts_name_matches_in_either_case(root):
    names = x509.SubjectAlternativeName([x509.DNSName("PLC-1.Example.test")])
    certificate = (
        x509.CertificateBuilder(root.name, root.name, root.key.public_key(), 1, NOW, NOW + DAY)
        .add_extension(names, False)
        .sign(root.key, hashes.SHA256())
    )
    assert certificates.names_host(certificate, "plc-1.example.test")
    assert certificates.names_host(certificate, "PLC-1.Example.test")
    assert not certificates.names_host(certificate, "plc-2.example.test")
    assert not certificates.names_host(certificate, "127.0.0.1")
