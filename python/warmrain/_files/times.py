"""Finds the time among a file's columns, and turns it into seconds."""

import re
from datetime import datetime

import numpy as np

from .._base.checks import Array
from .._base.spellings import with_symbols
from .._base.units import factor_to

_DAY = 86400.0
_TIME = re.compile(
    r"(?<![a-z])(?:(?:date|start|mid)?time|utc|sfm\b|epoch|elapsed)|^t(?: \W*s)?\W*$"
)
_LAST_CHOICE = re.compile(  # headings of a duration, or of a date alone
    r"(?:sampl\w+|integration|exposure|dead|transit|arrival) ?time|^\W*date\b(?!.*time)"
)
_SECONDS = re.compile(r"^\W*sec(?:ond)?s?\b")
_DATE = re.compile(r"^\W*date\b")
_UNIT = re.compile(r"\b(?:[num]?s|min|h|d)\b")
# These only look like the unit: "10 s mean", "time of day", "US Eastern".
_NOT_THE_UNIT = re.compile(r"(?<![\d-])\d+[ -][a-z]+|of day\b|\bus(?=[ /](?!since|from|after)\w)")
_CALENDAR = r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?\.\d\d?\.\d{4}|(?:19|20)\d\d[01]\d[0-3]\d"
_DATED = re.compile(rf"({_CALENDAR})(?:[ T,]+|\D(?=\d\d:)|$|(?=\d{{6}}$))(.*)")
_ZONE = r"Z|UTC|([-+])(\d\d):?(\d\d)?(?::?00)?"
_CLOCK = re.compile(rf"(\d\d?):([0-5]\d)(?::([0-6]\d(?:\.\d*)?))? ?(?:{_ZONE})?")


def find_time(labels: list[str]) -> tuple[int | None, int | None]:
    """The index of the time, and that of a date which is kept apart from it."""
    plain = [label[:200].casefold().replace("_", " ") for label in labels]
    order = sorted(range(len(plain)), key=lambda i: bool(_LAST_CHOICE.search(plain[i])))
    time, seconds, date = (
        next((i for i in order if pattern.search(plain[i])), None)
        for pattern in (_TIME, _SECONDS, _DATE)
    )
    time = next((i for i in (time, seconds, date) if i is not None), None)
    return time, None if date == time else date


def in_seconds(time: Array, label: str) -> Array:
    """Times in the unit that the label names. Without one, they are seconds already."""
    plain = label.casefold().replace("_", " ")
    if "hhmmss" in plain:
        hours, minutes, seconds = time // 10000, time // 100 % 100, time % 100
        if np.any((minutes > 59) | (seconds >= 61)):  # so they are not hhmmss after all
            return time
        return _past_midnight(hours * 3600 + minutes * 60 + seconds)
    # The first unit counts, as in "seconds from 0000 hours".
    unit = _UNIT.search(with_symbols(_NOT_THE_UNIT.sub("", plain)))
    return time * ((unit and factor_to("s", unit[0])) or 1.0)


def _past_midnight(seconds: Array) -> Array:
    """Times of day, with a day added each time that the clock passes midnight."""
    days: Array = np.cumsum(np.diff(seconds, prepend=seconds[:1]) < -_DAY / 2)
    return seconds + _DAY * days


def is_clock_time(cell: str, label: str) -> bool:
    """Whether a cell holds a time such as 12:00:05, and not a count of seconds or the like."""
    if cell.isdigit():
        return len(cell) == len("20200131120005") and "hhmmss" in label.casefold()
    return ":" in cell or bool((dated := _DATED.match(cell.upper())) and dated[2])


def with_days(seconds: Array, midnights: Array, label: str) -> Array:
    """Times of day with their dates' `midnights` added, unless they count on by themselves."""
    new_day = np.diff(midnights) > 0
    if not new_day.any() or np.isnan(midnights).any():
        return seconds
    if "hhmmss" in label.casefold():
        return midnights + seconds % _DAY
    of_day = np.any(np.diff(seconds)[new_day] <= 0) or re.search("(?i)of.day|midnight", label)
    return midnights + seconds if of_day and not np.any(seconds > _DAY) else seconds


class Clock:
    """Reads "12:00:05" or "2020-01-31 12:00:05" as seconds from the first date's midnight, UTC."""

    def __init__(self) -> None:
        self._first_day: int | None = None
        self.unread_dates: set[str] = set()  # 01/02/2024 may be either of two days

    def continued(self, seconds: Array) -> Array:
        """All the times that were read. If they had no dates, a long step back is a new day."""
        return seconds if self._first_day else _past_midnight(seconds)

    def midnight(self, date: str) -> float:
        """The start of a date; NaN if it cannot be read."""
        seconds = self.seconds(date, "00:00") if _DATED.match(date) else None
        return np.nan if seconds is None else seconds

    def seconds(self, date: str, time: str) -> float | None:
        """The date may stand before the time in its cell. None if they cannot be read."""
        time = time.upper()
        if dated := _DATED.match(time):
            date, time = dated[1], re.sub(r"^(\d\d)(\d\d)(\d\d)", r"\1:\2:\3", dated[2]) or "00:00"
        clock = _CLOCK.fullmatch(time.replace(",", "."))
        if not clock:
            return None
        hour, minute, second, sign, zone_hour, zone_minute = clock.groups("0")
        zone = int(sign + zone_hour) * 3600 + int(sign + zone_minute) * 60
        seconds = int(hour) * 3600 + int(minute) * 60 + float(second) - zone
        if not (dated := dated or _DATED.match(date)):
            self.unread_dates.add(date)
            return seconds
        parts = re.split(r"\D", re.sub(r"(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", dated[1]))
        year, month, day = map(int, parts[::-1] if "." in dated[1] else parts)
        try:
            days = datetime(year, month, day).toordinal()
        except ValueError:
            return None
        self._first_day = self._first_day or days + int(seconds // _DAY)
        return (days - self._first_day) * _DAY + seconds
