"""The implementation of `Setup.read` and `Setup.forcing`. All ranks call these together, and share any error."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from typing import Any

import numpy as np

from pyom.core.ocean import Ocean
from pyom.errors import Error
from pyom.io.netcdf4 import NETCDF_LOCK
from pyom.io.reading.forcing import Deferral, Forcing, RunForcing
from pyom.io.reading.regridding import Regridder
from pyom.io.reading.sources import find_sources
from pyom.io.reading.targets import Target
from pyom.io.reading.time_units import parse_origin
from pyom.io.reading.timeline import Timeline, dates_of
from pyom.io.reading.values import check_same_units
from pyom.jit.compile import Array
from pyom.time.calendars import CALENDARS, Calendar, in_months


def read(ocean: Ocean, given: Any, variable: str | None, target: Target, time: Any) -> Array:
    """Return one record of a source, or its field at a date, interpolated to the target's points."""
    request = _Request(ocean, given, variable, target)
    with request.together():
        records = [(file, n) for file in request.files for n in range(file.records)]
        if time is None and len(records) > 1:
            raise records[0][0].source.error(
                f"it has {len(records)} records, and read takes one. Choose it by its index, as in time=0, or by a "
                "date, as in time='1993-01-31'. For a time series, use self.forcing."
            )
        if not (time is None or (isinstance(time, Integral) and not isinstance(time, np.timedelta64))):
            return _at_date(request.files, time)
        if not -len(records) <= int(time or 0) < len(records):
            raise records[0][0].source.error(
                f"it has {len(records)} records, so time cannot be {time}. The first is 0."
            )
        file, record = records[int(time or 0)]
        return file.record(record)


def forcing(
    ocean: Ocean,
    given: Any,
    variable: str | None,
    target: Target,
    repeat: bool | None,
    defer: Deferral = lambda error: False,
) -> Callable[[float], Array]:
    """Return a function of model time that interpolates a source's records to the target's points."""
    request = _Request(ocean, given, variable, target)
    files = request.files
    with request.together():
        if sum(file.records for file in files) > 1:
            timeline = Timeline(files, [dates_of(file) for file in files], ocean.calendar, repeat)
            if len(timeline.records) > 1:
                timeline.check_gaps()
                return RunForcing(timeline, ocean, defer)
        constant = files[0].record(0)
        return lambda time: constant.copy()


def _at_date(files: list[Regridder], date: Any) -> Array:
    """Return the record that bears a date of the source's calendar, or else interpolate as a forcing would."""
    source, dates = files[0].source, [dates_of(file) for file in files]
    own = "proleptic_gregorian" if dates[0].moments is None else dates[0].moments[0].calendar
    try:
        if isinstance(date, float):
            raise ValueError("an index must be an integer")
        origin = parse_origin(str(getattr(date, "values", date)).strip().lower())
        months = in_months(origin.in_calendar(own))
        calendar = Calendar(own if own in CALENDARS else "gregorian", f"{max(1, origin.year):04}")
    except ValueError as error:
        raise source.error(f"time={date!r} is neither an index nor a date of its calendar ({error}).") from None
    for file, stamps in zip(files, dates, strict=True):
        for record in np.flatnonzero(abs(stamps.months - months) < 1e-7):
            return file.record(int(record))
    timeline, time = Timeline(files, dates, calendar, None), calendar.time_at(months)
    if len(timeline.records) == 1:
        if not timeline.is_near(time):
            source.warn("date", f"its one record is not of {date}, as {timeline.extent()}. Leave out `time` to use it.")
        return files[0].record(0)
    series = Forcing(timeline, calendar)
    if not series.covers(time):
        raise source.error(f"{timeline.extent()}, so it has nothing for time={date!r}.")
    timeline.warn_of_gap([timeline.bracket(time)[0]])
    return series(time)


class _Request:
    """The `files` of one call of `read` or `forcing`, and the warnings about them."""

    def __init__(self, ocean: Ocean, given: Any, variable: str | None, target: Target) -> None:
        self._ocean, self._warnings = ocean, _Warnings()
        self.files: list[Regridder] = []
        maps: dict[Any, Any] = {}
        with self.together():
            self.files = [
                Regridder(source, target, maps) for source in find_sources(given, variable, self._warnings.add)
            ]
            first = self.files[0]
            for file in self.files:
                if ("z" in file.dimensions) != ("z" in first.dimensions):
                    raise file.source.error(f"it and {first.source} must both have depth levels, or both have none.")
            check_same_units([file.source for file in self.files])
            has_zeros = first.has_land_as_zero()
        zeros_are_land = any(ocean.comm.allgather(has_zeros))
        with self.together():
            for file in self.files:
                file.window.zeros_are_land = zeros_are_land
            if zeros_are_land:
                message = "its exact zeros lie behind a jump, so they are taken for land."
                first.source.warn("zeros", f"{message} To confirm that, declare 0 as its `missing_value`.")
            has_values = target.may_lie_on_land or first.has_values()
        if not any(ocean.comm.allgather(has_values)):
            raise first.source.error("it does not cover the domain: all its values there are missing.")

    @contextmanager
    def together(self) -> Iterator[None]:
        """Hold the netCDF lock, close the files afterwards, and share any error and warning among the ranks."""
        problem, comm = None, self._ocean.comm
        self._warnings.pending = {}
        try:
            with NETCDF_LOCK:
                yield
        except Error as error:
            problem = str(error)
        finally:
            for file in self.files:
                file.source.close()
        comm.refuse_together(problem)
        for message in self._warnings.settle(comm.allgather(self._warnings.pending)):
            self._ocean.warn(message)


class _Warnings:
    """The warnings about one series, one for each topic. Those that arise in a run come from the rank that has them."""

    def __init__(self) -> None:
        self.pending: dict[str, str] | None = None
        self._topics: set[str] = set()

    def add(self, topic: str, message: str) -> None:
        if topic in self._topics:
            return
        self._topics.add(topic)
        if self.pending is None:
            warnings.warn(message, stacklevel=1)
        else:
            self.pending[topic] = message

    def settle(self, of_all_ranks: list[Any]) -> list[str]:
        """Stop collecting, and return the first message on each topic."""
        messages = {topic: message for pending in reversed(of_all_ranks) for topic, message in pending.items()}
        self.pending, self._topics = None, self._topics | set(messages)
        return list(messages.values())
