"""Lines for the user: plain text, or one JSON object each for a log collector."""

import json
import math
import sys
import time
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

_PROGRESS_INTERVAL_S = 2.0

_as_json = False


def use_format(name: str) -> str:
    global _as_json
    _as_json = name == "json"
    return name


def is_json() -> bool:
    return _as_json


def say(message: str, level: str = "info", **fields: Any) -> None:
    """``fields`` show only in JSON. Errors go to standard error."""
    if _as_json:
        stamp = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"time": stamp, "level": level, "message": message, **fields})
    else:
        line = f"error: {message}" if level == "error" else message
    # A reader that has gone away, or a full disk, is no reason to end a run.
    with suppress(OSError):
        print(line, file=sys.stderr if level == "error" else sys.stdout, flush=True)


class Progress:
    """Says how far a long job has got, but not more often than anyone would read."""

    def __init__(self) -> None:
        self._shown_at = -math.inf

    def show(self, line: str, is_last: bool = False) -> None:
        if is_last or time.monotonic() - self._shown_at >= _PROGRESS_INTERVAL_S:
            self._shown_at = time.monotonic()
            say(line)
