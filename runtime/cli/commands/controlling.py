"""The command that runs one controller against a server."""

from pathlib import Path
from typing import Annotated

import typer

from runtime.cli import options
from runtime.errors import InputError, suggest


def control(
    scenario: options.ScenarioName,
    endpoint: Annotated[
        str | None,
        typer.Option(metavar="URL", help=f"The server: the map's, or {options.STANDARD_ENDPOINT}."),
    ] = None,
    unit: options.UnitName = None,
    controller: options.ControllerName = None,
    standby: Annotated[
        bool, typer.Option("--standby", help="Take over only when the owner is lost.")
    ] = False,
    overrides: options.Overrides = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long to try for first contact.")
    ] = 60.0,
    map_file: Annotated[
        Path | None,
        typer.Option("--map", metavar="FILE", help="A tag map, for a third-party server."),
    ] = None,
    speed: Annotated[
        str | None,
        typer.Option(metavar="N|max", help="With --map: the server's simulated seconds a second."),
    ] = None,
    security: options.SecurityFolder = None,
    user: options.UserName = None,
    allow_sign: options.AllowSign = False,
    metrics_port: options.MetricsPort = None,
    metrics_host: options.MetricsHost = "127.0.0.1",
    log_format: options.LogFormat = "text",
) -> None:
    """Control one unit of a running server until stopped."""
    from runtime.cli.sessions import pilot
    from runtime.live.controlling.pilot import PilotOptions
    from runtime.scenarios.loading import load_scenario

    if map_file is None and speed is not None:
        raise InputError("--speed needs --map: a soft plant tells its own speed")
    if map_file is not None and standby:
        raise InputError("--standby cannot be used with --map: a third-party server has no lease")
    loaded = load_scenario(scenario, controller=controller, overrides=overrides or ())
    chosen = options.choose_unit(loaded, unit)
    if controller not in (None, chosen.controller):
        hint = suggest(str(controller), chosen.choices)
        raise InputError(f"{chosen.name} has no controller '{controller}'; {hint}")
    credentials = options.credentials(security, user, allow_sign)
    if map_file is None:
        server = options.parse_endpoint(endpoint or options.STANDARD_ENDPOINT)
        pilot(chosen, PilotOptions(server, standby, wait, credentials), metrics_host, metrics_port)
        return

    from runtime.plc.mapped_link import MappedLink
    from runtime.plc.maps.loading import load_map, plc_endpoint

    tag_map = load_map(map_file)
    for name in tag_map.units:
        if name not in loaded.units:
            hint = suggest(name, loaded.units)
            raise InputError(f"{map_file}: {loaded.name} has no unit '{name}'; {hint}")
    pace = options.parse_speed(speed or ("max" if tag_map.sequence else "1"))
    if pace is None and tag_map.sequence is None:
        raise InputError(f"--speed max needs sequence and ack in {map_file}")
    server = plc_endpoint(tag_map, endpoint, "--endpoint")
    link = MappedLink(chosen, tag_map, pace or 0.0)
    pilot(
        chosen,
        PilotOptions(server, False, wait, credentials, link.open),
        metrics_host,
        metrics_port,
    )
