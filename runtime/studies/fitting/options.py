"""What a user says about data files, where the files cannot say it themselves."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """Each field is the flag of the same name."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """By tag: a heading or a column's number, then perhaps a unit in square brackets."""
    time: str | None = None
    time_unit: str | None = None
    start: str | None = None
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    basis: str | None = None
    tare: float | None = None
    dry_mass: float | None = None
    sigma: Mapping[str, float] = field(default_factory=dict)
    smooth: int | None = None
