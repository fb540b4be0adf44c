"""Shows a run as it goes: a live panel on a terminal, plain lines anywhere else."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table

from runtime.cli.output import is_json, say
from runtime.scenarios.scenario import Scenario

_VALUES_A_UNIT = 4
_PLAIN_INTERVAL_S = 2.0
_ENDLESS_PLAIN_INTERVAL_S = 30.0

Status = dict[str, Any]


@contextmanager
def live_view(scenario: Scenario) -> Iterator[Callable[[dict[str, Any]], None]]:
    """A function that takes each of a host's messages."""
    if is_json() or not sys.stdout.isatty():
        yield _Lines(scenario).notify
        return
    console = Console(highlight=False, markup=False)
    with Live(f"Starting {scenario.name}...", console=console, auto_refresh=False) as live:

        def notify(message: dict[str, Any]) -> None:
            if "status" in message:
                live.update(_panel(scenario, message["status"]), refresh=True)
            elif line := _news(scenario, message):
                console.print(line)

        yield notify


class _Lines:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._shown: dict[str, tuple[float, float]] = {}

    def notify(self, message: dict[str, Any]) -> None:
        duration_s = self._scenario.duration_s
        interval_s = _PLAIN_INTERVAL_S if duration_s else _ENDLESS_PLAIN_INTERVAL_S
        if news := _news(self._scenario, message):
            say(news, message.get("level", "info"), **message.get("fields", {}))
        for name, status in message.get("status", {}).items():
            shown_at, shown_time_s = self._shown.get(name, (-math.inf, 0.0))
            due = time.monotonic() - shown_at >= interval_s or status["time_s"] == duration_s
            if due and status["time_s"] > shown_time_s:
                self._shown[name] = (time.monotonic(), status["time_s"])
                values = ", ".join(f"{tag} {_value(*rest)}" for tag, *rest in status["values"])
                line = f"{name} {_progress(status, duration_s)}: {values}"
                say(line, unit=name, kind="status", time_s=status["time_s"])


def _news(scenario: Scenario, message: dict[str, Any]) -> str:
    if "endpoint" in message:
        return f"Serving {scenario.name} at {message['endpoint']}"
    return str(message.get("event", ""))


def _progress(status: Status, duration_s: float | None) -> str:
    clock = f"{status['time_s']:.0f}" + (f" of {duration_s:.0f} s" if duration_s else " s")
    parts = [clock, status["owner"] or "no owner"]
    if math.isfinite(status["solve_ms"]):
        parts.append(f"solve {status['solve_ms']:.3g} ms")
    parts += [f"{status[count]} {count}" for count in ("fallbacks", "missed") if status[count]]
    return ", ".join(parts)


def _value(value: float, unit: str) -> str:
    return f"{value:.5g} {unit}".rstrip() if math.isfinite(value) else "none"


def _panel(scenario: Scenario, statuses: dict[str, Status]) -> RenderableType:
    parts: list[RenderableType] = []
    for name, status in statuses.items():
        heading = Table.grid(padding=(0, 2))
        bar = ProgressBar(scenario.duration_s, status["time_s"], width=24)
        heading.add_row(name, bar, _progress(status, scenario.duration_s), style="bold")
        values = Table.grid(padding=(0, 2), pad_edge=True)
        most = None if len(statuses) == 1 else _VALUES_A_UNIT
        cells = [(tag, _value(*rest)) for tag, *rest in status["values"][:most]]
        half = -(-len(cells) // 2)
        for row in range(half):
            values.add_row(*(text for cell in cells[row::half] for text in cell))
        parts += [heading, values]
    return Group(*parts)
