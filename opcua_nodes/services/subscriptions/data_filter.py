"""DataChangeFilter: which changes of a value are worth a notification (Part 4, 7.22.2)."""

from dataclasses import dataclass
from typing import Any

from asyncua import ua

from opcua_nodes.services.nodes import ATTRIBUTES, Nodes, standard
from opcua_nodes.services.status import CODES, StatusError

_STATUS, _VALUE, _TIMESTAMP = range(3)
_NO_DEADBAND, _ABSOLUTE, _PERCENT = range(3)


@dataclass(frozen=True)
class DataFilter:
    trigger: int = _VALUE
    deadband: float | None = None

    @classmethod
    def check(cls, nodes: Nodes, node_id: ua.NodeId, attribute: int, wanted: Any) -> "DataFilter":
        """``wanted`` is as it came in the request."""
        if wanted is None:
            return cls()
        if attribute != ATTRIBUTES.Value or isinstance(wanted, ua.EventFilter):
            raise StatusError(CODES.BadFilterNotAllowed)
        if not isinstance(wanted, ua.DataChangeFilter):
            raise StatusError(CODES.BadMonitoredItemFilterUnsupported)
        if wanted.Trigger not in (_STATUS, _VALUE, _TIMESTAMP):
            raise StatusError(CODES.BadMonitoredItemFilterInvalid)
        kind, size = wanted.DeadbandType, wanted.DeadbandValue
        if kind == _NO_DEADBAND:
            return cls(wanted.Trigger)
        if not (size >= 0 and (kind == _ABSOLUTE or (kind == _PERCENT and size <= 100))):
            raise StatusError(CODES.BadDeadbandFilterInvalid)
        if nodes.attribute(node_id, "DataType") not in nodes.subtypes(standard("Number")):
            raise StatusError(CODES.BadFilterNotAllowed)
        if kind == _PERCENT:
            if (span := nodes.property_value(node_id, "EURange")) is None:
                raise StatusError(CODES.BadMonitoredItemFilterUnsupported)
            size *= (span.High - span.Low) / 100
        return cls(wanted.Trigger, size)

    def is_news(self, queued: ua.DataValue, sampled: ua.DataValue) -> bool:
        """Against the last value queued, not the last sampled, so that a slow ramp gets through."""
        if queued.StatusCode.value != sampled.StatusCode.value:
            return True
        if self.trigger == _STATUS:
            return False
        counts_time = self.deadband is None and self.trigger == _TIMESTAMP
        if counts_time and queued.SourceTimestamp != sampled.SourceTimestamp:
            return True
        return _differ(queued.Value.Value, sampled.Value.Value, self.deadband)


def _differ(old: Any, new: Any, deadband: float | None) -> bool:
    if old == new:
        return False
    if isinstance(old, list) and isinstance(new, list):
        return len(old) != len(new) or any(map(_differ, old, new, [deadband] * len(old)))
    # NaN equals nothing, not even itself.
    if old != old or new != new:
        return bool(old == old or new == new)
    return deadband is None or old is None or new is None or bool(abs(new - old) > deadband)
