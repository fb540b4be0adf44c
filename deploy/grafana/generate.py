"""Writes a scenario's dashboards: ``python -m deploy.grafana.generate [SCENARIO] [--out DIR]``."""

import argparse
import json
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from grafana_foundation_sdk.builders.dashboard import Dashboard, DashboardLink, Row
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync, DashboardLinkType

from deploy.grafana.health_rows import health_rows, overview
from deploy.grafana.panels import Panel
from deploy.grafana.unit_rows import headline, unit_rows
from runtime.errors import InputError
from runtime.scenarios.loading import load_scenario
from runtime.scenarios.scenario import Scenario

COMMITTED = Path(__file__).parent / "dashboards"


def dashboards(scenario: Scenario) -> dict[str, str]:
    """JSON by file name."""
    units = scenario.units
    site = {"Site": overview()} | {name: headline(unit) for name, unit in units.items()}
    pages = {"site": ("Site", site), "loop-health": ("Loop health", health_rows())}
    pages |= {f"unit-{name.lower()}": (name, unit_rows(unit)) for name, unit in units.items()}
    return {f"{name}.json": _dashboard(name, *page) for name, page in pages.items()}


def _dashboard(name: str, title: str, rows: Mapping[str, Sequence[Panel]]) -> str:
    others = DashboardLink("Dashboards").type(DashboardLinkType.DASHBOARDS).tags(["softplant"])
    board = Dashboard(title).uid(f"softplant-{name}").tags(["softplant"])
    board.refresh("5s").time("now-30m", "now").tooltip(DashboardCursorSync.CROSSHAIR)
    board.link(others.keep_time(True))
    ids = count(1)
    for heading, panels in rows.items():
        if panels:
            board.with_row(Row(heading).id(next(ids)))
        for panel in panels:
            board.with_panel(panel.id(next(ids)))
    return json.dumps(board.build(), cls=JSONEncoder, indent=1, sort_keys=True) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description="Write a scenario's Grafana dashboards.")
    parser.add_argument("scenario", nargs="?", default="site")
    parser.add_argument("--out", type=Path, default=COMMITTED, metavar="DIR")
    arguments = parser.parse_args()
    try:
        scenario = load_scenario(arguments.scenario)
    except InputError as error:
        parser.error(str(error))
    arguments.out.mkdir(parents=True, exist_ok=True)
    for name, text in dashboards(scenario).items():
        (arguments.out / name).write_text(text, encoding="utf-8", newline="\n")
        print(f"Wrote {arguments.out / name}")


if __name__ == "__main__":
    main()
