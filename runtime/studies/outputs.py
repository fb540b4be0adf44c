"""What the studies' results have in common."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

TextTable = tuple[Sequence[str], list[list[str]]]
"""Headings and rows, for the terminal and a report alike."""


def write_json(path: Path, summary: Mapping[str, Any]) -> None:
    """Makes the folder too, as a study makes none until it has results."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")


def finite(value: float) -> float | None:
    """JSON has no infinity and no NaN."""
    return value if math.isfinite(value) else None
