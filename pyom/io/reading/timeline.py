"""The records of a time series in chronological order, on the model's time axis."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.ndimage import median_filter

from pyom.io.reading.dates import Dates, find_dates
from pyom.io.reading.periods import INSTANT, MEAN_AFTER, describe_series, find_periods, statistic
from pyom.io.reading.regridding import Regridder
from pyom.jit.compile import Array
from pyom.time.calendars import Calendar
from pyom.time.durations import DAY

_GAP_FACTOR = 1.6  # an interval this many times the usual one means that a record is missing

Record = tuple[Regridder, int]


def dates_of(file: Regridder) -> Dates:
    """Decode a file's dates, and close it again."""
    try:
        return find_dates(file.source, file.dimensions.get("t"), file.records)
    finally:
        file.source.close()


class Timeline:
    """The `records` of one or more files in chronological order, with the period that each represents."""

    def __init__(
        self, files: Sequence[Regridder], dates: Sequence[Dates], calendar: Calendar, repeat: bool | None
    ) -> None:
        self._calendar, self._source = calendar, files[0].source
        records = [(file, n) for file in files for n in range(file.records)]
        stamps, days = np.hstack([d.months for d in dates]), np.hstack([d.days for d in dates])
        distinct = self._distinct(records, stamps, days)
        middles = np.hstack([d.months if d.bounds is None else d.bounds.mean(axis=0) for d in dates])[distinct]
        is_marked = all(d.is_climatology for d in dates)
        self.repeats = (is_marked or self._is_climatology(middles)) if repeat is None else repeat
        self.series, self._cycle = describe_series(stamps, days), dates[0].cycle * DAY * self.repeats
        kind = statistic(self._source, files[0].dimensions["t"])
        if self.repeats and _is_twelve_months(middles) and kind != INSTANT and not self._cycle:
            spans = _first_days(middles, may_be_ends=kind != MEAN_AFTER)[:, None] + [0, 1]
            days = 30 * spans[:, 0]
        else:
            pairs = zip(files, dates, strict=True)
            parts = [find_periods(file.source, file.dimensions["t"], own, self.series) for file, own in pairs]
            spans, days = np.hstack(parts).T[distinct], days[distinct]
        order = np.argsort(spans.sum(axis=1), kind="stable")
        self.records, self._spans, self._days = [records[n] for n in distinct[order]], spans[order], days[order]
        self._length = np.ptp(spans.sum(axis=1)) / 2
        self._period = 12 * (math.floor(self._length / 12 + 1e-6) + 1)
        self._times = lru_cache(3)(self._times_in_cycle)
        self._warn_of_squeezing(dates)

    def _distinct(self, records: list[Record], stamps: Array, days: Array) -> Any:
        """Return the indices of the records that count. One that repeats another's date must have its values too."""
        order = np.argsort(days, kind="stable")
        is_repeated = np.diff(days[order], prepend=-np.inf) < 1e-8
        for n in np.flatnonzero(is_repeated):
            (first, i), (second, j) = records[order[n - 1]], records[order[n]]
            is_equal = np.allclose(first.record(i), second.record(j), rtol=1e-6, atol=0, equal_nan=True)
            first.source.close()
            if not is_equal:
                raise second.source.error(
                    f"the series has two records for {self._date(stamps[order[n]])}, and they differ. Drop one of them."
                )
        return order[~is_repeated]

    def _is_climatology(self, months: Array) -> bool:
        """Guess from the dates alone whether a series is a climatology.

        A climatology is one full year dated in the year 0 or 1, or twelve months of any year if the model has no start
        date.
        """
        if _is_twelve_months(months):
            return months.max() <= 24 or self._calendar.start.year == 1
        is_early = len(months) > 1 and months.max() <= 24
        return bool(is_early and 0 < 12 - np.ptp(months) < _GAP_FACTOR * np.median(np.diff(np.sort(months))))

    def _warn_of_squeezing(self, dates: Sequence[Dates]) -> None:
        """Warn if the ends of months are scaled to another calendar in a series that resolves the day."""
        if not 0 < self.series.spacing < 0.99 or self._cycle:
            return
        moments = (date for d in dates if d.moments is not None for date in d.moments if date.day > 27)
        for month, length in {(12 * date.year + date.month - 1, date.daysinmonth) for date in moments}:
            if self._calendar.time_at(month + 1) - self._calendar.time_at(month) != length * DAY:
                message = f"the calendar {self._calendar.name} squeezes or stretches the last days of its months"
                self._source.warn(
                    "calendar", f"{message}, and with them the daily cycle. Set settings.calendar to its own."
                )
                return

    def check_gaps(self) -> None:
        """Refuse a gap between files or at the turn of a cycle, and warn of one inside a file."""
        intervals = np.diff(self._days)
        in_one_file = np.array([a is b for (a, _), (b, _) in pairwise(self.records)])
        usual_interval = intervals[in_one_file].max() if in_one_file.any() else intervals.min()
        firsts = self._spans[:, 0]
        for n in np.flatnonzero(intervals > _GAP_FACTOR * usual_interval)[:1]:
            raise self.records[n + 1][0].source.error(f"the series has a gap before it, after {self._date(firsts[n])}.")
        if self.repeats and not self._cycle and 30 * (self._period - self._length) > _GAP_FACTOR * usual_interval:
            first, last = self._date(firsts[0]), self._date(firsts[-1])
            raise self._source.error(f"it cannot repeat, since {first} to {last} are not whole years.")
        self.warn_of_gap(range(len(intervals)))

    def warn_of_gap(self, after: Sequence[int]) -> None:
        """Warn if one of these records is followed by a much longer interval than those around it."""
        intervals, firsts = np.diff(self._days), self._spans[:, 0]
        usual = median_filter(intervals, 7, mode="reflect") if len(intervals) > 2 else 4 * intervals.min()
        for n in np.intersect1d(np.flatnonzero(intervals > _GAP_FACTOR * usual), after)[:1]:
            gap = f"the series has a gap from {self._date(firsts[n])} to {self._date(firsts[n + 1])}"
            self.records[n][0].source.warn("gap", f"{gap}, which is bridged linearly. Add the missing records.")

    def is_near(self, time: float) -> bool:
        """Return whether a time lies within the records' periods, or a day beyond."""
        first, last = map(self._calendar.time_at, (self._spans.min(), self._spans.max()))
        return self.repeats or first - DAY < time < last + DAY

    def _date(self, months: float) -> str:
        return str(self._calendar.date(self._calendar.time_at(months)))

    def _times_in_cycle(self, cycle: int) -> list[float]:
        """Return the model times of the records' midpoints in one cycle, and the next cycle's first if they repeat."""
        if self._cycle:
            offsets = np.append((self._days - self._days[0]) * DAY, self._cycle).round(3)
            return (self._calendar.time_at(self._spans[0].mean()) + cycle * self._cycle + offsets).tolist()
        spans = np.vstack([self._spans, self._spans[0] + self._period]) if self.repeats else self._spans
        return [sum(map(self._calendar.time_at, span)) / 2 for span in spans + cycle * self._period]

    def limits(self) -> tuple[float, float]:
        """Return the first and last model times that the series covers. The outer records hold for one more spacing."""
        if self.repeats:
            return -math.inf, math.inf
        times, (begin, end) = self._times(0), map(self._calendar.time_at, (self._spans.min(), self._spans.max()))
        return min(begin, 2 * times[0] - times[1]), max(end, 2 * times[-1] - times[-2])

    def bracket(self, time: float) -> tuple[int, int, float]:
        """Return the records before and after a model time, and the interpolation weight of the later one."""
        if self._cycle:
            cycle = math.floor((time - self._times(0)[0]) / self._cycle)
        else:
            cycle = int((self._calendar.months_at(time) - self._spans[0, 0]) // self._period) if self.repeats else 0
        times = self._times(cycle - 1 if self.repeats and time < self._times(cycle)[0] else cycle)
        n = bisect_right(times, time, 1, len(times) - 1) - 1
        weight = (time - times[n]) / (times[n + 1] - times[n])
        return n, (n + 1) % len(self.records), min(1.0, max(0.0, weight))

    def extent(self) -> str:
        return f"the series runs from {self._date(self._spans.min())} to {self._date(self._spans.max())}"


def _is_twelve_months(months: Array) -> bool:
    return len(months) == 12 and np.array_equal(np.diff(np.sort(np.floor(months))), np.ones(11))


def _first_days(months: Array, may_be_ends: bool) -> Array:
    """Return the start of the month that each of twelve monthly records represents.

    Dates from 1 February to 1 January are taken to be the ends of the months, or month numbers counted from 1.
    """
    are_month_ends = may_be_ends and not np.any(months % 1) and months.min() % 12 == 1
    return np.floor(months) - are_month_ends
