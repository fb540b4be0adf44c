"""Reads and writes scalars on any server, in the way that the strictest PLCs demand."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any
from urllib.parse import unquote

from asyncua import Client, ua

from opcua_nodes.client.connection import as_link_loss
from opcua_nodes.client.node_ids import NodeAddress
from opcua_nodes.client.scalars import SCALARS, Scalar
from plant_sim.tags import Quality

Reading = tuple[float, Quality]

_IDS, _ATTRIBUTES = ua.ObjectIds, ua.AttributeIds
_DESCRIPTION = (_ATTRIBUTES.DataType, _ATTRIBUTES.ValueRank, _ATTRIBUTES.UserAccessLevel)
_UNSTATED_LIMIT = 100
_MAX_TYPE_DEPTH = 8


class PlainNodes:
    """Nodes go by their ids as written, once added. Any request may raise `LinkLostError`."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._ids: dict[str, ua.NodeId] = {}
        self._per_read = self._per_write = 1
        self.types: dict[str, Scalar] = {}
        self.writable: set[str] = set()

    async def add(self, nodes: Sequence[str]) -> dict[str, str]:
        """Look the nodes up. Returns why, for each that cannot be used."""
        namespaces = await self._learn_server()
        problems = {}
        for node in nodes:
            address = NodeAddress.parse(node)
            index = address.namespace
            if isinstance(index, str) and index not in namespaces:
                problems[node] = f"is in no namespace of the server: {', '.join(namespaces[1:])}"
            else:
                index = namespaces.index(index) if isinstance(index, str) else index
                self._ids[node] = ua.NodeId(address.identifier, index)
        found = [node for node in nodes if node not in problems]
        items = [(self._ids[node], attribute) for node in found for attribute in _DESCRIPTION]
        answers = iter(await self._read(items))
        for node in found:
            if problem := await self._describe(node, *(next(answers) for _ in _DESCRIPTION)):
                problems[node] = problem
        return problems

    async def read(self, nodes: Sequence[str]) -> dict[str, Reading]:
        """In the order given. What is Bad, or no finite number, is NaN."""
        answers = await self._read([(self._ids[node], _ATTRIBUTES.Value) for node in nodes])
        return dict(zip(nodes, map(_reading, answers), strict=True))

    async def write(self, values: Mapping[str, float]) -> dict[str, str]:
        """Returns the status of each write that was refused."""
        items = [
            # Siemens and Kepware refuse a value that comes with a status or a timestamp.
            ua.WriteValue(
                NodeId=self._ids[node],
                AttributeId=_ATTRIBUTES.Value,
                Value=ua.DataValue(self.types[node].cast(value), None),
            )
            for node, value in values.items()
        ]
        statuses = []
        with as_link_loss():
            for batch in _batches(items, self._per_write):
                statuses += await self._client.uaclient.write(ua.WriteParameters(batch))
        return {node: s.name for node, s in zip(values, statuses, strict=True) if not s.is_good()}

    async def _learn_server(self) -> list[str]:
        """Notes its operation limits, and returns its namespaces."""
        wanted = (
            _IDS.Server_NamespaceArray,
            _IDS.Server_ServerCapabilities_OperationLimits_MaxNodesPerRead,
            _IDS.Server_ServerCapabilities_OperationLimits_MaxNodesPerWrite,
        )
        answers = await self._read([(ua.NodeId(each), _ATTRIBUTES.Value) for each in wanted])
        namespaces, *limits = map(_value, answers)
        self._per_read, self._per_write = (limit or _UNSTATED_LIMIT for limit in limits)
        return [unquote(uri or "") for uri in namespaces or ()]

    async def _describe(self, node: str, kind: Any, rank: Any, access: Any) -> str:
        if _value(kind) is None:
            status = kind.StatusCode.name if kind.StatusCode else "Bad"
            known = {
                "BadNodeIdUnknown": "does not exist",
                "BadAttributeIdInvalid": "is not a variable",
            }
            return known.get(status, f"cannot be used ({status})")
        if _value(rank) is not None and _value(rank) >= ua.ValueRank.OneOrMoreDimensions:
            return "is an array; map one of its elements"
        scalar = await self._scalar(_value(kind))
        if scalar is None:
            standard = _value(kind).NamespaceIndex == 0
            name = ua.ObjectIdNames.get(_value(kind).Identifier) if standard else None
            return f"has the type {name or _value(kind).to_string()}, not a plain number's"
        level = _value(access) or 0
        if not level & (ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.CurrentWrite.mask):
            return "is closed to this user"
        self.types[node] = scalar
        if level & ua.AccessLevel.CurrentWrite.mask:
            self.writable.add(node)
        return ""

    async def _scalar(self, data_type: ua.NodeId) -> Scalar | None:
        """Vendors derive types such as WORD from the built-in ones."""
        for _ in range(_MAX_TYPE_DEPTH):
            if data_type in SCALARS:
                return SCALARS[data_type]
            with as_link_loss():
                parents = await self._client.get_node(data_type).get_references(
                    _IDS.HasSubtype, ua.BrowseDirection.Inverse
                )
            if not parents:
                break
            data_type = ua.NodeId(parents[0].NodeId.Identifier, parents[0].NodeId.NamespaceIndex)
        return None

    async def _read(self, items: Sequence[tuple[ua.NodeId, int]]) -> list[Any]:
        wanted = [ua.ReadValueId(NodeId=node, AttributeId=attribute) for node, attribute in items]
        answers = []
        with as_link_loss():
            for batch in _batches(wanted, self._per_read):
                answers += await self._client.uaclient.read(ua.ReadParameters(NodesToRead=batch))
        return answers


def _batches(items: list[Any], size: int) -> Iterator[list[Any]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _value(answer: Any) -> Any:
    return None if answer.Value is None else answer.Value.Value


def _reading(answer: Any) -> Reading:
    value = _value(answer)
    severity = min(answer.StatusCode.value >> 30, Quality.BAD) if answer.StatusCode else 0
    if severity == Quality.BAD or not isinstance(value, int | float) or not math.isfinite(value):
        return math.nan, Quality.BAD
    return float(value), Quality(severity)
