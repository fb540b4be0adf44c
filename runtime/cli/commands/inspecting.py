"""The commands that look at scenarios and recordings."""

from runtime.cli import options


def list_scenarios() -> None:
    """List the built-in scenarios and their controllers."""
    from runtime.cli.tables import print_table
    from runtime.scenarios.loading import builtin_scenarios, load_scenario

    rows = []
    for scenario in map(load_scenario, builtin_scenarios()):
        units = list(scenario.units.values())
        controllers = ", ".join(units[0].choices) if len(units) == 1 else "each unit's"
        rows.append((scenario.name, ", ".join(scenario.units), controllers, scenario.description))
    print_table(("scenario", "units", "controllers", "description"), rows)


def show(scenario: options.ScenarioName, overrides: options.Overrides = None) -> None:
    """Print a scenario with every default, as TOML to save and edit."""
    import tomli_w

    from runtime.scenarios.loading import load_scenario

    print(tomli_w.dumps(load_scenario(scenario, overrides=overrides or ()).resolved()), end="")


def report(folder: options.RunFolder) -> None:
    """Write summary.json and report.html from a recording, finished or not."""
    from runtime.cli.tables import print_figures
    from runtime.results.recording.layout import REPORT
    from runtime.results.recording.reader import recording_path
    from runtime.results.report.results import write_results

    print_figures({"": write_results(folder)})
    print(f"Wrote {recording_path(folder).with_name(REPORT)}")


def export(folder: options.RunFolder, out: options.OutFolder = None) -> None:
    """Write a recording as CSV files, beside it unless --out is given."""
    from runtime.results.recording.export import export_csv
    from runtime.results.recording.reader import open_recording, recording_path

    with open_recording(folder) as recording:
        for path in export_csv(recording, out or recording_path(folder).parent):
            print(f"Wrote {path}")
