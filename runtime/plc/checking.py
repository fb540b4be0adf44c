"""Finds everything that is wrong between a map and a server, before anything is written."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from opcua_nodes.client.node_ids import NodeAddress
from opcua_nodes.client.plain_nodes import PlainNodes
from opcua_nodes.client.scalars import Scalar
from plant_sim.tags import Role
from runtime.live.controlling.reconnecting import MapError
from runtime.plc.maps.channels import Channel
from runtime.plc.maps.schema import TagMap

_FEWEST_STEPS = 10


class _Use(NamedTuple):
    label: str
    node: str
    written: bool
    channel: Channel | None = None


async def check_nodes(
    nodes: PlainNodes,
    tag_map: TagMap,
    channels: Sequence[Channel],
    written: Collection[Role],
    known_problems: Sequence[str],
) -> None:
    """Adds the map's nodes to ``nodes``. ``written`` are the roles that this side writes."""
    uses = list(_uses(tag_map, channels, written))
    unusable = await nodes.add([use.node for use in uses])
    problems = list(known_problems)
    for use in uses:
        address = NodeAddress.parse(use.node)
        others = [o.label for o in uses if o is not use and NodeAddress.parse(o.node) == address]
        reason = unusable.get(use.node, "")
        if not reason and use.written and use.node not in nodes.writable:
            reason = "is read-only"
        if not reason and use.written and others:
            reason = f"is also mapped to {others[0]}"
        if not reason and use.channel:
            reason = _misfit(use.channel, nodes.types[use.node])
        if reason:
            problems.append(f"{use.label}: {use.node} {reason}")
    if problems:
        raise MapError("\n".join(problems))


def _uses(
    tag_map: TagMap, channels: Sequence[Channel], written: Collection[Role]
) -> Iterator[_Use]:
    # The side that supplies the sensors also numbers the samples and states the qualities.
    as_plant = Role.SENSOR in written
    for channel in channels:
        name, writes = channel.tag.name, channel.tag.role in written
        yield _Use(name, channel.entry.node, writes, channel)
        if channel.entry.quality:
            yield _Use(f"the quality of {name}", channel.entry.quality, writes and as_plant)
    counters = {"heartbeat": True, "plc_heartbeat": False, "sequence": as_plant}
    for key, writes in (counters | {"ack": not as_plant}).items():
        if node := getattr(tag_map, key):
            yield _Use(key, node, writes)


def _misfit(channel: Channel, scalar: Scalar) -> str:
    entry, tag = channel.entry, channel.tag
    low, high = channel.to_plc(tag.low), channel.to_plc(tag.high)
    if entry.raw_low is not None and entry.raw_high is not None:
        low, high = entry.raw_low, entry.raw_high
    if not (scalar.holds(low) and scalar.holds(high)):
        return f"has the type {scalar.name}, which cannot hold {low:g} to {high:g}"
    if scalar.is_whole and abs(high - low) < _FEWEST_STEPS:
        return (
            f"has the type {scalar.name}, too coarse for {low:g} to {high:g}; "
            "give raw_low and raw_high"
        )
    return ""
