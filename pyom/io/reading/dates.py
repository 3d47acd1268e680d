"""The dates of the input records, in months since January of the year 0 (see `pyom.time.calendars`)."""

import re
import warnings
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import cftime
import numpy as np
import xarray

from pyom.io.reading.dimensions import Dimension, holds_dates, is_reference_time
from pyom.io.reading.sources import Source, attribute, numbers, text
from pyom.io.reading.time_units import Origin, parse_calendar, parse_origin, parse_step
from pyom.io.reading.units import DURATION, size_of
from pyom.io.reading.values import unpacked
from pyom.jit.compile import Array
from pyom.time.calendars import in_months, time_of_day
from pyom.time.durations import DAY

_SINCE = re.compile(r"(.+?) (?:since|after|from) (.+)")
_DIGITS = {"day as %y%m%d.%f": 1, "month as %y%m.%f": 100, "year as %y.%f": 10000}  # CDO's units; factor to a day
_SEASONS = {"djf": 11, "mam": 2, "jja": 5, "son": 8}  # the first month of each, counted from 0
_YEARS = {360: "360_day", 365: "noleap", 366: "all_leap"}
_YEAR_ONE = Origin(1, 1, 1, 0.0)


@dataclass
class Dates:
    """The dates of a source's records.

    `days` counts days in the source's own calendar, and so gives the spacing. `moments` holds cftime dates, unless the
    source counts in months. `bounds` has a row for the starts of the records and one for their ends, where those are
    known. `cycle` is the period in days of a series that repeats after something other than whole years.
    """

    months: Array
    days: Array
    moments: Any = None
    bounds: Array | None = None
    is_climatology: bool = False
    has_lost_bounds: bool = False
    cycle: float = 0.0


def find_dates(source: Source, time: Dimension | None, records: int) -> Dates:
    """Decode the dates of a source's records from its time coordinate and time bounds."""
    if time is None:
        raise source.error("it has no time coordinate, so it cannot be part of a time series.")
    axis = xarray.Variable("month", np.arange(records)) if time.coordinate is None else time.coordinate
    try:
        with warnings.catch_warnings(action="ignore"):  # cftime warns of years before 1
            return _dated(source, time, axis) if _has_origin(axis) else _numbered(source, time.name, axis)
    except (ValueError, OverflowError, TypeError) as error:
        raise source.error(f"its time in {text(axis, 'units')!r} cannot be understood ({error}).") from None


def _has_origin(axis: xarray.Variable) -> bool:
    units = text(axis, "units")
    return bool(holds_dates(axis) or _SINCE.fullmatch(units) or units in _DIGITS or text(axis, "time_origin"))


def _dated(source: Source, time: Dimension, axis: xarray.Variable) -> Dates:
    dates = _decoded(axis, axis)
    _check_precision(source, axis)
    if is_reference_time(time) and (lead := _lead_time(source, axis)) is not None:
        return at_moments(dates.moments + lead * timedelta(seconds=1))
    marks = ("climatology", "climatology_bounds", "modulo", "cycle_length")
    if any(attribute(axis, name) is not None for name in marks):
        return replace(dates, is_climatology=True, cycle=_odd_cycle(axis))
    name = attribute(axis, "bounds") or axis.encoding.get("bounds")
    if (bounds := _bounds(source, axis, name)) is not None:
        begins, ends = bounds = np.sort(bounds, axis=0)
        is_in_turn = np.all(np.sort(ends)[:-1] <= np.sort(begins)[1:] + 1e-6)  # the bounds of a climatology overlap
        return replace(dates, bounds=bounds if is_in_turn else None)
    if text(axis, "units").startswith("month") and np.all(dates.months % 1 == 0.5):
        return replace(dates, bounds=dates.months + np.array([[-0.5], [0.5]]))
    middles = [v for n, v in source.other_variables.items() if re.fullmatch(r"time_(mid|cent)\w*", str(n))]
    if name and middles and middles[0].dims == axis.dims:
        middle = _decoded(middles[0], middles[0]).months
        return replace(dates, bounds=np.array([middle, middle]))
    return replace(dates, has_lost_bounds=bool(name))


