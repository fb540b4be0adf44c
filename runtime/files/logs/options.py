"""What a user says about a log, where the log cannot say it itself."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """Each field is the flag of the same name."""

    time: str | None = None
    time_unit: str | None = None
    start: str | None = None
    end: str | None = None
    phase: str | None = None
    tag_column: str | None = None
    missing: Sequence[str] = ()
    good: Sequence[str] = ()
    date_order: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None

    def without_effect(self, used: Collection[str]) -> list[str]:
        """A warning for each flag that is not among those ``used``, as a `Log` gives them."""
        reasons = {f"--missing {each}": "no value that was read is that" for each in self.missing}
        reasons |= {f"--good {each}": "no quality that was read has it" for each in self.good}
        for flag, given, reason in (
            ("--sheet", self.sheet, "a text file has no sheets"),
            ("--encoding", self.encoding, "only a text file has one"),
            ("--time-unit", self.time_unit, "the times need no unit"),
            ("--date-order", self.date_order, "the times have no dates"),
        ):
            if given is not None:
                reasons[flag] = reason
        return [
            f"{flag} has no effect, as {why}" for flag, why in reasons.items() if flag not in used
        ]
