"""Units of time, and clock and date stamps."""

from __future__ import annotations

import re
from datetime import date
from functools import lru_cache

_SPELLINGS = {
    1e-9: "ns nanosecond nanoseconds",
    1e-6: "us µs μs usec micros microsecond microseconds",
    1e-3: "ms msec millis millisecond milliseconds",
    1.0: "s sec secs second seconds",
    60.0: "min mins minute minutes",
    3600.0: "h hr hrs hour hours",
    86400.0: "d day days",
}
SECONDS = {word: size for size, words in _SPELLINGS.items() for word in words.split()}
"""The length of each unit."""

MODEL_UNIT = "model"
"""Stands for whatever unit the model's `sample` is in."""

_STAMP = re.compile(
    r"(?:(?P<date>\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d\d){1,2})(?:[T_]|,? +|$))?"
    r"(?:(?P<hour>\d{1,6}):(?P<minute>[0-5]?\d)(?::(?P<second>[0-5]?\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[-+])(?P<zone>\d\d):?(?P<rest>\d\d)?)?)?",
    re.ASCII | re.IGNORECASE,
)


def unit_in(title: str) -> str | None:
    """The unit that ends a column's name.

    >>> [unit_in(title) for title in ("Time (ms)", "t_min", "t/s", "h")]
    ['ms', 'min', 's', None]
    """
    found = re.search(r"[\s_/(\[]([^\W_]+)[\s)\].]*$", title.lower())
    return found[1] if found and found[1] in SECONDS else None


def stamp(cell: str) -> float:
    """A stamp in seconds, from an arbitrary origin. Raises ``ValueError`` if it is none.

    >>> stamp("2024-03-01T00:00:01.5") - stamp("29.02.2024 23:59")
    61.5
    """
    found = _STAMP.fullmatch(cell.strip())
    if not found or not (found["date"] or found["second"]):  # 12:30 may be minutes and seconds
        raise ValueError(cell)
    if found["date"] and not found["hour"] and not _is_ordered(found["date"]):
        raise ValueError(cell)
    day, hour, minute, second, half, sign, zone, rest = found.groups("0")
    hours = int(hour) % 12 + 12 * (half.upper() == "PM") if found["half"] else int(hour)
    ahead = (60 * int(zone) + int(rest)) * (-1 if sign == "-" else 1)
    minutes = 1440 * (_day(day) if found["date"] else 0) + 60 * hours + int(minute) - ahead
    return 60 * minutes + float(second.replace(",", "."))


@lru_cache(maxsize=16)
def _day(text: str) -> int:
    first, middle, last = re.split(r"[-/.]", text)
    if _is_ordered(text):
        year, day = (first, last) if len(first) == 4 else (last, first)
        return (date(int(year), int(middle), int(day)) - date(2020, 1, 1)).days
    # 01/02/2024 is in January or in February. Any two such dates are put far apart, so that a
    # change of date is a gap and the order of day and month does not matter.
    return 10 * (int(first) + 32 * int(middle) + 1024 * (int(last) % 100 - 25))


def _is_ordered(day: str) -> bool:
    """Whether a date shows which part is the month: 2024-02-01 and 01.02.2024 do."""
    return day[:4].isdigit() or ("." in day and day[-4:].isdigit())
