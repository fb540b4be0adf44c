"""The command that joins the soft plant to a PLC that is a server."""

from pathlib import Path
from typing import Annotated

import typer

from runtime.cli import options
from runtime.errors import InputError, suggest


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
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to try for first contact.")
    ] = 60.0,
    security: options.SecurityFolder = None,
    user: options.UserName = None,
    plc_security: Annotated[
        Path | None, typer.Option(metavar="DIR", help="As --security, for the PLC.")
    ] = None,
    plc_user: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="As --user, with SOFTPLANT_PLC_PASSWORD, for the PLC."),
    ] = None,
    plc_allow_sign: Annotated[
        bool, typer.Option("--plc-allow-sign", help="Accept a PLC that signs but does not encrypt.")
    ] = False,
    log_format: options.LogFormat = "text",
) -> None:
    """Let a PLC that is an OPC UA server control a running soft plant, until stopped."""
    from runtime.cli.output import say
    from runtime.live.stopping import until_first_ends, until_stopped
    from runtime.plc.bridge import Bridge, Peer
    from runtime.plc.maps.loading import load_map, plc_endpoint

    tag_map = load_map(map_file)
    units = tag_map.units
    if unit is None and len(units) > 1:
        raise InputError(f"{map_file} has several units; give --unit: {', '.join(units)}")
    if unit is not None and unit not in units:
        raise InputError(f"{map_file} has no unit '{unit}'; {suggest(unit, units)}")
    plant_side = Peer(options.parse_endpoint(endpoint), options.credentials(security, user, False))
    plc_side = Peer(
        plc_endpoint(tag_map, plc, "--plc"),
        options.credentials(plc_security, plc_user, plc_allow_sign, "SOFTPLANT_PLC_PASSWORD"),
    )
    joined = Bridge(tag_map, unit or units[0], say)

    until_stopped(
        lambda stop: until_first_ends(joined.run(plant_side, plc_side, wait), stop.wait())
    )
