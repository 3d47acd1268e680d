"""Lengths of model time, as people write them."""

import math
import re
from datetime import timedelta
from numbers import Real

import numpy as np

from pyom.errors import Error

DAY = 86400.0

_DAYS_A_YEAR = {"360_day": 360, "noleap": 365, "365_day": 365}  # a Gregorian one has 365.2425 on average
_SECONDS = {
    1.0: ("", "s", "sec", "secs", "second", "seconds"),
    60.0: ("min", "mins", "minute", "minutes"),
    3600.0: ("h", "hr", "hrs", "hour", "hours"),
    DAY: ("d", "day", "days"),
    7 * DAY: ("w", "week", "weeks"),
}
_MONTHS = {1: ("mo", "mon", "month", "months"), 12: ("y", "yr", "yrs", "year", "years")}
_DURATION = re.compile(r"\s*\+?((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]*)\s*")

Duration = float | str


def seconds(duration: Duration, calendar: str = "360_day", what: str = "A duration") -> float:
    """Convert a number or a text such as "6h", "30d" or "100y" to seconds. Months and years have their mean length."""
    if isinstance(duration, timedelta | np.timedelta64):
        return seconds(float(np.timedelta64(duration) / np.timedelta64(1, "s")), calendar, what)
    if isinstance(duration, Real) and not isinstance(duration, bool) and 0 <= float(duration) < math.inf:
        return float(duration)
    length = _amount(duration, _SECONDS)
    if length is None and (count := months(duration)) is not None:
        length = count * (_year(calendar) / 12)
    if length is None or math.isinf(length):
        raise Error(
            f"{what} cannot be {duration!r}. Give seconds, not negative, or a number with s, min, h, d, w, mo or y."
        )
    return length


def months(duration: Duration) -> float | None:
    """The months in a duration that is written in months or years, and None for any other duration."""
    return _amount(duration, _MONTHS)


def _amount(duration: Duration, units: dict[float, tuple[str, ...]] | dict[int, tuple[str, ...]]) -> float | None:
    match = _DURATION.fullmatch(duration.lower()) if isinstance(duration, str) else None
    return next((float(match[1]) * size for size, names in units.items() if match and match[2] in names), None)


def _year(calendar: str) -> float:
    return _DAYS_A_YEAR.get(calendar, 365.2425) * DAY


def describe(time: float, calendar: str = "360_day") -> str:
    """Format a time in the largest unit that suits it."""
    for unit, length in (("y", _year(calendar)), ("d", DAY), ("h", 3600.0)):
        if abs(time) >= length:
            return f"{time / length:.6g} {unit}"
    return f"{time:.6g} s"
