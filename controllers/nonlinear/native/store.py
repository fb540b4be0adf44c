"""Keeps machine code between runs, in the user's cache. Losing it costs only time."""

import contextlib
import hashlib
import os
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import platformdirs

_MOST_FILES = 200
_DIGEST_BYTES = hashlib.sha256().digest_size


def remembered(key: Iterable[str], build: Callable[[], bytes]) -> bytes:
    """What ``build`` gave for this key before, or gives now."""
    name = hashlib.sha256("\n".join([_translator(), *key]).encode()).hexdigest()
    folder = os.environ.get("SOFTPLANT_CACHE") or platformdirs.user_cache_path("softplant", False)
    path = Path(folder, "compiled", f"{name}.code")
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        # Damaged code would crash the process, not raise.
        if stored[:_DIGEST_BYTES] == hashlib.sha256(code := stored[_DIGEST_BYTES:]).digest():
            return code
    code = build()
    with contextlib.suppress(OSError):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.write_bytes(hashlib.sha256(code).digest() + code)
        oldest_first = sorted(path.parent.glob("*.code"), key=lambda file: file.stat().st_mtime)
        for file in oldest_first[:-_MOST_FILES]:
            file.unlink()
    return code


@cache
def _translator() -> str:
    """A change to this package may change the code that it makes."""
    return "".join(file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py")))
