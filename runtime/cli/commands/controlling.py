"""The command that runs one controller against a server."""

from pathlib import Path
from typing import Annotated

import typer

from runtime.cli import options
from runtime.errors import InputError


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
    allow_plain_login: Annotated[
        bool, typer.Option("--allow-plain-login", help="With --map: log in with no encryption.")
    ] = False,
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
    if map_file is None and allow_plain_login:
        raise InputError("--allow-plain-login needs --map: a soft plant takes no such login")
    if map_file is not None and standby:
        raise InputError("--standby cannot be used with --map: a third-party server has no lease")
    loaded = load_scenario(scenario, controller=controller, overrides=overrides or ())
    chosen = options.choose_unit(loaded, unit)
    if lack := options.lacks_controller(chosen, controller):
        raise InputError(lack)
    credentials = options.credentials(
        security, user, allow_sign, allow_plain_login if map_file else None
    )
    if map_file is None:
        server = options.parse_endpoint(endpoint or options.STANDARD_ENDPOINT)
        pilot(chosen, PilotOptions(server, standby, wait, credentials), metrics_host, metrics_port)
        return

    from plant_sim.tags import visible_to_controllers
    from runtime.cli.output import say
    from runtime.plc.driver import plc_endpoint
    from runtime.plc.mapped_link import MappedLink
    from runtime.plc.maps.loading import load_map
    from runtime.plc.maps.schema import Problem
    from runtime.plc.maps.wiring import strange_units, wire

    tag_map = load_map(map_file)
    wiring = wire(tag_map, chosen.name, visible_to_controllers(chosen.tags))
    if strangers := strange_units(tag_map, loaded.units):
        raise tag_map.error([*strangers, *wiring.problems * (chosen.name in tag_map.units)])
    has_handshake = bool(wiring.node_of("sequence"))
    pace = options.parse_speed(speed or ("max" if has_handshake else "1"))
    if pace is None and not has_handshake:
        raise tag_map.error([*wiring.problems, Problem("", "--speed max needs sequence and ack")])
    server = plc_endpoint(tag_map, endpoint, "--endpoint")
    link = MappedLink(chosen, wiring, pace or 0.0, say)
    pilot(
        chosen,
        PilotOptions(server, False, wait, credentials, link.open),
        metrics_host,
        metrics_port,
    )
