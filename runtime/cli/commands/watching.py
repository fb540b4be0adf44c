"""The command that serves the operator's page."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from opcua_nodes.endpoint import Endpoint
from runtime.cli import options
from runtime.cli.output import say
from runtime.errors import InputError


def hmi(
    endpoint: Annotated[
        str, Option(metavar="URL", help="The soft plant.")
    ] = options.STANDARD_ENDPOINT,
    port: Annotated[
        int, Option("--port", metavar="PORT", min=0, max=65535, help="0 takes a free one.")
    ] = 8080,
    host: Annotated[str, Option("--host", metavar="HOST", help="Where to listen.")] = "127.0.0.1",
    name: Annotated[
        list[str] | None,
        Option("--name", metavar="NAME", help="A name by which browsers reach it. Repeatable."),
    ] = None,
    security: options.SecurityFolder = None,
    tls_cert: Annotated[
        Path | None, Option(metavar="FILE", help="Serve HTTPS with this certificate, in PEM.")
    ] = None,
    tls_key: Annotated[
        Path | None, Option(metavar="FILE", help="Its key, unless that file holds it too.")
    ] = None,
    insecure: Annotated[
        bool, Option("--insecure", help="Allow other machines with no TLS or no login.")
    ] = False,
    log_format: options.LogFormat = "text",
) -> None:
    """Serve the operator's page for a running soft plant, until stopped."""
    from runtime.hmi.options import PageOptions
    from runtime.hmi.server import serve_page
    from runtime.live.stopping import until_stopped

    if tls_key is not None and tls_cert is None:
        raise InputError("--tls-key needs --tls-cert")
    for each in name or ():
        if not re.fullmatch(r"[\w.-]+", each, re.ASCII):
            raise InputError(f"--name: give a name alone, such as plant.example.org, not '{each}'")
    if not (Endpoint(host, port).is_loopback or insecure):
        if security is None:
            raise InputError(
                f"anyone who can reach {host} could run the plant; "
                "give --security DIR and --tls-cert FILE, or accept that with --insecure"
            )
        if tls_cert is None:
            raise InputError(
                "passwords would cross the network in the clear; "
                "give --tls-cert FILE, or accept that with --insecure"
            )
    if security is not None:
        options.require_security_folder(security)
    plant = options.parse_endpoint(endpoint)
    page = PageOptions(plant, port, host, security, tls_cert, tls_key, tuple(name or ()))

    def notify(message: dict[str, Any]) -> None:
        say(message["event"], message.get("level", "info"))

    until_stopped(partial(serve_page, page, notify))