def _bounds(source: Source, axis: xarray.Variable, name: str | None) -> Array | None:
    """Return the bounds that the axis names, or else those that FMS writes."""
    variables = source.other_variables
    if name in variables and variables[name].size == 2 * axis.size:
        return _decoded(variables[name].transpose(*axis.dims, ...), axis).months.reshape(-1, 2).T
    pair = [variables[n] for n in ("average_T1", "average_T2") if n in variables and variables[n].dims == axis.dims]
    return np.array([_decoded(v, axis).months for v in pair]) if len(pair) == 2 else None


def _lead_time(source: Source, axis: xarray.Variable) -> Any:
    """Return the seconds from the start of a forecast to the time for which it holds."""
    for name, variable in source.other_variables.items():
        is_lead = name in ("step", "leadtime") or text(variable, "standard_name") == "forecast_period"
        if is_lead and (variable.size == 1 or variable.dims == axis.dims):
            if variable.dtype.kind == "m":
                return variable.values.ravel() / np.timedelta64(1, "s")
            if seconds := size_of(text(variable, "units"), DURATION):
                return unpacked(variable).ravel() * seconds
    return None


def _check_precision(source: Source, axis: xarray.Variable) -> None:
    if np.dtype(axis.encoding.get("dtype", axis.dtype)) != np.float32 or axis.size < 2:
        return
    cure = "Compute the times anew in double precision, and assign them with xarray."
    stored = axis.values if axis.dtype.kind == "f" else None
    if stored is not None and np.spacing(abs(stored).max()) < 0.1 * np.ptp(stored) / (axis.size - 1):
        return
    if len(set(axis.values.tolist())) < axis.size:
        raise source.error(f"single precision (float32) has merged some of its dates. {cure}")
    if stored is not None and len(np.unique(np.diff(stored))) > 1:
        source.warn("precision", f"single precision (float32) has made its dates uneven. {cure}")


