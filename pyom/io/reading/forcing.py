"""Time-dependent forcing, interpolated linearly between the records of a time series."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from pyom.core.ocean import Ocean
from pyom.errors import Error
from pyom.io.reading.angles import angle_between
from pyom.io.reading.timeline import Timeline
from pyom.jit.compile import Array
from pyom.time.calendars import Calendar
from pyom.time.durations import seconds

_SMALL_RECORD = 1e5  # twelve records with fewer values than this are cached; of larger ones, only the two in use

# Takes the error that a series begins too late, and tells whether a restart lets the set-up go on regardless.
Deferral = Callable[[Error], bool]


class Forcing:
    """A field as a function of model time, interpolated linearly between records.

    Records are read when first needed. The result depends only on the time, and not on earlier calls.
    """

    def __init__(self, timeline: Timeline, calendar: Calendar) -> None:
        self.timeline, self._calendar = timeline, calendar
        self._file = timeline.records[0][0]  # the one that was read last, and stays open
        self._first, self._last = timeline.limits()
        self._cache: dict[int, Array] = {}

    def __call__(self, time: Any) -> Array:
        time = _as_seconds(time, self._calendar)
        if not self.covers(time):
            raise self._out_of_range(time)
        earlier, later, weight = self.timeline.bracket(time)
        if weight in (0.0, 1.0) or self._file.is_classes:
            return self._record(later if weight >= 0.5 else earlier).copy()
        if self._file.full_turn:
            return angle_between(self._record(earlier), self._record(later), weight, self._file.full_turn)
        return (1 - weight) * self._record(earlier) + weight * self._record(later)

    def covers(self, time: float) -> bool:
        return self._first - 1e-3 <= time <= self._last + 1e-3

    def _out_of_range(self, time: float) -> Error:
        return self._file.source.error(
            f"{self.timeline.extent()}, and the model is at {self._calendar.date(time)}. Add records, change "
            "settings.start_date, or pass repeat=True for a series of whole years."
        )

    def _record(self, n: int) -> Array:
        file, record = self.timeline.records[n]
        if n not in self._cache and file is not self._file:
            self._file.source.close()
            self._file = file
        values = self._cache[n] = self._cache.pop(n) if n in self._cache else file.record(record)
        if len(self._cache) > (12 if values.size < _SMALL_RECORD else 2):
            del self._cache[next(iter(self._cache))]
        return values


class RunForcing(Forcing):
    """A forcing that may begin at the restart from which the run continues, and that warns if it ends too early."""

    def __init__(self, timeline: Timeline, ocean: Ocean, defer: Deferral) -> None:
        super().__init__(timeline, ocean.calendar)
        self._ocean, self._defer = ocean, defer

    def __call__(self, time: Any) -> Array:
        ocean, time, source = self._ocean, _as_seconds(time, self._calendar), self.timeline.records[0][0].source
        if time < self._first and not self.covers(time) and self._defer(self._out_of_range(time)):
            ocean.warn(
                f"Check {source}: {self.timeline.extent()}, so its first record stands in for the initial conditions. "
                "That matters only for fields that the restart does not hold: set those in set_forcing."
            )
            time = self._first
        field, end = super().__call__(time), ocean.end_of_run
        if end is not None and not self.covers(end - ocean.dt) and time == ocean.clock.time + ocean.lead:
            ocean.warn(
                f"Check {source}: {self.timeline.extent()}, so the run will stop there with a restart, short of "
                f"{self._calendar.date(end)}. Add records, and run again to continue."
            )
        return field


def _as_seconds(time: Any, calendar: Calendar) -> float:
    """Return a model time that is given in seconds, or as a duration from the start such as "30d"."""
    if isinstance(time, str):
        seconds(time, what="The time of a forcing")
        return calendar.length(time)
    number = time.item() if getattr(time, "size", 0) == 1 and time.dtype.kind in "fiu" else time
    is_number = isinstance(number, Real) and not hasattr(number, "dtype") and math.isfinite(number)
    return float(number) if is_number else seconds(number, what="The time of a forcing")
