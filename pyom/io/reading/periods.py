"""The period that each record stands for, where its file gives no time bounds."""

import re
from datetime import timedelta
from typing import NamedTuple

import numpy as np
import xarray

from pyom.io.reading.dates import Dates, at_moments
from pyom.io.reading.dimensions import Dimension
from pyom.io.reading.sources import Source, text
from pyom.jit.compile import Array
from pyom.time.durations import DAY

# What a record can be. A MEAN may be dated anywhere in its period, the other two at its start and at its end.
INSTANT, MEAN, MEAN_AFTER, MEAN_BEFORE = "instant", "mean", "mean after", "mean before"

# The sums and mean rates of ERA5, whose files from before 2024 do not say what they are.
_ERA5_SUMS = re.compile(
    r"tp|cp|lsp|sf|e|s?s?ro|s[st]rd?c?|fdir|s[sl]hf|[en][ws]ss|m(tpr|sr|er|ror|[en]tss|s[dn]\w+rf|s[sl]hf)"
)
_CURE = "Give it time bounds, or the attribute cell_methods = 'time: mean' or 'time: point'."


class Series(NamedTuple):
    """What the dates of all files show together: the usual spacing in days, and whether it is a month or a year."""

    spacing: float
    months: int


def describe_series(months: Array, days: Array) -> Series:
    months, days = np.unique(months), np.unique(days)
    spacing = float(np.median(np.diff(days))) if len(days) > 1 else 0.0
    for count, (shortest, longest) in {1: (28, 31), 12: (360, 366)}.items():
        if shortest <= spacing <= longest and np.median(abs(np.diff(months) - count)) < 0.09:
            return Series(spacing, count if np.diff(months // count).all() else 0)
    return Series(spacing, 0)


def statistic(source: Source, time: Dimension) -> str:
    """Return what the attributes say that the records are, or "" if they are silent."""
    variable, axis = source.variable, _axis(time)
    step_type, label = text(variable, "GRIB_stepType"), text(variable, "statistic")
    names = rf"\w*time\w*|t|{re.escape(time.name.lower())}"
    method = re.search(rf"\b(?:{names}) ?: ?(?:\w+ ?: ?)*(\w+)", text(variable, "cell_methods"))
    operation = method[1] if method else text(variable, "online_operation")
    if step_type in ("avgua", "avgad", "avgid", "avgas", "avgfc") or text(axis, "time_shift"):
        return MEAN_AFTER  # ERA5's monthly and daily statistics
    if operation in ("point", "instant") or label.startswith(("individual", "instant")):
        return INSTANT
    if step_type in ("accum", "avg", "max", "min") and not method:
        return MEAN_BEFORE
    if text(axis, "avg_period") or text(variable, "avg_period") or re.search("mean|average", label):
        return MEAN_AFTER
    if operation:
        return MEAN
    is_old_era5 = (text(axis, "units") or str(axis.encoding.get("units"))).startswith("hours since 1900-01-01")
    if is_old_era5 and _ERA5_SUMS.fullmatch(source.name):
        return MEAN_BEFORE
    return INSTANT if step_type == "instant" or "pyom_version" in source.dataset.attrs else ""


def _axis(time: Dimension) -> xarray.Variable:
    return xarray.Variable((), 0) if time.coordinate is None else time.coordinate


def find_periods(source: Source, time: Dimension, dates: Dates, series: Series) -> Array:
    """Return the starts and the ends of a source's records, which are equal for instants. Warn of a guess."""
    kind, instants = statistic(source, time), np.array([dates.months, dates.months])
    if dates.bounds is not None:
        return dates.bounds
    if dates.has_lost_bounds and kind != INSTANT:
        source.warn(
            "bounds", "it has lost its time bounds, so each record is used at its date. Pass the whole Dataset."
        )
        return instants
    if kind == INSTANT:
        return instants
    if series.months:
        return _calendar_periods(source, dates, series.months, kind)
    if not kind or dates.moments is None:
        return instants
    seconds = _averaging_period(source, time, series)
    if kind == MEAN_BEFORE and (text(source.variable, "GRIB_stepType") or abs(24 * series.spacing - 1) < 1e-3):
        return _shifted(dates, -3600, 0)
    if abs(series.spacing - 1) < 1e-3 and seconds in (0, DAY) and kind != MEAN_BEFORE:
        midnights = [date.replace(hour=0, minute=0, second=0, microsecond=0) for date in dates.moments]
        return _shifted(at_moments(midnights), 0, DAY)
    if seconds:
        return _shifted(dates, 0, seconds)
    if 0 < series.spacing < 1 and np.allclose((dates.days / series.spacing + 0.5) % 1, 0.5, atol=0.01):
        source.warn(
            "means", "its means are used at their dates, which may be their starts or ends. Give it time bounds."
        )
    return instants


def _calendar_periods(source: Source, dates: Dates, count: int, kind: str) -> Array:
    """Place monthly or annual means in the month or year of their date."""
    if kind:
        firsts = count * np.floor(dates.months / count)
        return np.array([firsts, firsts + count])
    if dates.moments is None:
        is_at_an_end = all(abs(dates.months % 1 - 0.5) > 0.46)
    else:
        is_at_an_end = all(date.day in (1, date.daysinmonth) for date in dates.moments)
    if count == 1 and is_at_an_end:
        message = "its monthly records are used at their dates, half a month off if they are means of those months."
        source.warn("means", f"{message} {_CURE}")
    return np.array([dates.months, dates.months])


def _averaging_period(source: Source, time: Dimension, series: Series) -> float:
    """Return NOAA's `avg_period` in seconds, or 0 if there is none or it counts the years of a long-term mean."""
    period = text(_axis(time), "avg_period") or text(source.variable, "avg_period")
    match = re.fullmatch(r"0+-0+-(\d+)(?: (\d+):(\d+):(\d+))?", period)
    if not match:
        return 0
    seconds = sum(int(n or 0) * size for n, size in zip(match.groups(), (DAY, 3600, 60, 1), strict=True))
    return seconds if seconds < 1.5 * DAY * series.spacing else 0


def _shifted(dates: Dates, *seconds: float) -> Array:
    return np.array([at_moments(np.array(dates.moments) + timedelta(seconds=shift)).months for shift in seconds])
