"""Alarms as standard conditions, with Acknowledge and ConditionRefresh."""

import secrets
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial

from asyncua import ua
from asyncua.common.utils import ServiceError

from opcua_nodes.corrections.sessions import Session
from opcua_nodes.protocol import Caller
from opcua_nodes.server.address_space import AddressSpace, node_id
from opcua_nodes.server.arguments import Argument, byte_string, convert_all, text, whole_number
from plant_sim.tags import Tag

_IDS, _TYPES = ua.ObjectIds, ua.VariantType
_SERVER = ua.NodeId(_IDS.Server)
_ALARM = ("AlarmConditionType", "AcknowledgeableConditionType", "ConditionType", "BaseEventType")
_LIMIT_ALARM = ("ExclusiveLimitAlarmType", "LimitAlarmType", *_ALARM)
_OFF_NORMAL_ALARM = ("OffNormalAlarmType", "DiscreteAlarmType", *_ALARM)
_SEVERITY_LIMIT, _SEVERITY_OTHER, _SEVERITY_CLEAR = 600, 800, 100
_ACKNOWLEDGE = (
    Argument("EventId", byte_string, "Of the condition's latest event"),
    Argument("Comment", text, "Kept in the recording", optional=True),
)
_REFRESH = (
    Argument("SubscriptionId", whole_number, ""),
    Argument("MonitoredItemId", whole_number, "", optional=True),
)

Acknowledged = Callable[[Caller, str, str], None]
"""Told the caller, the alarm's name and the comment."""


@dataclass(frozen=True)
class _Event:
    """``fields`` are by browse path. ``types`` has the event's own type first."""

    types: Sequence[ua.NodeId]
    sources: Sequence[ua.NodeId]
    fields: dict[str, ua.Variant]

    def selected(self, clauses: Sequence[ua.SimpleAttributeOperand]) -> list[ua.Variant]:
        paths = ("/".join(part.Name for part in each.BrowsePath or ()) for each in clauses)
        return [self.fields.get(path, ua.Variant()) for path in paths]

    def again(self, **changes: ua.Variant) -> "_Event":
        """A new event, of now."""
        now = ua.Variant(datetime.now(UTC), _TYPES.DateTime)
        fresh = {"EventId": ua.Variant(secrets.token_bytes(16)), "Time": now, "ReceiveTime": now}
        return replace(self, fields=self.fields | fresh | changes)

    def __getitem__(self, path: str) -> object:
        return self.fields[path].Value


def _event(type_names: Sequence[str], source: ua.NodeId, name: str, message: str) -> _Event:
    types = [ua.NodeId(getattr(_IDS, each)) for each in type_names]
    return _Event(types, (), {}).again(
        EventType=ua.Variant(types[0]),
        SourceNode=ua.Variant(source),
        SourceName=ua.Variant(name),
        Message=_said(message),
        Severity=ua.Variant(_SEVERITY_CLEAR, _TYPES.UInt16),
    )


def _said(words: str) -> ua.Variant:
    return ua.Variant(ua.LocalizedText(words))


def _state(name: str, is_on: bool, on: str, off: str) -> dict[str, ua.Variant]:
    return {name: _said(on if is_on else off), f"{name}/Id": ua.Variant(is_on)}


def _states(active: bool, acknowledged: bool) -> dict[str, ua.Variant]:
    return {
        **_state("ActiveState", active, "Active", "Inactive"),
        **_state("AckedState", acknowledged, "Acknowledged", "Unacknowledged"),
        "Retain": ua.Variant(active or not acknowledged),
    }


