"""Keeps a client that is refused again and again from filling the log."""

import time
from collections.abc import Callable

_WINDOW_S, _LINES_A_WINDOW = 60.0, 30


def sparingly(say: Callable[[str], None]) -> Callable[[str], None]:
    """Says each line at most once a minute, and only so many lines in all."""
    said_at: dict[str, float] = {}

    def say_if_new(line: str) -> None:
        now = time.monotonic()
        for old in [each for each, at in said_at.items() if now - at > _WINDOW_S]:
            del said_at[old]
        if line not in said_at and len(said_at) < _LINES_A_WINDOW:
            said_at[line] = now
            say(line)

    return say_if_new
