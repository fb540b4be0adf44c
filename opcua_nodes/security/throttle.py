"""Slows down the guessing of passwords."""

import asyncio
import time
from collections import defaultdict, deque
from collections.abc import Awaitable, Callable
from typing import TypeVar

_FREE_FAILURES, _FIRST_DELAY_S, _LONGEST_DELAY_S = 2, 0.5, 8.0
_REMEMBERED_S, _REMEMBERED_FAILURES = 900.0, 10

T = TypeVar("T")


class Throttle:
    """A client's attempts go one at a time, and after a few failures each failure takes longer.

    So opening more connections gains nothing, while a right password that follows a slip is
    answered at once. No one is ever locked out.
    """

    def __init__(self, sleep: Callable[[float], Awaitable[object]] = asyncio.sleep) -> None:
        self._sleep = sleep
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)
        self._failures: defaultdict[str, deque[tuple[float, int]]] = defaultdict(deque)

    async def attempt(
        self, client: str, name: str, check: Callable[[], Awaitable[T | None]]
    ) -> T | None:
        """``check`` gives None for a wrong password. Only trusted clients get this far."""
        async with self._turns[client]:
            outcome, now = await check(), time.monotonic()
            # Logging in as one user does not excuse guessing at another's password.
            kept = (
                (at, tried)
                for at, tried in self._failures[client]
                if now - at < _REMEMBERED_S and (outcome is None or tried != hash(name))
            )
            failures = self._failures[client] = deque(kept, _REMEMBERED_FAILURES)
            if outcome is None:
                failures.append((now, hash(name)))
                if (beyond := len(failures) - _FREE_FAILURES) > 0:
                    await self._sleep(min(_FIRST_DELAY_S * 2 ** (beyond - 1), _LONGEST_DELAY_S))
            return outcome
