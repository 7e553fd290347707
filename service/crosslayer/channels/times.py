"""Times and dates, as loggers and spreadsheets write them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache

from crosslayer.channels.cells import LONGEST_CELL, PLAIN_NUMBER
from crosslayer.schema.errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")

_DAY_S = 86400
_FIRST_SHORT_YEAR = 1970
"""A year of two digits is read as one of the hundred from this one on."""

_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {name[:size]: month for month, name in enumerate(_MONTH_NAMES.split(), 1) for size in (3, 4, None)}
_CLOCK = (
    r"(?P<hour>\d\d?)[:.-](?P<minute>\d\d)(?:(?:[:.]|(?<=-\d\d)-)(?P<second>\d\d)(?P<part>[.,]\d+)?)?"
    r"(?: ?(?P<half>[ap])\.?m\.?)?"
)
_ZONE = r" ?(?:z|utc|gmt)?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?(?: utc)?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_MONTH = r"(?P<month>[a-z]{3,9})\.?"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|\.)?"
_DATES = [
    re.compile(rf"{_WEEKDAY}{date}(?:(?:[-_t ,:]+| at ){_CLOCK})?{_ZONE}")
    for date in (
        r"(?P<year>\d{4})[-./](?P<month>\d\d?|[a-z]{3,9})[-./](?P<day>\d\d?)",
        r"(?P<first>\d\d?)[-./] ?(?P<middle>\d\d?)[-./] ?(?P<last>\d{4}|\d\d)",
        rf"{_DAY}[-/ ]?{_MONTH}[-/ ,]*(?P<year>\d{{4}}|\d\d)",
        rf"{_MONTH}[-/ ]{_DAY}[-/ ,]+(?P<year>\d{{4}})",
    )
] + [
    re.compile(rf"{_WEEKDAY}{_MONTH} {_DAY} {_CLOCK}{_ZONE} (?P<year>\d{{4}})"),  # As C's ctime writes it.
    re.compile(
        r"(?P<year>\d{4})(?P<month>\d\d)(?P<day>\d\d)[-_t ](?P<hour>\d\d):?(?P<minute>\d\d):?(?P<second>\d\d)?"
        rf"(?P<part>[.,]\d+)?{_ZONE}"
    ),
]
_TIME_OF_DAY = re.compile(rf"(?=.*:)(?:(?P<days>\d{{1,5}}) days?,? )?{_CLOCK}")


class Clock:
    """Reads the times of one file, whose dates must agree on the order of day, month and year."""

    def __init__(self, order: str | None) -> None:
        self._orders = [order] if order else list(DATE_ORDERS)
        self._reason = f"--date-order is {order}"
        self._last: tuple[str, float] | None = None

    @property
    def is_settled(self) -> bool:
        return len(self._orders) == 1

    def read(self, cell: str) -> float | None:
        """Seconds, or None while the dates so far leave this one several readings. A date with no zone is UTC."""
        if self._last and self._last[0] == cell:
            return self._last[1]
        readings = _readings(cell)
        orders = [order for order in self._orders if order in readings]
        if not orders:
            raise InputError(
                f"{cell!r} needs the order {' or '.join(readings)}, but {self._reason}. Write every date in one "
                "order, and give that as --date-order."
            )
        if orders != self._orders:
            self._orders, self._reason = orders, f"{cell!r} needs {' or '.join(orders)}"
        seconds, *others = {readings[order] for order in orders}
        if others:
            return None
        if self._last and self._last[1] - seconds > _DAY_S / 2 and _TIME_OF_DAY.fullmatch(cell.lower()):
            raise InputError(f"{cell!r} follows {self._last[0]!r}, so midnight may have passed. Add the dates.")
        self._last = cell, seconds
        return seconds

    def settle(self, cell: str) -> str:
        """Fix the order for a date that no other one settles, and say so. Only points show it: they follow the day."""
        if "dmy" not in self._orders or not re.match(r"\d\d?\.", cell):
            flags = " or ".join(f"--date-order {order}" for order in self._orders)
            raise InputError(
                f"{cell!r} is an ambiguous date: nothing shows which number is the day and which the month. "
                f"Give {flags}, or write the year first, as in 2018-01-11."
            )
        self._orders, self._reason = ["dmy"], f"{cell!r} was read as dmy"
        return f"The date {cell!r} is ambiguous. It was read with the day first, as points suggest; see --date-order."


def read_moment(time: object, order: str | None) -> float:
    """Seconds, from the time that the user chose."""
    clock, text = Clock(order), str(time)
    try:
        if clock.read(text) is None:
            clock.settle(text)
        return clock.read(text) or 0.0
    except InputError as error:
        raise InputError(f"--time {error}") from None


@lru_cache(maxsize=256)
def _readings(cell: str) -> dict[str, float]:
    """The seconds that a cell means under each order that fits it."""
    text = " ".join(cell.lower().split()) if len(cell) <= LONGEST_CELL else ""
    if PLAIN_NUMBER.fullmatch(number := text.replace(",", ".")):
        return dict.fromkeys(DATE_ORDERS, float(number))
    readings: dict[str, float] = {}
    if date := next(filter(None, (pattern.fullmatch(text) for pattern in _DATES)), None):
        parts = date.groupdict()
        for orders in [(order,) for order in DATE_ORDERS] if "first" in parts else [DATE_ORDERS]:
            with suppress(ValueError, OverflowError):
                readings |= dict.fromkeys(orders, _timestamp(parts, orders[0]))
    elif clock := _TIME_OF_DAY.fullmatch(text):
        with suppress(ValueError):
            readings = dict.fromkeys(DATE_ORDERS, int(clock["days"] or 0) * _DAY_S + _of_day(clock.groupdict()))
    if not readings:
        raise InputError(f"{cell[:40]!r} is not a time. Write seconds, or a date as in 2018-01-11 16:32:22.")
    return readings


def _timestamp(parts: Mapping[str, str | None], order: str) -> float:
    if "first" in parts:
        written = dict(zip(order, (parts["first"], parts["middle"], parts["last"]), strict=True))
        year, month, day = (written[letter] or "" for letter in "ymd")
    else:
        year, month, day = (parts[name] or "" for name in ("year", "month", "day"))
    if len(year) not in (2, 4) or len(day) > 2:
        raise ValueError("the numbers are in another order")
    full_year = int(year) if len(year) == 4 else _FIRST_SHORT_YEAR + (int(year) - _FIRST_SHORT_YEAR) % 100
    zone = UTC
    if parts["sign"]:
        offset = timedelta(hours=int(parts["zone_hours"] or 0), minutes=int(parts["zone_minutes"] or 0))
        zone = timezone(-offset if parts["sign"] == "-" else offset)
    return datetime(full_year, _MONTHS.get(month) or int(month), int(day), tzinfo=zone).timestamp() + _of_day(parts)


def _of_day(parts: Mapping[str, str | None]) -> float:
    hour, minute, second = (int(parts[name] or 0) for name in ("hour", "minute", "second"))
    half = parts.get("half")
    if hour > (12 if half else 23) or max(minute, second) > 59:
        raise ValueError("no clock shows this")
    if half:
        hour = hour % 12 + (12 if half == "p" else 0)
    return 3600 * hour + 60 * minute + second + float((parts["part"] or "0").replace(",", "."))
