"""Titles, units and axis labels. A user's text is escaped, so that Matplotlib never reads it as a formula."""

import re
import textwrap
from typing import Any

import cftime
import numpy as np
from matplotlib.ticker import FuncFormatter

from pyom.time.durations import describe

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_SYMBOLS = {"degC": "°C", "degrees_east": "°E", "degrees_north": "°N", "1": ""}
_LINE = 46  # characters in a line of a title


def escaped(text: object) -> str:
    return str(text).replace("$", r"\$")


def unit(array: Any) -> str:
    """Return the unit of an array as it is printed, such as "m s⁻¹"."""
    written = str(array.attrs.get("units", ""))
    raised = re.sub(r"(?<=[A-Za-z])-?\d+", lambda n: n[0].translate(_SUPERSCRIPTS), written)
    return escaped(_SYMBOLS.get(written, raised))


def set_title(ax: Any, array: Any, *places: str) -> None:
    """Title a panel with the name and meaning of an array, and with the places at which it was cut."""
    meaning = str(array.attrs.get("long_name", array.name)).partition("; ")[0]  # without the remarks after a semicolon
    heading = meaning if meaning == array.name else f"{array.name}: {meaning}"
    lines = [*textwrap.wrap(str(heading), _LINE), *textwrap.wrap(", ".join(filter(None, places)), _LINE)]
    ax.set_title(escaped("\n".join(lines)), fontsize=10)


def _in_kilometres(axis: Any) -> bool:
    return axis.attrs.get("units") == "m" and str(axis.name)[0] != "z" and float(abs(axis).max()) >= 1e4


def position(axis: Any, index: int) -> str:
    """Format a position along an axis, such as "z = -14 m"."""
    value = round(float(axis.values[index]), 12) + 0.0  # neither round-off nor a negative zero
    value, symbol = (value / 1e3, "km") if _in_kilometres(axis) else (value, unit(axis))
    return f"{direction(axis.name)} = {value:.4g}{'' if symbol[:1] in '°' else ' '}{symbol}"


def direction(dim: object) -> str:
    """Return the direction of a dimension: x for xt and xu, likewise y and z, and otherwise its name."""
    return str(dim)[0] if re.fullmatch("[xyz][tuw]", str(dim)) else str(dim)


def label_axis(plot_axis: Any, axis: Any) -> None:
    """Label an axis. Only the ticks are in kilometres, so that a user can overlay data in the units of the grid."""
    symbol = "km" if _in_kilometres(axis) else unit(axis)
    if symbol == "km":
        plot_axis.set_major_formatter(FuncFormatter(lambda metres, _: f"{metres / 1e3:g}"))
    name = axis.attrs.get("standard_name", "")
    name = escaped(name if name and not name.startswith("projection_") else direction(axis.name))
    plot_axis.set_label_text(f"{name} ({symbol})" if symbol else name)


def calendar(time: Any) -> str:
    return time.encoding.get("calendar") or time.attrs.get("calendar", "360_day")


def elapsed(time: Any) -> Any:
    """Return the seconds since the start of the run, from a time coordinate that may or may not be decoded."""
    values = np.atleast_1d(time.values)
    if values.dtype.kind in "iuf":
        return values
    dates = values.astype("M8[us]").tolist() if values.dtype.kind == "M" else values
    start = time.encoding.get("units", f"seconds since {dates[0]}").partition(" since ")[2]
    return np.asarray(cftime.date2num(dates, f"seconds since {start}", time.encoding.get("calendar")), float)


def time_label(time: Any, index: int = -1) -> str:
    """Format the model time of a record, such as "2.5 d"."""
    number, symbol = describe(float(elapsed(time)[index]), calendar(time)).split()
    return f"{float(f'{float(number):.4g}'):g} {symbol}"
