"""An event, as the server keeps it."""

import secrets
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from asyncua import ua

from opcua_nodes.services.nodes import TYPES, standard

CONDITION_ID = ""
"""The path of a condition's own node id."""
LOW_SEVERITY = 100


@dataclass(frozen=True, eq=False)
class Event:
    """``fields`` are by browse path, with "/" between its names."""

    type_names: Sequence[str]
    """Its own type, and then all the supertypes."""
    notifiers: Sequence[ua.NodeId]
    fields: Mapping[str, ua.Variant]

    @cached_property
    def types(self) -> frozenset[ua.NodeId]:
        return frozenset(map(standard, self.type_names))

    def again(self, changes: Mapping[str, ua.Variant]) -> "Event":
        """A new event, of now."""
        now = ua.Variant(datetime.now(UTC), TYPES.DateTime)
        fresh = {"EventId": ua.Variant(secrets.token_bytes(16)), "Time": now, "ReceiveTime": now}
        return replace(self, fields={**self.fields, **fresh, **changes})

    def __getitem__(self, path: str) -> Any:
        return self.fields[path].Value


def said(words: str) -> ua.Variant:
    return ua.Variant(ua.LocalizedText(words, "en"))


def new_event(type_names: Sequence[str], source: ua.NodeId, name: str, message: str) -> Event:
    """With the fields that every event has, and no notifiers."""
    return Event(type_names, (), {}).again(
        {
            "EventType": ua.Variant(standard(type_names[0])),
            "SourceNode": ua.Variant(source),
            "SourceName": ua.Variant(name),
            "Message": said(message),
            "Severity": ua.Variant(LOW_SEVERITY, TYPES.UInt16),
        }
    )


def server_event(type_names: Sequence[str], message: str) -> Event:
    return new_event(type_names, standard("Server"), "Server", message)
