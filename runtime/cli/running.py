"""The commands that start plants and controllers."""

from dataclasses import replace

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
    security: options.SecurityFolder = None,
    insecure: options.Insecure = False,
    modbus_port: options.ModbusPort = None,
    out: options.OutFolder = None,
) -> None:
    """Run a scenario's server and controllers as separate processes."""
    from runtime.cli.sessions import run_supervised
    from runtime.recording.layout import choose_folder
    from runtime.scenarios.loading import load_scenario

    loaded = load_scenario(
        scenario, controller=controller, seed=seed, duration_s=duration, overrides=overrides or ()
    )
    hosting = options.hosting(endpoint, speed, security, insecure, modbus_port)
    outcome = run_supervised(loaded, replace(hosting, folder=choose_folder(out, loaded.name)))
    if outcome.interrupted and loaded.duration_s is not None:
        raise typer.Exit(_INTERRUPTED)
    outcome.require_expectations()


def plant(
    scenario: options.ScenarioName,
    speed: options.Speed = "1",
    seed: options.Seed = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    endpoint: options.ListenAt = options.STANDARD_ENDPOINT,
    security: options.SecurityFolder = None,
    insecure: options.Insecure = False,
    modbus_port: options.ModbusPort = None,
    out: options.OutFolder = None,
) -> None:
    """Serve a scenario's plants until stopped. Records only with --out."""
    from runtime.cli.sessions import serve
    from runtime.recording.layout import choose_folder
    from runtime.scenarios.loading import load_scenario

    loaded = load_scenario(scenario, seed=seed, duration_s=duration, overrides=overrides or ())
    folder = None if out is None else choose_folder(out, loaded.name)
    hosting = options.hosting(endpoint, speed, security, insecure, modbus_port)
    outcome = serve(replace(loaded, duration_s=duration), replace(hosting, folder=folder))
    outcome.require_expectations()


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
    if run_comparison(
        loaded, options.hosting(options.ANY_FREE_PORT, speed, None, False, None), out
    ):
        raise typer.Exit(_INTERRUPTED)