class Conditions:
    """Every unit's alarms. Their events come from both the unit's object and the Server's."""

    def __init__(self, space: AddressSpace) -> None:
        self._space = space
        self._latest: dict[str, _Event] = {}
        handlers = space.server.handlers
        for method in (_IDS.ConditionType_ConditionRefresh, _IDS.ConditionType_ConditionRefresh2):
            handlers.methods[ua.NodeId(_IDS.ConditionType), ua.NodeId(method)] = self._refresh
            handlers.harmless_methods.add(ua.NodeId(method))

    async def add(self, unit: str, name: str, tag: Tag | None, told: Acknowledged) -> None:
        """A limit alarm on ``tag`` or, with none, an off-normal alarm of the unit."""
        path = f"{unit}.Alarms.{name}"
        source = f"{unit}.{tag.name}" if tag else unit
        event = _event(_LIMIT_ALARM if tag else _OFF_NORMAL_ALARM, node_id(source), source, "")
        fields = {
            "ConditionName": ua.Variant(name),
            "ConditionClassId": ua.Variant(ua.NodeId(_IDS.ProcessConditionClassType)),
            "ConditionClassName": _said("Process"),
            "BranchId": ua.Variant(ua.NodeId()),
            "InputNode": ua.Variant(node_id(source) if tag else ua.NodeId()),
            "Quality": ua.Variant(ua.StatusCode()),
            "LastSeverity": event.fields["Severity"],
            "Comment": _said(""),
            "ClientUserId": ua.Variant(""),
            "SuppressedOrShelved": ua.Variant(False),
            **_state("EnabledState", True, "Enabled", "Disabled"),
            **_states(active=False, acknowledged=True),
        }
        limits = {"LowLimit": tag.alarm_low, "HighLimit": tag.alarm_high} if tag else {}
        fields |= {key: ua.Variant(float(at)) for key, at in limits.items() if at is not None}
        await self._space.add_condition(path, event.types[0], event.fields | fields)
        # A clause with an empty path asks for the condition's own node id.
        fields[""] = ua.Variant(node_id(path))
        self._latest[path] = replace(event.again(**fields), sources=(_SERVER, node_id(unit)))
        standard = ua.NodeId(_IDS.AcknowledgeableConditionType_Acknowledge)
        acknowledge = partial(self._acknowledge, path, told)
        await self._space.share_method(path, standard, _ACKNOWLEDGE, acknowledge)

    async def set(self, unit: str, name: str, message: str) -> None:
        """Raise it or, with no message, clear it. It is retained until also acknowledged."""
        path = f"{unit}.Alarms.{name}"
        last = self._latest[path]
        is_limit = last.types[0] == ua.NodeId(_IDS.ExclusiveLimitAlarmType)
        severity = _SEVERITY_LIMIT if is_limit else _SEVERITY_OTHER
        event = last.again(
            Message=_said(message or f"{name} has cleared"),
            Severity=ua.Variant(severity if message else _SEVERITY_CLEAR, _TYPES.UInt16),
            LastSeverity=last.fields["Severity"],
            **_states(bool(message), not message and bool(last["AckedState/Id"])),
        )
        await self._announce(path, event)

    async def _announce(self, path: str, event: _Event) -> None:
        self._latest[path] = event
        await self._space.set_fields(path, {key: v for key, v in event.fields.items() if key})
        for items in self._space.server.monitored_items():
            await items.notify(event)

    async def _acknowledge(
        self, path: str, told: Acknowledged, caller: Caller, event_id: bytes, comment: str = ""
    ) -> None:
        last = self._latest[path]
        if event_id != last["EventId"]:
            raise ServiceError(ua.StatusCodes.BadEventIdUnknown)
        if last["AckedState/Id"]:
            raise ServiceError(ua.StatusCodes.BadConditionBranchAlreadyAcked)
        told(caller, str(last["ConditionName"]), comment)
        states = _states(bool(last["ActiveState/Id"]), acknowledged=True)
        by = ua.Variant(caller.identity)
        await self._announce(path, last.again(Comment=_said(comment), ClientUserId=by, **states))

    async def _refresh(self, session: Session, given: Sequence[ua.Variant]) -> None:
        subscription_id, item_id = (*convert_all(_REFRESH, given), None)[:2]
        items = session.own_items(subscription_id or 0)
        if item_id is not None and not items.has_item(item_id):
            raise ServiceError(ua.StatusCodes.BadMonitoredItemIdInvalid)
        start, end = (
            _event([f"Refresh{edge}EventType"], _SERVER, "Server", f"Refresh {edge.lower()}")
            for edge in ("Start", "End")
        )
        await items.notify(start, always=True, only_item=item_id)
        for event in self._latest.values():
            if event["Retain"]:
                await items.notify(event, only_item=item_id)
        await items.notify(end, always=True, only_item=item_id)
