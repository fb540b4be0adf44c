"""Variables that change at every scan, though most are never looked at."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from asyncua import ua

from opcua_nodes.services.nodes import Slot
from opcua_nodes.services.values import Stamp

Given = tuple[str, Any, int]
"""A variable's name, value and quality."""
Maker = Callable[[Stamp, Any, int], ua.DataValue]


class LazyValues:
    """Keeps what each was last given, and makes its DataValue only when that is first read."""

    def __init__(self) -> None:
        self._watchers: dict[str, dict[int, Callable[[], object]]] = {}
        self._unread: dict[str, tuple[Given, Stamp]] = {}

    def add(self, name: str, slot: Slot, make: Maker) -> None:
        self._watchers[name] = slot.datachange_callbacks
        slot.value_callback = partial(self._read, name, slot, make)

    def publish(self, changes: Iterable[Given], stamp: Stamp) -> None:
        """A value must not be changed afterwards."""
        unread, watchers = self._unread, self._watchers
        for given in changes:
            name = given[0]
            unread[name] = given, stamp
            if watchers[name]:
                for watcher in watchers[name].values():
                    watcher()

    def _read(self, name: str, slot: Slot, make: Maker) -> ua.DataValue:
        if name in self._unread:
            (_, value, quality), stamp = self._unread.pop(name)
            slot.value = make(stamp, value, quality)
        return slot.value
