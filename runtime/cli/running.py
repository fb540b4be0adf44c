"""The commands that start plants and controllers."""

import typer

from runtime.cli import options
from runtime.errors import InputError

_INTERRUPTED = 130


def run(
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    controller: options.ControllerName = None,
    speed: options.Speed = "max",
    seed: options.Seed = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    endpoint: options.ListenAt = options.ANY_FREE_PORT,
    out: options.OutFolder = None,
) -> None:
    """Run a scenario's server and controllers as separate processes."""
    from runtime.cli.sessions import run_supervised
    from runtime.recording.layout import choose_folder
    from runtime.scenarios.loading import load_scenario

    loaded = load_scenario(
        scenario, controller=controller, seed=seed, duration_s=duration, overrides=overrides or ()
    )
    pace, listen_at = options.parse_speed(speed), options.parse_endpoint(endpoint)
    interrupted = run_supervised(loaded, listen_at, pace, choose_folder(out, loaded.name))
    if interrupted and loaded.duration_s is not None:
        raise typer.Exit(_INTERRUPTED)


def plant(
    scenario: options.ScenarioName,
    speed: options.Speed = "1",
    seed: options.Seed = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    endpoint: options.ListenAt = options.STANDARD_ENDPOINT,
    out: options.OutFolder = None,
) -> None:
    """Serve a scenario's plants until stopped. Records only with --out."""
    from dataclasses import replace

    from runtime.cli.sessions import serve
    from runtime.recording.layout import choose_folder
    from runtime.scenarios.loading import load_scenario
    from runtime.serving.host import HostOptions

    loaded = load_scenario(scenario, seed=seed, duration_s=duration, overrides=overrides or ())
    folder = None if out is None else choose_folder(out, loaded.name)
    hosting = HostOptions(options.parse_endpoint(endpoint), options.parse_speed(speed), folder)
    serve(replace(loaded, duration_s=duration), hosting)


def compare(
    scenario: options.ScenarioName,
    speed: options.Speed = "max",
    seed: options.Seed = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    out: options.OutFolder = None,
) -> None:
    """Run each of a scenario's controllers on the same noise, and overlay them."""
    from runtime.cli.sessions import run_comparison
    from runtime.scenarios.loading import load_scenario

    loaded = load_scenario(scenario, seed=seed, duration_s=duration, overrides=overrides or ())
    if loaded.duration_s is None:
        raise InputError(f"{scenario} has no end; give --duration")
    listen_at = options.parse_endpoint(options.ANY_FREE_PORT)
    if run_comparison(loaded, listen_at, options.parse_speed(speed), out):
        raise typer.Exit(_INTERRUPTED)
