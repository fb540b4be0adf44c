"""The commands that start plants and controllers."""

from dataclasses import replace
from pathlib import Path

import typer

from runtime.cli import options
from runtime.errors import InputError


def run(
    scenario: options.ScenarioName = options.DEFAULT_SCENARIO,
    controller: options.ControllerName = None,
    speed: options.Speed = "max",
    seed: options.Seed = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    endpoint: options.ListenAt = options.ANY_FREE_PORT,
    security: options.SecurityFolder = None,
    allow_sign: options.AllowSign = False,
    insecure: options.Insecure = False,
    modbus_port: options.ModbusPort = None,
    modbus_map: options.ModbusMap = None,
    metrics_port: options.MetricsPort = None,
    metrics_host: options.MetricsHost = "127.0.0.1",
    hmi_port: options.HmiPort = None,
    log_format: options.LogFormat = "text",
    resume: options.Resume = False,
    out: options.OutFolder = None,
) -> None:
    """Run a scenario's server and controllers as separate processes."""
    from runtime.processes.head_start import head_start

    with head_start() as ahead:
        from runtime.cli.sessions import run_supervised
        from runtime.scenarios.loading import load_scenario

        loaded = load_scenario(
            scenario,
            controller=controller,
            seed=seed,
            duration_s=duration,
            overrides=overrides or (),
        )
        hosting = options.hosting(endpoint, speed, security, insecure, modbus_port, allow_sign)
        hosting = options.with_modbus(hosting, loaded, modbus_map)
        hosting = replace(
            hosting, metrics_port=metrics_port, metrics_host=metrics_host, resume=resume
        )
        options.require_hmi_port(hmi_port)
        hosting = replace(hosting, folder=_folder(out, loaded.name, resume))
        outcome = run_supervised(loaded, hosting, ahead, hmi_port)
    if outcome.interrupted and loaded.duration_s is not None:
        raise typer.Exit(options.INTERRUPTED)
    outcome.require_success()


def plant(
    scenario: options.ScenarioName,
    speed: options.Speed = "1",
    seed: options.Seed = None,
    duration: options.Duration = None,
    overrides: options.Overrides = None,
    endpoint: options.ListenAt = options.STANDARD_ENDPOINT,
    security: options.SecurityFolder = None,
    allow_sign: options.AllowSign = False,
    insecure: options.Insecure = False,
    modbus_port: options.ModbusPort = None,
    modbus_map: options.ModbusMap = None,
    metrics_port: options.MetricsPort = None,
    metrics_host: options.MetricsHost = "127.0.0.1",
    hmi_port: options.HmiPort = None,
    log_format: options.LogFormat = "text",
    resume: options.Resume = False,
    out: options.OutFolder = None,
) -> None:
    """Serve a scenario's plants until stopped. Records only with --out."""
    from runtime.cli.sessions import serve
    from runtime.scenarios.loading import load_scenario

    loaded = load_scenario(scenario, seed=seed, duration_s=duration, overrides=overrides or ())
    hosting = options.hosting(endpoint, speed, security, insecure, modbus_port, allow_sign)
    hosting = options.with_modbus(hosting, loaded, modbus_map)
    hosting = replace(hosting, metrics_port=metrics_port, metrics_host=metrics_host, resume=resume)
    options.require_hmi_port(hmi_port)
    folder = _folder(out, loaded.name, resume) if out or resume else None
    outcome = serve(replace(loaded, duration_s=duration), replace(hosting, folder=folder), hmi_port)
    outcome.require_success()


def compare(
    scenario: options.ScenarioName,
    controller: options.ControllerNames = None,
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
        loaded,
        controller or (),
        options.hosting(options.ANY_FREE_PORT, speed, None, False, None),
        out,
    ):
        raise typer.Exit(options.INTERRUPTED)


def _folder(out: Path | None, name: str, resume: bool) -> Path:
    from runtime.results.recording.layout import RECORDING, choose_folder

    if resume and out is None:
        raise InputError("--resume needs --out, the folder of the run to carry on")
    return out if resume and out and (out / RECORDING).exists() else choose_folder(out, name)
