"""One unit's part of the board."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from opcua_nodes.protocol import Refusal, RefusedError
from plant_sim import Role
from plant_sim.tags import scanned, with_role
from runtime.live.serving.board.trends import Trends, Values
from runtime.live.serving.served_unit import ServedUnit
from runtime.loop.records import Array, Event

_EVENTS_KEPT = 300


class Panel:
    """Each event, and each state, takes the next of ``revisions``."""

    unit: ServedUnit
    """From `watch` on. A unit has events while it is still being built."""

    def __init__(self, revisions: Iterator[int]) -> None:
        self._revisions = revisions
        self._events: deque[tuple[int, Event]] = deque(maxlen=_EVENTS_KEPT)
        self._seen: object = None
        self._revision = 0

    def watch(self, unit: ServedUnit) -> None:
        self.unit, tags = unit, unit.simulation.unit.tags
        in_rows = (*scanned(tags), *with_role(tags, Role.ESTIMATE))
        self._columns = {tag.name: column for column, tag in enumerate(in_rows)}
        self._trends = Trends(len(tags))
        self._row = np.empty(len(tags))

    def add_event(self, event: Event) -> None:
        self._seen = None
        # A PLC makes a write of every move, which would crowd out all else.
        if event.kind != "write":
            self._events.append((next(self._revisions), event))

    def add_scan(self) -> None:
        scan = self.unit.simulation.scan
        self._row[: len(scan.measured)] = scan.measured
        self._row[len(scan.measured) :] = list(self.unit.estimates().values())
        self._trends.add(scan.time_s, self._row)

    def series(self, tags: Sequence[str]) -> tuple[Array, Values]:
        if not self._columns.keys() >= set(tags):
            raise RefusedError(Refusal.NO_SUCH_TAG)
        return self._trends.series([self._columns[name] for name in tags])

    def news(self, since: int) -> dict[str, Any] | None:
        """The state and the later events, if anything has changed after that revision."""
        if (now := self.unit.revision) != self._seen:
            self._seen, self._revision = now, next(self._revisions)
        if self._revision <= since:
            return None
        events = [vars(event) | {"id": at} for at, event in self._events if at > since]
        return {"state": self._state(), "events": events}

    def _state(self) -> dict[str, Any]:
        unit, simulation = self.unit, self.unit.simulation
        scan, authority, estimates = simulation.scan, unit.authority, unit.estimates()
        scorecard = simulation.scorecard
        return {
            "time_s": simulation.time_s,
            "finished": simulation.finished,
            # In the order of the tags, but with the estimates last.
            "values": [*scan.measured.tolist(), *estimates.values()],
            "qualities": scan.qualities.tolist(),
            "true": self._hidden_truth(),
            "asked": simulation.asked(),
            "mode": authority.mode.name,
            "controller": authority.control.controller,
            "speed": authority.pace.speed,
            "paused": authority.pace.paused,
            "alarms": unit.alarms.retained(),
            "faults": [
                {"name": str(each.fault), "began_s": each.began_s, "for_s": each.fault.for_s}
                for each in simulation.faults
            ],
            "disturbances": simulation.disturbances(),
            "counts": scorecard.counts,
            "timing_ms": {name: times.summary() for name, times in scorecard.durations.items()},
            "solve_ms": unit.last_solve_ms,
            "expectations": scorecard.standing(),
        }

    def _hidden_truth(self) -> dict[int, float]:
        """By column, the true values that differ from those published."""
        scan = self.unit.simulation.scan
        columns = np.flatnonzero((scan.true != scan.measured) & np.isfinite(scan.true))
        return dict(zip(columns.tolist(), scan.true[columns].tolist(), strict=True))
