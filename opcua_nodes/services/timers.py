"""The part of an event loop that the services need, so that tests can turn the clock by hand."""

from collections.abc import Callable
from typing import Protocol


class Handle(Protocol):
    def cancel(self) -> None: ...


class Clock(Protocol):
    """Times are in seconds."""

    def time(self) -> float: ...

    def call_at(self, when: float, callback: Callable[[], object], /) -> Handle: ...


class Timer:
    """Calls back once, at the last time that it was set for."""

    __slots__ = ("_callback", "_clock", "_handle")

    def __init__(self, clock: Clock, callback: Callable[[], object]) -> None:
        self._clock, self._callback = clock, callback
        self._handle: Handle | None = None

    @property
    def is_set(self) -> bool:
        return self._handle is not None

    def set(self, when: float) -> None:
        self.cancel()
        self._handle = self._clock.call_at(when, self._ring)

    def cancel(self) -> None:
        if self._handle is not None:
            self._handle.cancel()
            self._handle = None

    def _ring(self) -> None:
        self._handle = None
        self._callback()
