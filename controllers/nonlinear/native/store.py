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
    if (folder := _folder()) is None:
        return build()
    name = hashlib.sha256("\n".join([_translator(), *key]).encode()).hexdigest()
    path = folder / "compiled" / f"{name}.code"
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


def _folder() -> Path | None:
    """None for a user with no home, as in some containers."""
    if chosen := os.environ.get("SOFTPLANT_CACHE"):
        return Path(chosen)
    try:
        folder = platformdirs.user_cache_path("softplant", False)
    except RuntimeError:
        return None
    # Earlier releases of platformdirs give a folder named ~ in the working one instead.
    return folder if folder.is_absolute() else None


@cache
def _translator() -> str:
    """A change to this package may change the code that it makes."""
    return "".join(file.read_text("utf-8") for file in sorted(Path(__file__).parent.glob("*.py")))
