"""Conversion between model time and calendar dates.

A date is handled as a number of months since January of the year 0. Each of the first 27 days counts 1/30, and the rest
of the month shares the last tenth. That number means the same in every calendar, so it carries data between them.
"""

import math
import re
from datetime import timedelta
from typing import Any

import cftime
import numpy as np

from pyom.errors import Error
from pyom.time.clock import Clock
from pyom.time.durations import DAY, Duration, months, seconds

# The names that the setting takes, and what the CF conventions call each. The Gregorian rules hold before 1582 too.
CALENDARS = {"360_day": "360_day", "noleap": "noleap", "365_day": "noleap"} | dict.fromkeys(
    ("gregorian", "standard", "proleptic_gregorian"), "proleptic_gregorian"
)

_CYCLE_MONTHS = 4800  # each calendar repeats after 400 years
_CYCLE_DAYS = {"360_day": 144000, "noleap": 146000, "proleptic_gregorian": 146097}
_COMMON_DAYS = 27  # that end before every month does
_DATE = re.compile(r"(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d))?)?)?)?")


class Calendar:
    """A calendar in which model time is 0 at `start_date`."""

    def __init__(self, name: str, start_date: str) -> None:
        self.name = CALENDARS[name]
        self.start = _parsed(start_date, self.name)
        self._latest_months = 0.0, in_months(self.start)

    def date(self, time: float) -> Any:
        return self.start + timedelta(seconds=float(time))

    def time_until(self, end: Any) -> float:
        """The model time at a date, or after a duration from the start."""
        if not is_date(end):
            return self.length(end)
        time = (_parsed(str(end).strip(), self.name, "until") - self.start).total_seconds()
        if time < 0:
            raise Error(f"until = {end} lies before start_date = {self.start}. Give a later date.")
        return time

    def months_at(self, time: float) -> float:
        if time != self._latest_months[0]:  # every forcing of a step asks for the same time
            self._latest_months = time, in_months(self.date(time))
        return self._latest_months[1]

    def time_at(self, date: float) -> float:
        """The model time of a date in months, rounded to the millisecond to undo the rounding of the fraction."""
        first = self._first_of(math.floor(date))
        days = np.interp(30 * (date % 1), (0, _COMMON_DAYS, 30), (0, _COMMON_DAYS, first.daysinmonth))
        return (first - self.start).total_seconds() + round(float(days) * DAY, 3)

    def length(self, duration: Duration) -> float:
        """The seconds in a duration from the start. Whole months end on the start's day of the month, or the last."""
        if not (count := self._whole_months(duration)):
            return seconds(duration, self.name)
        date, (cycles, count) = self.start, divmod(count, _CYCLE_MONTHS)  # cftime overflows at a few million years
        first = self._first_of(12 * date.year + date.month - 1 + count)
        end = date.replace(year=first.year, month=first.month, day=min(date.day, first.daysinmonth))
        return (end - date).total_seconds() + cycles * _CYCLE_DAYS[self.name] * DAY

    def time_before(self, time: float, duration: Duration) -> float:
        """The model time that lies a duration before another. Whole months follow the calendar, as in `length`."""
        count, past = self._whole_months(duration), self._months_past(time)
        if not 0 < count <= past:
            return time - seconds(duration, self.name)
        return time - (self.length(f"{past}mo") - self.length(f"{past - count}mo"))

    def is_due(self, clock: Clock, interval: Duration, itt: int) -> bool:
        """Whether the step that ends at `itt` reaches a multiple of the interval."""
        if not (count := self._whole_months(interval)):
            return clock.is_due(seconds(interval, self.name), itt)
        return self._months_past(clock.time_at(itt)) // count > self._months_past(clock.time_at(itt - 1)) // count

    def _whole_months(self, duration: Duration) -> int:
        """Count the whole months in a duration, or return 0 if it has a fixed length or a fraction of a month."""
        count = 0.0 if self.name == "360_day" else months(duration) or 0.0
        return int(count) if count.is_integer() else 0

    def _months_past(self, time: float) -> int:
        date = self.date(time)
        count = 12 * (date.year - self.start.year) + date.month - self.start.month
        return count - (time + 1e-6 < self.length(f"{count}mo"))

    def _first_of(self, month: int) -> Any:
        return cftime.datetime(month // 12, month % 12 + 1, 1, calendar=self.name, has_year_zero=True)


def is_date(value: Any) -> bool:
    """Whether a value is a date, or a text that begins like one. A bare number is a duration."""
    return not isinstance(value, timedelta) and bool(re.match(r"\s*\d+-\d", str(value)))


def in_months(date: Any) -> float:
    """Convert a cftime date of any calendar to months since January of the year 0."""
    days = date.day - 1 + time_of_day(date)
    if days > _COMMON_DAYS:
        days = _COMMON_DAYS + (days - _COMMON_DAYS) * (30 - _COMMON_DAYS) / (date.daysinmonth - _COMMON_DAYS)
    return 12 * date.year + date.month - 1 + days / 30


def time_of_day(date: Any) -> float:
    """The time since midnight, in days."""
    return (3600 * date.hour + 60 * date.minute + date.second + 1e-6 * date.microsecond) / DAY


def _parsed(text: str, calendar: str, what: str = "start_date") -> Any:
    match = _DATE.fullmatch(text)
    if not match or int(match[1]) == 0:
        raise Error(f"{what} cannot be {text!r}. Write it as 1993-01-31 or 1993-01-31 12:00, from the year 0001 on.")
    numbers = [int(part or default) for part, default in zip(match.groups(), (1, 1, 1, 0, 0, 0), strict=True)]
    try:
        return cftime.datetime(*numbers, calendar=calendar, has_year_zero=True)
    except ValueError:
        raise Error(f"{what} cannot be {text!r}: the calendar {calendar} has no such day or time.") from None
