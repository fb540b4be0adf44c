"""Arguments and flags that several commands share."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from opcua_nodes.endpoint import Endpoint, EndpointError
from runtime.cli.output import use_format
from runtime.errors import InputError, suggest
from runtime.live.serving.options import HostOptions

if TYPE_CHECKING:
    from opcua_nodes.security import Credentials
    from runtime.scenarios.scenario import Scenario, Unit

INTERRUPTED = 130
DEFAULT_SCENARIO = "film-startup"
STANDARD_ENDPOINT = "opc.tcp://127.0.0.1:4840"
ANY_FREE_PORT = "opc.tcp://127.0.0.1:0"

ScenarioName = Annotated[
    str, Argument(metavar="SCENARIO", help="A built-in scenario's name, or a TOML file.")
]
RunFolder = Annotated[Path, Argument(metavar="DIR", help="A run's folder.")]
ControllerName = Annotated[
    str | None, Option(metavar="NAME", help="A controller's name, or module:Class.")
]
ControllerNames = Annotated[
    list[str] | None, Option(metavar="NAME", help="Repeatable; by default, all.")
]
Workers = Annotated[
    int | None, Option(metavar="N", min=1, help="Local ones; by default, one a core.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Use this Dask cluster instead.")]
UnitName = Annotated[str | None, Option(metavar="U", help="The unit, if the scenario has several.")]
Speed = Annotated[
    str, Option(metavar="N|max", help="Simulated seconds a second, or max for lock-step.")
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of the noise.")]
Duration = Annotated[float | None, Option(metavar="SECONDS", help="Simulated time to run for.")]
Overrides = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Change a key of the scenario. Repeatable."),
]
ListenAt = Annotated[
    str, Option(metavar="URL", help="Where the server listens. Port 0 takes a free one.")
]
SecurityFolder = Annotated[
    Path | None, Option(metavar="DIR", help="Encrypt, with the certificates and users kept here.")
]
AllowSign = Annotated[
    bool, Option("--allow-sign", help="With --security, also allow signing with no encryption.")
]
UserName = Annotated[
    str | None, Option(metavar="NAME", help="Log in; the password is in SOFTPLANT_PASSWORD.")
]
Insecure = Annotated[
    bool, Option("--insecure", help="Allow listening beyond this machine with no security.")
]
ModbusPort = Annotated[
    int | None,
    Option(metavar="PORT", min=0, max=65535, help="Also serve Modbus TCP, which has no login."),
]
ModbusMap = Annotated[
    Path | None, Option(metavar="FILE", help="A tag map with the Modbus address of each tag.")
]
MetricsPort = Annotated[
    int | None,
    Option(metavar="PORT", min=0, max=65535, help="Serve Prometheus metrics and health checks."),
]
MetricsHost = Annotated[str, Option(metavar="HOST", help="Where; they have no login.")]
HmiPort = Annotated[
    int | None,
    Option(metavar="PORT", min=0, max=65535, help="Serve the operator's page, on loopback."),
]
Resume = Annotated[bool, Option("--resume", help="Carry on from the checkpoint in --out.")]
LogFormat = Annotated[
    Literal["text", "json"], Option(callback=use_format, is_eager=True, help="Of what is printed.")
]
OutFolder = Annotated[Path | None, Option(metavar="DIR", help="The folder for the results.")]


def parse_speed(text: str) -> float | None:
    """Simulated seconds a second, or None for lock-step."""
    if text.lower() == "max":
        return None
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"--speed {text}: give a number above 0, or max")


def require_settling_time(settle: float | None) -> None:
    if settle is not None and not 0 < settle < math.inf:
        raise InputError(f"--settle {settle:g}: give a time above 0, in seconds")


def parse_endpoint(url: str) -> Endpoint:
    try:
        return Endpoint.parse(url)
    except EndpointError as error:
        raise InputError(f"--endpoint: {error}") from None


def choose_unit(scenario: Scenario, name: str | None) -> Unit:
    return scenario.unit(name, "--unit")


def lacks_controller(unit: Unit, name: str | None) -> str:
    """Why ``--controller`` did not reach this unit, though it reached another; empty if it did."""
    if name in (None, unit.controller):
        return ""
    return f"{unit.name} has no controller '{name}'; {suggest(str(name), unit.choices)}"


def require_security_folder(folder: Path) -> None:
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder; softplant security init makes one")


def hosting(
    endpoint: str,
    speed: str,
    security: Path | None,
    insecure: bool,
    modbus_port: int | None,
    allow_sign: bool = False,
) -> HostOptions:
    _require_folder_to_sign(security, allow_sign)
    listen_at = parse_endpoint(endpoint)
    if not (listen_at.is_loopback or insecure):
        if security is None:
            raise InputError(
                f"anyone who can reach {listen_at} could run the plant; "
                "give --security DIR, or accept that with --insecure"
            )
        if modbus_port is not None:
            raise InputError("Modbus has no login; beyond this machine it needs --insecure")
    return HostOptions(
        listen_at,
        parse_speed(speed),
        security=security,
        allows_sign=allow_sign,
        modbus_port=modbus_port,
    )


def with_modbus(hosting: HostOptions, scenario: Scenario, map_file: Path | None) -> HostOptions:
    """Refuses what would have no effect, and a bad map, before a results folder is made."""
    server = scenario.server
    if hosting.modbus_port is None and map_file is not None:
        raise InputError("--modbus-map needs --modbus-port")
    if map_file is None:
        return hosting
    if server.modbus_registers != "float":
        raise InputError("--modbus-map says how each value is scaled: leave out modbus_registers")
    from runtime.plc.modbus.server import ModbusServer

    ModbusServer(scenario, map_file)
    return replace(hosting, modbus_map=map_file.absolute())


def require_hmi_port(port: int | None) -> None:
    """Refuses one that is taken, before anything starts."""
    if port:
        from runtime.hmi.options import listen

        listen("127.0.0.1", port, "--hmi-port").close()


def credentials(
    security: Path | None,
    user: str | None,
    allow_sign: bool = False,
    allow_plain_login: bool | None = None,
    of_the_plc: bool = False,
) -> Credentials | None:
    """A password comes from the environment or a prompt: a command line is there for all to see.

    ``allow_plain_login`` is None where the command has no such flag.
    """
    _require_folder_to_sign(security, allow_sign)
    prefix = "--plc-" if of_the_plc else "--"
    if allow_plain_login and user is None:
        raise InputError(f"{prefix}allow-plain-login needs {prefix}user")
    if security is None and user is None:
        return None
    if security is None and not allow_plain_login:
        other = f"; {prefix}allow-plain-login does without" * (allow_plain_login is not None)
        raise InputError(
            f"a user needs a security folder, so that the password is encrypted{other}"
        )
    password_variable = "SOFTPLANT_PLC_PASSWORD" if of_the_plc else "SOFTPLANT_PASSWORD"
    from getpass import getpass

    from opcua_nodes import security as store

    password = os.environ.get(password_variable, "")
    if user is not None and not password:
        if not sys.stdin.isatty():
            raise InputError(f"put the password of {user} in {password_variable}")
        password = getpass(f"Password of {user}: ")
    if security is not None and not security.exists():
        print(f"warning: {security} is a new security folder, which trusts no one", file=sys.stderr)
    folder = store.SecurityFolder(security) if security else None
    return store.Credentials(folder, user, password, allow_sign, bool(allow_plain_login))


def _require_folder_to_sign(security: Path | None, allow_sign: bool) -> None:
    if allow_sign and security is None:
        raise InputError("signing needs a security folder, for the certificates")


def overridden(flag: str, assignments: Iterable[str], unit: str = "") -> list[str]:
    """A warning for each KEY=VALUE that a later one replaces. A key may begin with ``unit``."""
    latest: dict[str, str] = {}
    warnings = []
    for assignment in assignments:
        where, colon, name = assignment.partition("=")[0].strip().rpartition(":")
        key = where + colon + name.removeprefix(f"{unit}.")
        if latest.get(key, assignment) != assignment:
            warnings.append(f"{flag} {latest[key]} has no effect, as {assignment} follows it")
        latest[key] = assignment
    return warnings
