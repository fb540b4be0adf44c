"""Clock times and dates in cells."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from functools import lru_cache

from dateutil import parser

from runtime.errors import InputError

_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d)(?::([0-5]\d))?([.,]\d+)? ?([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])(\d{1,2}|[A-Za-z]{3})\1\d{2,4}(?![\d,])|.*[A-Za-z]{3}.* \d{4}\b")
_DAY_AND_CLOCK = re.compile(
    r"([^:]+?),? +(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+|:\d{3})?))? ?([ap]m)?", re.IGNORECASE
)
_OFFSET = re.compile(r":.*([-+]\d\d(:?\d\d)?|Z)$")
DAY_S = 86400.0


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def is_unclear_clock(text: str) -> bool:
    """Whether it may begin with hours or with minutes, as 12:30 may."""
    match = _CLOCK.fullmatch(text)
    return match is not None and not (match[3] or match[5])


def is_date(text: str) -> bool:
    """With or without a time of day."""
    return len(text) < 80 and bool(_DATE.match(text)) and _moment(text, day_first=False) is not None


def utc_offset_s(text: str) -> float | None:
    """Of a date and time that states one."""
    moment = _moment(text, day_first=False) if _OFFSET.search(text) else None
    offset = moment.utcoffset() if moment else None
    return None if offset is None else offset.total_seconds()


def clock_seconds(cells: Sequence[str], leading_unit_s: float | None) -> tuple[list[float], int]:
    """Seconds since the first midnight, and how many times the clock passed another.

    ``leading_unit_s`` says whether 12:30 means hours and minutes or minutes and seconds.
    """
    seconds: list[float] = []
    days = crossings = 0
    for cell in cells:
        match = _CLOCK.fullmatch(cell)
        assert match is not None
        first, second, third, fraction, half = match.groups()
        unit_s = 3600.0 if third or half else leading_unit_s
        if unit_s not in (60, 3600):
            raise InputError(f"{cell} may be hours or minutes; give --time-unit h or min")
        lead = int(first) % 12 + 12 * (half.lower() == "pm") if half else int(first)
        part = float((fraction or "0").replace(",", "."))
        value = unit_s * (lead + int(second) / 60) + int(third or 0)
        value += part if third else part * unit_s / 60
        if seconds and unit_s == 3600 and value < DAY_S:
            # The nearest day, so that a log with its newest row first reads right too.
            nearest = round((seconds[-1] - value) / DAY_S)
            crossings, days = crossings + (nearest != days), nearest
        seconds.append(value + days * DAY_S * (value < DAY_S))
    return seconds, crossings


def date_seconds(cells: Sequence[str], date_order: str | None) -> list[float]:
    """Seconds since 1970. ``date_order`` is dmy or mdy, and needed only where it matters."""
    readings = []
    for order in [date_order] if date_order else ["dmy", "mdy"]:
        moments = [_in_order(cell, day_first=order == "dmy") for cell in cells]
        if None not in moments:
            readings.append([moment.timestamp() for moment in moments if moment])
    if not readings:
        raise InputError(f"its dates, from {cells[0]} on, do not fit {date_order or 'one order'}")
    elapsed = [[round(value - reading[0], 4) for value in reading] for reading in readings]
    if elapsed[0] != elapsed[-1] or (len(cells) == 1 and readings[0] != readings[-1]):
        raise InputError(
            f"{cells[0]} may have its day or month first; give --date-order dmy or mdy"
        )
    return readings[0]


def _in_order(text: str, day_first: bool) -> datetime | None:
    """dateutil swaps day and month in silence where the order asked for is impossible."""
    numeric = re.match(r"(\d{1,2})[-/.](\d{1,2})[-/.]", text)
    if numeric and int(numeric[2 if day_first else 1]) > 12:
        return None
    return _moment(text, day_first and bool(numeric))


def _moment(text: str, day_first: bool) -> datetime | None:
    # dateutil is slow, and a log has few different days.
    if (parts := _DAY_AND_CLOCK.fullmatch(text)) and int(parts[2]) <= 24:
        day, hour, minute, second, half = parts.groups()
        hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
        seconds = 3600 * hours + 60 * int(minute) + float(re.sub("[,:]", ".", second or "0"))
        midnight = _parsed(day, day_first)
        return midnight + timedelta(seconds=seconds) if midnight and midnight.year < 9999 else None
    return _parsed(text, day_first)


@lru_cache(maxsize=4096)
def _parsed(text: str, day_first: bool) -> datetime | None:
    try:
        try:
            moment = datetime.fromisoformat(text)
        except ValueError:
            moment = parser.parse(text, dayfirst=day_first, ignoretz=not _OFFSET.search(text))
        moment.utcoffset()  # Raises for an offset of a day or more.
    except (ValueError, ArithmeticError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
