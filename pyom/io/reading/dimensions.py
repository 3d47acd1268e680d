"""Telling which dimension of a variable is x, y, z and time."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import xarray

from pyom.io.reading.sources import Source, text

DIRECTIONS = {"x": "longitude or x", "y": "latitude or y", "z": "depth", "t": "time"}

# In the order in which they are trusted. The names are those of the coordinate, or else of the dimension.
_CLUES = {
    "units": {"x": r"deg(rees?)?[ _]?e(ast)?", "y": r"deg(rees?)?[ _]?n(orth)?", "t": r"\w+ +since .*"},
    "standard_name": {
        "x": "longitude|projection_x_coordinate",
        "y": "latitude|projection_y_coordinate",
        "z": "depth|height|altitude",
        "t": "time",
    },
    "axis": {direction: direction for direction in DIRECTIONS},
    "cartesian_axis": {direction: direction for direction in DIRECTIONS},
    "positive": {"z": "up|down"},
    "name": {
        "x": r"(nav_|[a-z])?lon(g|gitude)?s?(_\w+|\d)?|x[tucg]?(_\w+)?",
        "y": r"(nav_|[a-z])?lat(itude)?s?(_\w+|\d)?|y[tuvcg]?(_\w+)?",
        "z": r"depth\w*|height|lev(el)?s?|z(lev|[twcl])?(_\w+)?",
        "t": r"(\w+_)?time\w*|t|months?|date",
    },
}


class Dimension(NamedTuple):
    """`name` is that of its coordinate. A time that is a lone number has no `dim`."""

    dim: Hashable | None
    name: str
    coordinate: xarray.Variable | None


def find_dimensions(source: Source) -> dict[str, Dimension]:
    """By direction. Other dimensions must have the length one."""
    found: dict[str, Dimension] = {}
    for dim, size in source.variable.sizes.items():
        direction, dimension = _identified(dim, source)
        if size > 1 and (not direction or direction in found):
            raise source.error(
                f"it is not clear what its dimension {dim} is. Give that a coordinate with the attribute `axis` (X, Y, "
                f"Z or T) and with units, or choose one entry with xarray's isel({dim}=0)."
            )
        if size > 1 or direction == "t":
            found.setdefault(direction, dimension)
    for direction in "xy":
        if direction not in found or found[direction].coordinate is None:
            raise source.error(
                f"it has no 1-D coordinate of {DIRECTIONS[direction]} with two points or more. Data on a curvilinear "
                "grid must first be brought to one of longitude and latitude."
            )
    return _lone_time(source) | found


def _identified(dim: Hashable, source: Source) -> tuple[str, Dimension]:
    """A coordinate with units goes before the one of the dimension's own name, which may merely count."""
    along = [Dimension(dim, str(name), values) for name, values in source.around.items() if values.dims == (dim,)]
    along.sort(key=lambda d: (not (d.coordinate is not None and text(d.coordinate, "units")), d.name != dim))
    along.append(Dimension(dim, str(dim), None))
    return next(((direction, d) for d in along if (direction := _direction(d))), ("", along[-1]))


def _direction(dimension: Dimension) -> str:
    _, name, coordinate = dimension
    if coordinate is not None and holds_dates(coordinate):
        return "t"
    for clue, patterns in _CLUES.items():
        value = name.lower() if clue == "name" else "" if coordinate is None else text(coordinate, clue)
        for direction, pattern in patterns.items():
            if re.fullmatch(pattern, value):
                return direction
    return ""


def holds_dates(variable: xarray.Variable) -> bool:
    """Whether xarray has decoded it."""
    return variable.dtype.kind == "M" or (variable.dtype.kind == "O" and hasattr(variable.values.flat[0], "year"))


def _lone_time(source: Source) -> dict[str, Dimension]:
    lone = [Dimension(None, str(name), values) for name, values in source.around.items() if not values.dims]
    times = [dimension for dimension in lone if _direction(dimension) == "t"]
    return {"t": times[0]} if len(times) == 1 else {}
