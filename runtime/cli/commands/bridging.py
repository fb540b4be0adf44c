"""The commands for a PLC that is a server: drafting its map, and joining it to the soft plant."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from runtime.cli import options
from runtime.errors import InputError, suggest

if TYPE_CHECKING:
    from opcua_nodes.security import Credentials
    from runtime.plc.driver import Peer
    from runtime.plc.maps.schema import TagMap

PlcSecurity = Annotated[
    Path | None, typer.Option(metavar="DIR", help="As --security, for the PLC.")
]
PlcUser = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="Log in to the PLC, with SOFTPLANT_PLC_PASSWORD."),
]
PlcAllowSign = Annotated[
    bool, typer.Option("--plc-allow-sign", help="Accept a PLC that signs but does not encrypt.")
]
PlcAllowPlainLogin = Annotated[
    bool, typer.Option("--plc-allow-plain-login", help="Log in to the PLC with no encryption.")
]


def bridge(
    map_file: Annotated[Path, typer.Option("--map", metavar="FILE", help="TOML or CSV tag map.")],
    endpoint: Annotated[
        str, typer.Option(metavar="URL", help="The soft plant.")
    ] = options.STANDARD_ENDPOINT,
    plc: Annotated[
        str | None, typer.Option(metavar="URL", help="The PLC, in place of the map's endpoint.")
    ] = None,
    unit: Annotated[
        str | None, typer.Option(metavar="U", help="The unit, if the map has several.")
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Read and show every mapped value; write nothing.")
    ] = False,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="With --check: its tags, so no plant need run."),
    ] = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to try for first contact.")
    ] = 60.0,
    security: options.SecurityFolder = None,
    user: options.UserName = None,
    plc_security: PlcSecurity = None,
    plc_user: PlcUser = None,
    plc_allow_sign: PlcAllowSign = False,
    plc_allow_plain_login: PlcAllowPlainLogin = False,
    log_format: options.LogFormat = "text",
) -> None:
    """Let a PLC that is an OPC UA or Modbus server control a running soft plant, until stopped."""
    from runtime.cli.output import say
    from runtime.live.stopping import until_first_ends, until_stopped
    from runtime.plc.bridge import Bridge
    from runtime.plc.driver import Peer, plc_endpoint
    from runtime.plc.maps.loading import load_map

    if scenario is not None and not check:
        raise InputError("--scenario needs --check: the bridge asks the running plant for its tags")
    if scenario is not None and (endpoint != options.STANDARD_ENDPOINT or security or user):
        print(
            "warning: --endpoint, --security and --user have no effect with --scenario",
            file=sys.stderr,
        )
    tag_map = load_map(map_file)
    if unit is not None and unit not in tag_map.units:
        raise InputError(f"{map_file} has no unit '{unit}'; {suggest(unit, tag_map.units)}")
    units = [unit] if unit else tag_map.units
    plant_side = Peer(options.parse_endpoint(endpoint), options.credentials(security, user))
    plc_side = Peer(
        plc_endpoint(tag_map, plc, "--plc"),
        _plc_credentials(plc_security, plc_user, plc_allow_sign, plc_allow_plain_login),
    )
    if check:
        return _check(tag_map, units, scenario or plant_side, plc_side, wait)
    if len(units) > 1:
        from runtime.plc.maps.schema import Problem

        raise tag_map.error([Problem("", f"has several units; give --unit: {', '.join(units)}")])
    joined = Bridge(tag_map, units[0], say)
    until_stopped(
        lambda stop: until_first_ends(joined.run(plant_side, plc_side, wait), stop.wait())
    )
    return None


def draft(
    scenario: options.ScenarioName,
    plc: Annotated[
        str,
        typer.Option(metavar="URL|FILE", help="The PLC, or its NodeSet or TIA Portal tag table."),
    ],
    unit: Annotated[str | None, typer.Option(metavar="U", help="Only this unit.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A new .toml or .csv; by default, print.")
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of a CSV tag table that is not Unicode.")
    ] = None,
    overrides: options.Overrides = None,
    plc_security: PlcSecurity = None,
    plc_user: PlcUser = None,
    plc_allow_sign: PlcAllowSign = False,
    plc_allow_plain_login: PlcAllowPlainLogin = False,
) -> None:
    """Draft a tag map by matching a PLC's variables to a scenario's tags."""
    import asyncio

    from opcua_nodes.client.variables import MAX_VARIABLES
    from runtime.plc.drafting.draft import GUESS, draft_map
    from runtime.plc.drafting.sources import exported_variables, live_variables
    from runtime.plc.maps.starter import mappable_tags
    from runtime.scenarios.loading import load_scenario

    if out is not None and out.suffix.lower() not in (".toml", ".csv"):
        raise InputError(f"--out {out}: name it *.toml or *.csv")
    if out is not None and out.exists():
        raise InputError(f"--out {out}: is there already; remove it, or choose another name")
    loaded = load_scenario(scenario, overrides=overrides or ())
    prefix = f"{options.choose_unit(loaded, unit).name}." if unit else ""
    tags = {path: tag for path, tag in mappable_tags(loaded).items() if path.startswith(prefix)}
    credentials = _plc_credentials(plc_security, plc_user, plc_allow_sign, plc_allow_plain_login)
    peer = _browsable(plc, credentials)
    if peer is None:
        variables = exported_variables(Path(plc), encoding, partial(print, file=sys.stderr))
    elif encoding is None:
        variables = asyncio.run(live_variables(peer))
    else:
        raise InputError(f"--encoding is for a CSV table, not for {peer.endpoint}")
    if not variables:
        raise InputError(f"{plc} has no variables" + " that this user can see" * bool(peer))
    drafted = draft_map(tags, variables, str(peer.endpoint) if peer else None)
    text = drafted.text.render("csv" if out and out.suffix.lower() == ".csv" else "toml")
    if out is None:
        print(text, end="")
    else:
        out.write_text(text, encoding="utf-8")
    if len(variables) >= MAX_VARIABLES:
        print(f"Only the first {MAX_VARIABLES} variables were looked at.", file=sys.stderr)
    print(
        f"Matched {drafted.matched} of {len(tags)} tags, {drafted.guessed} with a {GUESS}. "
        f"The draft ends with what is left: {drafted.tags_left} of the tags and "
        f"{drafted.variables_left} of the PLC's variables.",
        file=sys.stderr,
    )
    if not drafted.matched:
        raise typer.Exit(1)


def _plc_credentials(
    security: Path | None, user: str | None, allow_sign: bool, allow_plain_login: bool
) -> Credentials | None:
    return options.credentials(security, user, allow_sign, allow_plain_login, of_the_plc=True)


def _browsable(plc: str, credentials: Credentials | None) -> Peer | None:
    """None for a file."""
    from opcua_nodes.endpoint import EndpointError
    from runtime.plc.driver import ModbusEndpoint, Peer, parse_plc_endpoint

    if "://" not in plc:
        if credentials is not None:
            raise InputError(f"--plc {plc}: a file needs no security and no login")
        return None
    try:
        endpoint = parse_plc_endpoint(plc)
    except EndpointError as error:
        raise InputError(f"--plc: {error}") from None
    if isinstance(endpoint, ModbusEndpoint):
        raise InputError(
            "Modbus registers have no names to match; "
            "start from: softplant tags SCENARIO --format map-modbus"
        )
    return Peer(endpoint, credentials)


def _check(tag_map: TagMap, units: list[str], plant: str | Peer, plc: Peer, wait_s: float) -> None:
    from runtime.cli.output import is_json, say
    from runtime.cli.tables import print_table
    from runtime.live.stopping import until_first_ends, until_stopped
    from runtime.plc.inspection import Inspection
    from runtime.scenarios.loading import load_scenario

    source = load_scenario(plant) if isinstance(plant, str) else plant
    inspection = Inspection(tag_map, units)
    if until_stopped(
        lambda stop: until_first_ends(inspection.run(source, plc, wait_s, say), stop.wait())
    ):
        raise typer.Exit(options.INTERRUPTED)
    if is_json():
        for finding in inspection.findings:
            say(finding.tag, **finding._asdict())
    elif inspection.findings:
        print_table(("tag", "written by", "node", "type", "raw", "scaled"), inspection.findings)
    tag_map.refuse(inspection.problems)
    say(f"{tag_map.path} fits {plc.endpoint}. Nothing was written.")
