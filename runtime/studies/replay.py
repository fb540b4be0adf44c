"""Feeds a recording's samples to a controller, and compares its moves with those recorded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from controllers import Sample
from controllers.guard import Guard
from plant_sim import Quality, Role
from plant_sim.tags import scanned, visible_to_controllers, with_role
from runtime.loop.records import Exchange
from runtime.results.recording.reader import Recording
from runtime.scenarios.scenario import Unit

_LISTED = 10


@dataclass
class Difference:
    """One actuator's. ``first`` holds (time, recorded, replayed) for the first few."""

    count: int = 0
    largest: float = 0.0
    largest_at_s: float = math.nan
    first: list[tuple[float, float, float]] = field(default_factory=list)


def replay(recording: Recording, unit: Unit, tolerance: float) -> tuple[int, dict[str, Difference]]:
    """The number of samples compared, and the differences beyond this share of each range.

    The loop is open: the controller sees the recorded actuators, whatever it asked for.
    """
    guard = Guard(unit.build_controller())
    actuators = with_role(unit.tags, Role.ACTUATOR)
    differences = {tag.name: Difference() for tag in actuators}
    restarts = [e.time_s for e in recording.events(unit.name) if e.kind in ("reset", "resume")]
    compared, owner = 0, ""
    for exchange, sample in _samples(recording, unit):
        while restarts and restarts[0] <= sample.time_s:
            restarts.pop(0)
            guard.forget()
        if not any(map(math.isfinite, exchange.moves.values())):
            guard.track(sample)
            continue
        if exchange.owner != owner:
            owner = exchange.owner
            guard.stand_down()
        moves, compared = guard.step(sample).moves, compared + 1
        for tag in actuators:
            recorded, found = exchange.moves[tag.name], differences[tag.name]
            gap = abs(moves[tag.name] - recorded)
            if gap > tolerance * (tag.high - tag.low):
                found.count += 1
                found.first += [(sample.time_s, recorded, moves[tag.name])][
                    : _LISTED - len(found.first)
                ]
                if gap > found.largest:
                    found.largest, found.largest_at_s = gap, sample.time_s
    return compared, differences


def _samples(recording: Recording, unit: Unit) -> Iterator[tuple[Exchange, Sample]]:
    names = [tag.name for tag in scanned(recording.units[unit.name].tags)]
    places = {tag.name: names.index(tag.name) for tag in visible_to_controllers(unit.tags)}
    scans = (scan for _, scan in recording.scans(unit.name))
    scan = next(scans, None)
    for exchange in recording.exchanges(unit.name):
        while scan is not None and scan.time_s < exchange.time_s:
            scan = next(scans, None)
        if scan is not None and scan.time_s == exchange.time_s:
            values = {name: float(scan.measured[place]) for name, place in places.items()}
            qualities = {
                name: Quality(int(scan.qualities[place])) for name, place in places.items()
            }
            yield exchange, Sample(scan.time_s, values, qualities)
