"""Identification of the x, y, z and time dimensions of an input variable."""

import re
from collections.abc import Hashable
from typing import NamedTuple

import xarray

from pyom.io.reading.sources import Source, text

DIRECTIONS = {"x": "longitude or x", "y": "latitude or y", "z": "depth", "t": "time"}

_EAST, _NORTH = r"deg(rees?)?[ _]?e(ast)?", r"deg(rees?)?[ _]?n(orth)?"
_LON, _LAT = r"(\w+_|geo|[a-z])?lon(g|gitude)?s?(_\w+|\d)?", r"(\w+_|geo|[a-z])?lat(itude)?s?(_\w+|\d)?"

# The attributes that identify a direction, most reliable first. "name" is the coordinate's, or else the dimension's.
_PATTERNS = {
    "units": {"x": _EAST, "y": _NORTH, "z": r"d(eci)?bars?", "t": r"\w+ +(since|after|as) .*"},
    "standard_name": {
        "x": "longitude|projection_x_coordinate",
        "y": "latitude|projection_y_coordinate",
        "z": r"depth|height|altitude|\w+_pressure|(ocean|atmosphere)_\w+_coordinate\w*",
        "t": "time",
    },
    "axis": {direction: direction for direction in DIRECTIONS},
    "cartesian_axis": {direction: direction for direction in DIRECTIONS},
    "positive": {"z": "up|down"},
    "time_origin": {"t": ".+"},
    "cycle_length": {"t": ".+"},
    "name": {
        "x": rf"{_LON}|x[tucg]?(_\w+)?",
        "y": rf"{_LAT}|y[tuvcg]?(_\w+)?",
        "z": r"(\w+_)?depth\w*|height|(\w+_)?lev(el)?s?|z(lev|[twcl])?(_\w+)?|pres\w*|plev\d*|sig\w+|s_(rho|w)",
        "t": r"(\w+_)?time\w*|t|months?|date|day_?of_?year|season|year",
    },
}
_POSITIONS_2D = {
    "x": ("longitude", _EAST, rf"{_LON}|glam[tuvf]|x[cg]"),
    "y": ("latitude", _NORTH, rf"{_LAT}|gphi[tuvf]|y[cg]"),
}


class Dimension(NamedTuple):
    """A dimension of an input variable, with its coordinate and that coordinate's name. A scalar has no `dim`."""

    dim: Hashable | None
    name: str
    coordinate: xarray.Variable | None


def find_dimensions(source: Source, positions_2d: list[Dimension]) -> dict[str, Dimension]:
    """Map "x", "y", "z" and "t" to the dimensions or scalar coordinates of a source, as far as it has them.

    Any other dimension must have length one, or belong to the 2-D longitudes and latitudes in `positions_2d`.
    """
    found: dict[str, Dimension] = {}
    taken = {dim for _, _, coordinate in positions_2d if coordinate is not None for dim in coordinate.dims}
    for dim, size in sorted(source.variable.sizes.items(), key=lambda item: item[1] == 1):
        direction, dimension = _identified(dim, source)
        if dim in taken:
            found |= {direction: dimension} if direction in ("x", "y") else {}
        elif size > 1 and (not direction or direction in found):
            raise source.error(
                f"it is not clear what its dimension {dim} is. Give it a coordinate with the attribute `axis` (X, Y, "
                f"Z or T) and with units, or choose one entry with xarray's isel({dim}=0). A curvilinear grid needs "
                "2-D longitudes and latitudes."
            )
        elif size > 1 or direction in ("x", "y", "t"):
            found.setdefault(direction, dimension)
    return _scalars(source) | found


def find_2d_positions(source: Source) -> list[Dimension]:
    """Return the 2-D longitudes and latitudes of a source, or nothing. Those that it names itself go first."""
    own = source.variable
    named = f"{text(own, 'coordinates')} {own.encoding.get('coordinates') or ''}".lower().split()
    found = []
    for standard_name, unit_pattern, name_pattern in _POSITIONS_2D.values():
        candidates = []
        for name, variable in source.dataset.variables.items():
            label, unit = str(name).lower(), text(variable, "units")
            dims = [d for d in variable.dims if not re.fullmatch(_PATTERNS["name"]["t"], str(d).lower())]
            dims = dims[-2:] if all(variable.sizes[d] == 1 for d in dims[:-2]) else dims
            is_named = text(variable, "standard_name") == standard_name or re.fullmatch(name_pattern, label)
            in_degrees = unit.startswith(("deg", "°")) or (not unit and label[0] not in "xy")
            is_position = (is_named and in_degrees) or (re.fullmatch(unit_pattern, unit) and name != source.name)
            if is_position and not re.match("d(elta_?)?l[oa]", label) and len(dims) == 2 and set(dims) <= set(own.dims):
                plane = variable.isel({d: 0 for d in variable.dims if d not in dims})
                is_t_point = bool(re.search("^t|[tc]$|rho$", label))
                candidates.append(((label in named, bool(is_named), is_t_point), Dimension(None, str(name), plane)))
        found += [max(candidates, key=lambda pair: pair[0])[1]] if candidates else []
    return found if len(found) == 2 else []


def _identified(dim: Hashable, source: Source) -> tuple[str, Dimension]:
    """Return the direction of a dimension, and its coordinate."""
    along = [Dimension(dim, str(name), v) for name, v in source.other_variables.items() if v.dims == (dim,)]
    candidates = [*sorted(along, key=_preference), Dimension(dim, str(dim), None)]
    directions, is_single = {_direction(d) for d in along}, source.variable.sizes[dim] == 1
    if {"x", "y"} <= directions and "t" not in directions and not _direction(candidates[-1]) and not is_single:
        raise source.error(f"its points along {dim} form an unstructured grid. Interpolate it to a regular one.")
    return next(((direction, d) for d in candidates if (direction := _direction(d))), ("", candidates[-1]))


def _preference(dimension: Dimension) -> tuple[bool, ...]:
    """Rank the coordinates of a dimension. The one named after it may be a mere index, or the start of a forecast."""
    _, name, coordinate = dimension
    assert coordinate is not None
    has_units = bool(text(coordinate, "units")) or holds_dates(coordinate)
    return not has_units, name != "valid_time", is_reference_time(dimension), name != dimension.dim


def is_reference_time(dimension: Dimension) -> bool:
    label = "" if dimension.coordinate is None else text(dimension.coordinate, "standard_name")
    return bool(re.search(r"ref(erence)?_?time|init\w*_time", f"{label} {dimension.name.lower()}"))


def _direction(dimension: Dimension) -> str:
    _, name, coordinate = dimension
    if coordinate is not None and holds_dates(coordinate):
        return "t"
    for key, patterns in _PATTERNS.items():
        value = name.lower() if key == "name" else "" if coordinate is None else text(coordinate, key)
        for direction, pattern in patterns.items():
            if re.fullmatch(pattern, value):
                return direction
    return ""


def holds_dates(variable: xarray.Variable) -> bool:
    """Return whether xarray has already decoded a variable into dates."""
    return variable.dtype.kind == "M" or (variable.dtype.kind == "O" and hasattr(variable.values.flat[0], "year"))


def _scalars(source: Source) -> dict[str, Dimension]:
    """Return the time, longitude and latitude that a source has as scalars, where there is no doubt about them."""
    scalars = [Dimension(None, str(name), values) for name, values in source.other_variables.items() if not values.dims]
    found = {}
    for direction in "xyt":
        candidates = [d for d in scalars if _direction(d) == direction]
        if len(best := [d for d in candidates if not is_reference_time(d)] or candidates) == 1:
            found[direction] = best[0]
    return found
