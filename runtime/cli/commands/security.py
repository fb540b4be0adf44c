"""The commands that keep a security folder."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from runtime.cli import options
from runtime.errors import InputError

if TYPE_CHECKING:
    from opcua_nodes.security import SecurityFolder

_SHORTEST_PASSWORD = 8

app = typer.Typer(help="Keep certificates, the trust list and users.", no_args_is_help=True)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The security folder.")]
Name = Annotated[str, typer.Argument(metavar="NAME")]
Role = Literal["viewer", "operator"]


@app.command()
def init(
    folder: Folder,
    host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another name or address of the server. Repeatable."),
    ] = None,
) -> None:
    """Make the certificates now, to give the server's more host names."""
    from opcua_nodes.security import SecurityFolder, certificates

    security = SecurityFolder(folder)
    hosts = [
        options.parse_endpoint(f"opc.tcp://[{h}]" if ":" in h else f"opc.tcp://{h}").host
        for h in host or ()
    ]
    server, _ = security.own("server", hosts)
    security.own("client")
    if missing := [name for name in hosts if not certificates.names_host(server, name)]:
        raise InputError(
            f"the certificate in {folder} does not name {', '.join(missing)}; "
            "remove own/server.pem to make a new one, which clients must trust anew"
        )
    list_all(folder)


@app.command("list")
def list_all(folder: Folder) -> None:
    """List the certificates and users."""
    from opcua_nodes.security import certificates
    from runtime.cli.tables import print_table

    security = _existing(folder)
    rows = [
        (
            "authority" if kind == "authorities" else kind,
            certificates.common_name(each),
            security.role_of(each) or "",
            certificates.thumbprint(each),
        )
        for kind in ("own", "trusted", "authorities", "rejected")
        for each in security.listed(kind)
    ]
    rows += [("user", name, role, "") for name, role in security.users().items()]
    print_table(("kind", "name", "role", "thumbprint"), rows)


@app.command()
def trust(
    folder: Folder,
    certificate: Annotated[str, typer.Argument(metavar="THUMBPRINT|FILE")],
    role: Annotated[Role | None, typer.Option(help="Let it in with no user, in this role.")] = None,
    crl: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Trust it as an authority, with this revocation list."),
    ] = None,
) -> None:
    """Accept a client's or a server's certificate, or all that an authority has issued."""
    from opcua_nodes.security import SecurityFolder, certificates

    security, is_new = SecurityFolder(folder), not folder.exists()
    if crl is None:
        trusted = security.trust(certificate, role)
    else:
        trusted = security.trust_authority(certificate, crl, role)
    _tell_if_new(folder, is_new)
    what = "" if crl is None else "what has been issued by "
    print(
        f"Trusting {what}'{certificates.common_name(trusted)}', {certificates.thumbprint(trusted)}"
    )
    if (
        crl is None
        and certificates.is_authority(trusted)
        and not certificates.application_uris(trusted)
    ):
        print("That is this certificate alone. To trust those that it has issued, add --crl FILE.")
    if not certificates.is_current(trusted):
        dates = f"{trusted.not_valid_before_utc:%Y-%m-%d} to {trusted.not_valid_after_utc:%Y-%m-%d}"
        print(f"warning: it is valid from {dates}, so no one can use it now", file=sys.stderr)
    file = Path(certificate)
    if file.is_file() and certificates.pem_in(file.read_bytes()).count(b"BEGIN CERTIFICATE") > 1:
        print(f"warning: only the first certificate of {file} was taken", file=sys.stderr)


@app.command()
def distrust(folder: Folder, thumbprint: Annotated[str, typer.Argument()]) -> None:
    """Take a certificate or an authority off the trust list, and so end its sessions."""
    from opcua_nodes.security import certificates

    removed = _existing(folder).distrust(thumbprint)
    print(f"No longer trusting '{certificates.common_name(removed)}'")


@app.command()
def add_user(folder: Folder, name: Name, role: Annotated[Role, typer.Option()]) -> None:
    """Add or change a user. The password is asked for, or read from standard input."""
    from opcua_nodes.security import SecurityFolder

    if not (name.strip() and name.isprintable()):
        raise InputError("a user's name must be printable text")
    if sys.stdin.isatty():
        password = typer.prompt("Password", hide_input=True, confirmation_prompt=True)
    else:
        password = sys.stdin.readline().rstrip("\r\n")
    if len(password) < _SHORTEST_PASSWORD:
        raise InputError(f"a password needs at least {_SHORTEST_PASSWORD} characters")
    is_new = not folder.exists()
    SecurityFolder(folder).set_user(name, role, password)
    _tell_if_new(folder, is_new)
    print(f"{name} may log in as {role}")


@app.command()
def remove_user(folder: Folder, name: Name) -> None:
    """Remove a user, and so end that user's sessions."""
    _existing(folder).remove_user(name)
    print(f"Removed {name}")


def _tell_if_new(folder: Path, is_new: bool) -> None:
    """A mistyped name would otherwise pass for the folder that the server uses."""
    if is_new:
        print(f"Made the new security folder {folder}")


def _existing(folder: Path) -> SecurityFolder:
    from opcua_nodes.security import SecurityFolder

    options.require_security_folder(folder)
    return SecurityFolder(folder)