def _decoded(values: xarray.Variable, axis: xarray.Variable) -> Dates:
    """Decode values that have the units and the calendar of an axis."""
    if values.dtype.kind == "M":
        seconds = (values.values.ravel() - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        return _counted(seconds, "seconds", Origin(1970, 1, 1, 0.0), "proleptic_gregorian")
    if holds_dates(values):
        return at_moments(np.array([_as_cftime(date) for date in values.values.ravel()]))
    counts, units = _counts(values, axis)
    calendar = parse_calendar(text(axis, "calendar") or text(axis, "calendar_type"))
    if units in _DIGITS:
        return _spelt_out(counts, _DIGITS[units], calendar)
    step, origin = since.groups() if (since := _SINCE.fullmatch(units)) else (units, text(axis, "time_origin"))
    return _counted(counts, step, parse_origin(origin), calendar)


def _counts(values: xarray.Variable, axis: xarray.Variable) -> tuple[Array, str]:
    """Return the numbers of a time variable with their units. Xarray may have turned them into durations."""
    if values.dtype.kind == "m":
        return values.values.ravel() / np.timedelta64(1, "D"), "days"
    return unpacked(values).ravel(), text(axis, "units")


def _as_cftime(date: Any) -> Any:
    if isinstance(date, cftime.datetime):
        return date
    return parse_origin(date.isoformat().lower()).in_calendar("proleptic_gregorian")


def _counted(counts: Array, step: str, origin: Origin, calendar: str) -> Dates:
    if np.isnan(counts).any():
        raise ValueError("some dates are missing")
    unit, factor = parse_step(step)
    if unit == "months":
        months = 12 * origin.year + origin.month - 1 + (origin.day - 1 + origin.seconds / DAY) / 30 + counts * factor
        return Dates(months, 30 * months)
    start = origin._replace(seconds=0.0).in_calendar(calendar)
    since = f"{unit} since {origin.year}-{origin.month}-{origin.day}"
    moments = cftime.num2date(counts * factor, since, start.calendar, has_year_zero=start.has_year_zero)
    return at_moments(moments + timedelta(seconds=origin.seconds))


def _spelt_out(digits: Array, factor: int, calendar: str) -> Dates:
    """Decode dates such as 19930131.5. In one without a day, the fraction is of the month or the year."""
    whole = np.floor(digits).astype(int) * factor
    if factor == 1:
        origins = (
            Origin(n // 10000, n // 100 % 100, n % 100, round(f * DAY)) for n, f in zip(whole, digits % 1, strict=True)
        )
        return at_moments(np.array([origin.in_calendar(calendar) for origin in origins]))
    months = 12.0 * digits if factor > 100 else 12 * (whole // 10000) + whole // 100 % 100 - 1 + digits % 1
    return Dates(months, 30 * months)


def at_moments(moments: Any) -> Dates:
    """Return the dates of a sequence of cftime dates."""
    months, days = np.transpose([(in_months(date), date.toordinal() + time_of_day(date)) for date in moments])
    return Dates(months, days, moments)


def _cycle_in_days(axis: xarray.Variable) -> tuple[float, int]:
    """Return ROMS's `cycle_length` in days, and the number of years in it, which is 0 unless they are whole."""
    unit = re.split(" since ", text(axis, "units") or str(axis.encoding.get("units", "days")))[0]
    days = sum(numbers(axis, "cycle_length")[:1]) * (size_of(unit, DURATION) or DAY) / DAY
    years = round(days / 365)
    return days, years if 360 * years <= days <= 366 * years else 0


def _odd_cycle(axis: xarray.Variable) -> float:
    """Return the days in a cycle that is not of whole years, or else 0."""
    days, years = _cycle_in_days(axis)
    return 0.0 if years else days


def _numbered(source: Source, name: str, axis: xarray.Variable) -> Dates:
    """Return the dates of records that count the days of a cycle, or months, seasons, days of the year or years."""
    kind = name.lower().replace("_", "")
    if kind == "season" and set(labels := [str(label).lower() for label in axis.values.ravel()]) <= _SEASONS.keys():
        return _whole_months(np.array([_SEASONS[label] for label in labels]), 3)
    if axis.dtype.kind in "fium":
        counts, units = _counts(axis, axis)
        if _cycle_in_days(axis)[0]:
            return _days_of_cycle(counts * (size_of(units, DURATION) or DAY) / DAY, axis)
        if kind == "dayofyear" and np.isin(counts, range(1, 367)).all():
            return _days_of_year(counts)
        if kind == "year" and np.all(counts % 1 == 0) and units in ("", "year", "years"):
            return replace(_whole_months(12 * counts, 12), is_climatology=False)
        if units in ("", "1", "month", "months"):
            if len(counts) == 12 and 0 <= (first := counts.min()) <= 1 and np.all(np.sort(counts - first) == range(12)):
                return _whole_months(counts - first, 1)
            if len(counts) < 12 and kind == "month" and np.isin(counts, range(1, 13)).all():
                return _whole_months(counts - 1, 1)
    raise source.error(
        f"its {name} has neither dates nor twelve months. Give it units such as 'days since 1993-01-01'."
    )


def _days_of_cycle(days: Array, axis: xarray.Variable) -> Dates:
    """Date the records of a ROMS cycle. Years of no calendar's length, such as 365.25 days, are scaled to one."""
    cycle, years = _cycle_in_days(axis)
    length = int(cycle / years) if years else 360
    stretch = (length if length in _YEARS else 365) * years / cycle if years else 1.0
    dates = _counted(days % cycle * stretch, "days", _YEAR_ONE, _YEARS.get(length, "noleap"))
    return replace(dates, is_climatology=True, cycle=_odd_cycle(axis))


def _days_of_year(counts: Array) -> Dates:
    """Date daily means that are numbered from 1. The last number shows the calendar."""
    last = int(counts.max())
    calendar = _YEARS.get(last, "noleap") if len(counts) >= 360 or last == 366 else "noleap"
    begins, ends = (_counted(counts + n, "days", _YEAR_ONE, calendar) for n in (-1, 0))
    return replace(begins, bounds=np.array([begins.months, ends.months]), is_climatology=True)


def _whole_months(firsts: Any, count: int) -> Dates:
    return Dates(1.0 * firsts, 30.0 * firsts, bounds=np.array([firsts, firsts + count], float), is_climatology=True)
