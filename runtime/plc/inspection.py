"""Reads everything that a map names, and writes nothing."""

import math
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from typing import NamedTuple

from opcua_nodes.client import LinkLostError, MismatchError
from opcua_nodes.client.plain_nodes import Reading
from opcua_nodes.client.scalars import Scalar
from plant_sim.tags import Quality, Tag, visible_to_controllers
from runtime.errors import InputError
from runtime.live.controlling.reconnecting import Once, Retries
from runtime.plc.bridge import join_plant
from runtime.plc.driver import Peer, open_driver
from runtime.plc.mapped_plc import faults_first, look_up
from runtime.plc.maps.checking import AS_THE_PLANT, Use, of_another_protocol, uses_of
from runtime.plc.maps.qualities import stated_quality
from runtime.plc.maps.schema import Problem, TagMap
from runtime.plc.maps.wiring import map_warnings, strange_units, wire
from runtime.scenarios.scenario import Scenario


class Finding(NamedTuple):
    """One node, as text."""

    tag: str
    writer: str
    node: str
    type: str
    raw: str
    scaled: str


class Inspection:
    """What the bridge would find for each of these units."""

    def __init__(self, tag_map: TagMap, units: Sequence[str]) -> None:
        self._map, self._units = tag_map, units
        self.findings: list[Finding] = []
        self.problems: list[Problem] = []

    async def run(
        self, plant: Scenario | Peer, plc: Peer, patience_s: float, say: Callable[[str], None]
    ) -> None:
        """The tags come from ``plant``: a scenario, or the server that runs one."""
        warn = Once(say)
        retries = Retries(patience_s, warn)
        while True:
            peer = plant if isinstance(plant, Peer) else plc
            try:
                tags = await self._tags(plant)
                peer = plc
                return await self._read(tags, plc, warn)
            except MismatchError as error:
                raise InputError(f"{peer.endpoint} {error}") from None
            except LinkLostError as error:
                await retries.failed(peer.endpoint, error)

    async def _tags(self, plant: Scenario | Peer) -> dict[str, Sequence[Tag]]:
        if isinstance(plant, Scenario):
            return {name: visible_to_controllers(unit.tags) for name, unit in plant.units.items()}
        tags: dict[str, Sequence[Tag]] = {}
        for unit in self._units:
            async with AsyncExitStack() as session:
                tags[unit] = (await join_plant(session, plant, self._map, unit)).tags
        return tags

    async def _read(
        self, tags: dict[str, Sequence[Tag]], plc: Peer, warn: Callable[[str], None]
    ) -> None:
        problems, by_unit = strange_units(self._map, tags), []
        findings: list[Finding] = []
        for unit in filter(tags.__contains__, self._units):
            wiring = wire(self._map, unit, tags[unit])
            uses, more = of_another_protocol(
                wiring, uses_of(wiring, AS_THE_PLANT), plc.speaks_modbus
            )
            by_unit.append((wiring, uses))
            for warning in map_warnings(self._map, unit):
                warn(warning)
            problems += [*wiring.problems, *more]
        with faults_first(self._map, problems, plc):
            async with open_driver(plc, self._map.settings, lambda warning: None) as driver:
                for wiring, uses in by_unit:
                    problems += await look_up(driver, wiring, uses, warn)
                    usable = [use for use in uses if use.node in driver.types]
                    raw = await driver.read([use.node for use in usable])
                    findings += (_finding(u, driver.types[u.node], raw[u.node]) for u in usable)
        self.findings, self.problems = list(dict.fromkeys(findings)), problems


def _finding(use: Use, scalar: Scalar, reading: Reading) -> Finding:
    (raw, quality), scaled = reading, ""
    if use.channel is not None and not math.isnan(raw):
        tag, value = use.channel.tag, use.channel.from_plc(raw)
        scaled = f"{value:.6g} {tag.unit}".rstrip()
        if abs(min(max(value, tag.low), tag.high) - value) > 1e-4 * (tag.high - tag.low):
            scaled += f", outside {tag.low:g} to {tag.high:g}"
    elif use.key.endswith(".quality"):
        scaled = stated_quality(scalar, raw).name.title()
    digits = 7 if scalar.name == "Float" else 15
    shown = "Bad" if math.isnan(raw) else f"{raw:.{digits}g}"
    shown += " (Uncertain)" * (quality is Quality.UNCERTAIN)
    writer = "softplant" if use.written else "the PLC"
    return Finding(use.label, writer, use.node, scalar.name, shown, scaled)
