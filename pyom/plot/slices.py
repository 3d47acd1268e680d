"""Reduction of a field to the plane or the line that is to be drawn."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray

from pyom.errors import Error
from pyom.plot import labels
from pyom.plot.labels import direction
from pyom.time.durations import seconds

_PLANE = ("x", "y", "z", "sigma", "depth")  # the directions that a picture can have
_SVERDRUP = 1e6  # m³/s
MEAN = "mean"


def extent(array: Any) -> list[str]:
    """List the dimensions that can be an axis of a plot of this array."""
    return [dim for dim in array.dims if direction(dim) in _PLANE and array.sizes[dim] > 1]


def split(array: Any, options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Separate a user's keywords into those that say where to cut, and the rest."""
    known = {"x", "y", "z", "time", "layer", "member", *map(direction, array.dims)}
    where = {name: value for name, value in options.items() if name in known and value is not None}
    return where, {name: value for name, value in options.items() if name not in known}


def cut(array: Any, where: Mapping[str, Any], whole: Sequence[str] = ()) -> tuple[Any, dict[str, str]]:
    """Cut an array. Return its values, with transports in Sv, and a label for the position in each direction.

    Unless a dimension is to stay `whole`, the default is the last time, the top level, and the first of anything else.
    """
    dims = {direction(dim): dim for dim in array.dims}
    if unknown := where.keys() - dims.keys():
        name = min(unknown)
        raise Error(f"{array.name} cannot be cut at {name} = {where[name]!r}: it varies along {', '.join(dims)}.")
    free = [*[dim for dim in extent(array) if direction(dim) not in where][-2:], *whole]
    means = [dim for name, dim in dims.items() if isinstance(where.get(name), str) and where[name] == MEAN]
    picks = {dim: _index(array[dim], where.get(name)) for name, dim in dims.items() if dim not in (*free, *means)}
    places = {direction(dim): _place(array[dim], index) for dim, index in picks.items()}
    part = array.isel(picks)
    part = part.copy(data=part.values)  # read once
    for dim in means:
        part, places[direction(dim)] = _mean(part, dim), f"mean over {direction(dim)}"
    if part.attrs.get("units") == "m3 s-1":
        part = part.copy(data=part.values / _SVERDRUP).assign_attrs(units="Sv")
    return part, places


def _place(axis: Any, index: int) -> str:
    if axis.name == "time":
        return labels.time_label(axis, index)
    if axis.name == "station":
        return str(axis.values[index])
    return labels.position(axis, index) if axis.size > 1 or direction(axis.name) not in _PLANE else ""


def one_record(dataset: Any, time: Any) -> Any:
    """Select the record that a cut at this time needs, so that deriving a field reads no other."""
    return dataset if "time" not in dataset.dims or time == MEAN else dataset.isel(time=[_index(dataset.time, time)])


def _index(axis: Any, request: Any) -> int:
    """Return the index of the point nearest to the requested position."""
    name = direction(axis.name)
    if request is None:
        return -1 if name in ("time", "z") else 0
    if name == "station":
        if request not in list(axis.values):
            raise Error(f"There is no station {request!r}, only {', '.join(map(repr, axis.values))}.")
        return list(axis.values).index(request)
    values, target = _as_numbers(axis, request)
    if name == "z" and values[-1] <= target <= 0:
        return -1
    index = int(abs(values - target).argmin())
    if not abs(values[index] - target) <= _tolerance(name, values, index):
        raise Error(f"{name} = {request} lies outside the data, which {_coverage(axis)}.")
    return index


def _as_numbers(axis: Any, request: Any) -> tuple[Any, Any]:
    """Return the axis and the request as numbers: times in seconds, and a longitude shifted by 360° if needed."""
    if axis.name == "time":
        return labels.elapsed(axis), seconds(request, labels.calendar(axis), "time")
    if not isinstance(request, Real):
        raise Error(f"{direction(axis.name)} cannot be {request!r}. Give a position, or {MEAN!r}.")
    values = axis.values
    if axis.attrs.get("units") == "degrees_east" and not values[0] <= request <= values[-1]:
        return values, min(request - 360, request, request + 360, key=lambda shifted: abs(values - shifted).min())
    return values, request


def _coverage(axis: Any) -> str:
    if axis.name == "time":
        return f"reach from {labels.time_label(axis, 0)} to {labels.time_label(axis)}"
    if direction(axis.name) not in _PLANE and axis.size < 10:
        return f"have {', '.join(f'{value:g}' for value in axis.values)}"
    return f"reach from {axis.values[0]:g} to {axis.values[-1]:g}"


def _tolerance(name: str, values: Any, index: int) -> float:
    """Return the largest distance from a point at which a request still selects it."""
    if name not in (*_PLANE, "time"):
        return 1e-6
    return float(abs(np.diff(values[max(0, index - 1) : index + 2])).max()) if len(values) > 1 else np.inf


def _mean(part: Any, dim: str) -> Any:
    """Average over the wet cells along a dimension, weighted by their widths."""
    bare = part.reset_coords(drop=True)
    if f"d{dim}" in part.coords:
        widths = part[f"d{dim}"].variable * (part[f"cos{dim[1]}"].variable if direction(dim) == "y" else 1)
        bare = bare.weighted(xarray.DataArray(widths.values, dims=widths.dims))
    return part.isel({dim: 0}, drop=True).copy(data=bare.mean(dim).values)
