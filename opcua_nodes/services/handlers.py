"""What the plant does with writes and calls, and what a user may therefore do."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua

from opcua_nodes.protocol import Caller, RefusedError
from opcua_nodes.services.nodes import ATTRIBUTES, TYPES, Nodes, value_in
from opcua_nodes.services.ranges import IndexRange
from opcua_nodes.services.users import User

WriteHandler = Callable[[Caller, ua.Variant], None]
Outputs = list[ua.Variant]


class Later:
    """A method's outputs, or its refusal, that are still to come. It can be used again.

    Unlike a future it tells its listeners at once, so no answer waits for a turn of the event loop.
    """

    def __init__(self) -> None:
        self.listeners: list[Callable[[Outputs | RefusedError], None]] = []

    def settle(self, outcome: Outputs | RefusedError) -> None:
        while self.listeners:
            self.listeners.pop(0)(outcome)


MethodHandler = Callable[[Any, Sequence[ua.Variant]], Outputs | Later | None]
"""Takes the session and the arguments."""

_REFUSALS_KEPT, _LONGEST_NAME = 50, 120
_READ_RIGHTS = ua.AccessLevel.CurrentRead.mask | ua.AccessLevel.HistoryRead.mask
_BY_USER = (ATTRIBUTES.UserAccessLevel, ATTRIBUTES.UserExecutable)


@dataclass
class Handlers:
    """``refused`` counts the writes and the calls that were, by service."""

    writes: dict[ua.NodeId, WriteHandler] = field(default_factory=dict)
    methods: dict[tuple[ua.NodeId, ua.NodeId], MethodHandler] = field(default_factory=dict)
    """By object and method."""
    harmless_methods: set[ua.NodeId] = field(default_factory=set)
    """Those that a viewer may call."""
    refused: Counter[str] = field(default_factory=Counter)
    latest_refusals: dict[tuple[str, str, str], int] = field(default_factory=dict)
    """How often, by client, node and status. The latest comes last."""

    def count_refusal(self, service: str, caller: Caller, node: Any, status: Any) -> None:
        self.refused[service] += 1
        # Any text could be a node id, so only as much is taken as a real one has.
        key = (caller.name, str(node.Identifier)[:_LONGEST_NAME], status.name)
        self.latest_refusals[key] = self.latest_refusals.pop(key, 0) + 1
        if len(self.latest_refusals) > _REFUSALS_KEPT:
            del self.latest_refusals[next(iter(self.latest_refusals))]


class Source:
    """What one ReadValueId stands for."""

    __slots__ = ("_is_right", "_range", "slot")

    def __init__(self, nodes: Nodes, handlers: Handlers, wanted: Any) -> None:
        self.slot = nodes.slot(wanted.NodeId, wanted.AttributeId)
        self._range = IndexRange.parse(wanted.IndexRange)
        self._is_right = (
            wanted.AttributeId in _BY_USER and wanted.NodeId not in handlers.harmless_methods
        )

    def read(self, user: User) -> ua.DataValue:
        value = value_in(self.slot)
        if self._is_right and user.read_only:
            kind, rights = value.Value.VariantType, value.Value.Value
            less = False if kind == TYPES.Boolean else rights & _READ_RIGHTS
            value = ua.DataValue(ua.Variant(less, kind))
        return value if self._range is None else self._range.of_value(value)
