"""Lengths of model time, as people write them."""

import math
import re
from numbers import Real

from pyom.errors import Error

DAY = 86400.0
DAYS_A_YEAR = {"360_day": 360, "noleap": 365}

_UNITS = {
    1.0: ("", "s", "sec", "second", "seconds"),
    60.0: ("min", "minute", "minutes"),
    3600.0: ("h", "hr", "hour", "hours"),
    DAY: ("d", "day", "days"),
}
_YEARS = ("y", "yr", "year", "years")
_DURATION = re.compile(r"\s*((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*([a-z]*)\s*")

Duration = float | str


def seconds(duration: Duration, calendar: str = "360_day", what: str = "A duration") -> float:
    """Seconds, from a number of them or from a text such as "6h", "30d" or "100y"."""
    if isinstance(duration, Real) and not isinstance(duration, bool) and 0 <= float(duration) < math.inf:
        return float(duration)
    match = _DURATION.fullmatch(duration.lower()) if isinstance(duration, str) else None
    for length, names in {**_UNITS, DAYS_A_YEAR[calendar] * DAY: _YEARS}.items():
        if match and match[2] in names and math.isfinite(float(match[1])):
            return float(match[1]) * length
    raise Error(f"{what} cannot be {duration!r}. Give seconds, not negative, or a number with s, min, h, d or y.")


def describe(time: float, calendar: str = "360_day") -> str:
    """A time in the largest unit that suits it."""
    for unit, length in (("y", DAYS_A_YEAR[calendar] * DAY), ("d", DAY), ("h", 3600.0)):
        if time >= length:
            return f"{time / length:.6g} {unit}"
    return f"{time:.6g} s"
