"""Continuation points: where a session's unfinished operations stand (Part 4, 7.9)."""

import secrets
from typing import Any

from opcua_nodes.services.status import CODES, StatusError


class ContinuationPoints:
    """Those of earlier requests give way to new ones, oldest first."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._kept: dict[bytes, tuple[object, Any]] = {}

    def keep(self, request: object, state: Any) -> bytes:
        """``request`` tells this request from others. It is kept too, so it must be small."""
        if len(self._kept) >= self._most:
            oldest = next(iter(self._kept))
            if self._kept[oldest][0] is request:
                raise StatusError(CODES.BadNoContinuationPoints)
            del self._kept[oldest]
        point = secrets.token_bytes(16)
        self._kept[point] = request, state
        return point

    def take(self, point: bytes | None) -> Any:
        if point is None or point not in self._kept:
            raise StatusError(CODES.BadContinuationPointInvalid)
        return self._kept.pop(point)[1]
