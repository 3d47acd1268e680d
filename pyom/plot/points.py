"""Coordinates of the values in a plane. Terrain-following levels get their true heights."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import xarray

from pyom.errors import Error
from pyom.plot import slices

_HEIGHTS = {"zt": "height", "zw": "height_w"}


def cut(dataset: Any, array: Any, where: Mapping[str, Any], whole: Sequence[str] = ()) -> tuple[Any, dict[str, str]]:
    """Cut an array like `slices.cut`. On terrain-following levels, a z of 0 or less is a height and not a level."""
    z: Any = where.get("z")
    array = with_cell_weights(dataset, array, where)
    dim = next((dim for dim in array.dims if dim in _HEIGHTS), "")
    if not (isinstance(z, Real) and z <= 0 and _is_terrain_following(dataset, dim)):
        return slices.cut(array, where, whole)
    part, places = slices.cut(array, {name: at for name, at in where.items() if name != "z"}, [*whole, dim])
    heights, floor = (_at_points(dataset[name], part) for name in (_HEIGHTS[dim], "ht"))
    if not (floor >= -float(z)).any():
        raise Error(f"z = {z} lies under the sea floor, whose greatest depth here is {float(floor.max()):g} m.")
    return _at_height(part, heights, dim, z, floor), places | {"z": f"z = {float(z):g} m"}


def with_cell_weights(dataset: Any, array: Any, where: Mapping[str, Any]) -> Any:
    """Give an array whose mean over z is wanted the thickness of each of its cells, if those of a level differ."""
    dim = next((dim for dim in array.dims if dim in _HEIGHTS), "")
    if not (dim and where.get("z") == slices.MEAN and "thickness" in dataset.variables):
        return array
    if dim == "zw" and dataset.attrs.get("vertical_grid") == "partial":  # the cells around W points are not cut
        return array
    cells = thickness(dataset, array.dims)
    if dim == "zw":
        cells = (cells + cells.shift(zt=-1, fill_value=0.0)) / 2
        cells = xarray.Variable([dim if name == "zt" else name for name in cells.dims], cells.values)
    fits = all(array.sizes.get(name) == size for name, size in cells.sizes.items())
    return array.assign_coords({f"d{dim}": cells}) if fits else array


def thickness(dataset: Any, dims: Sequence[str]) -> xarray.Variable:
    """Return the thickness of partial or terrain-following cells, on their faces if `dims` has xu or yu."""
    cells = dataset.thickness.variable.fillna(0)
    for axis in (axis for axis in "yx" if f"{axis}u" in dims):
        centres, faces = dataset[f"{axis}t"].values, dataset[f"{axis}u"]
        wraps = dataset.attrs.get(f"enable_cyclic_{axis}") and len(centres) == dataset.attrs.get(f"n{axis}")
        following = np.searchsorted(centres, faces.values)
        before, after = (
            cells.isel(
                {f"{axis}t": xarray.Variable(faces.dims, n % len(centres) if wraps else n.clip(0, len(centres) - 1))}
            )
            for n in (following - 1, following)
        )
        cells = np.minimum(before, after) if dataset.attrs.get("vertical_grid") == "partial" else (before + after) / 2
    return cells


def _at_height(part: Any, heights: Any, dim: str, z: Any, floor: Any) -> Any:
    """Interpolate each column linearly. The values of its outer cells hold up to the surface and down to the floor."""
    values = xarray.Variable(part.dims, part.values)
    last = part.sizes[dim] - 1
    first: Any = xarray.Variable(part.dims, np.isfinite(part.values)).argmax(dim)
    above = last + 1 - (heights > z).sum(dim)
    lower, upper = (np.minimum(np.maximum(level, first), last) for level in (above - 1, above))
    (z0, z1), (a0, a1) = ([a.isel({dim: level}) for level in (lower, upper)] for a in (heights, values))
    found = (a0 + (a1 - a0) * (z - z0) / (z1 - z0).where(upper > lower, np.inf)).where(z >= -floor)
    level = part.isel({dim: 0}, drop=True)
    return level.copy(data=found.transpose(*level.dims).values)


def positions(dataset: Any, part: Any) -> list[Any]:
    """Return a coordinate for each dimension."""
    found = [part[dim] for dim in part.dims]
    if _is_terrain_following(dataset, part.dims[0]):
        heights = np.nan_to_num(_at_points(dataset[_HEIGHTS[part.dims[0]]], part).values)
        found[0] = xarray.DataArray(heights, dims=part.dims, name="zt", attrs={"units": "m"})
    return found


def centres(dataset: Any, part: Any) -> Any:
    """Return the x and y of the cell centres, for contours."""
    y, x = (axis.values for axis in positions(dataset, part))
    return np.broadcast_arrays(x, y if y.ndim == 2 else y[:, None])


def corners(dataset: Any, part: Any) -> Any:
    """Return the x and y of the cell edges, clipped at the sea surface."""
    y, x = (_edges(part[dim].values) for dim in part.dims)
    if not _is_terrain_following(dataset, part.dims[0]):
        return x, y.clip(max=0) if part.dims[0] == "zw" else y
    centre, top = (_at_points(dataset[name], part, edges=True).values for name in _HEIGHTS.values())
    bottom = 2 * centre - top
    faces = np.concatenate([bottom if part.dims[0] == "zt" else [bottom[0], *centre[1:]], top[-1:]])
    return np.broadcast_arrays(x, np.nan_to_num(np.fmin.accumulate(faces[::-1])[::-1]))


def cut_floor(dataset: Any, part: Any) -> tuple[Any, Any] | None:
    """Return the heights of the sea floor and the edges between them, if this is a section through partial cells."""
    is_section = part.dims[0] in _HEIGHTS and len({"xt", "xu", "yt", "yu"} & {*part.coords}) == 2  # and not a mean
    if not (is_section and dataset.attrs.get("vertical_grid") == "partial" and "ht" in dataset.variables):
        return None
    return -np.nan_to_num(_at_points(dataset.ht, part).values), _edges(part[part.dims[1]].values)


def _is_terrain_following(dataset: Any, dim: str) -> bool:
    return dim in _HEIGHTS and "height_w" in dataset.variables and dataset[dim].attrs.get("units") != "m"


def _at_points(array: Any, part: Any, edges: bool = False) -> xarray.Variable:
    """Interpolate a field of the T columns to the points of a cut, or to the edges between those.

    Dry cells do not count. A direction in which the cut has no position is averaged.
    """
    values = array.variable
    for axis in "yx":
        dim, place = f"{axis}t", next((part[n] for n in (f"{axis}t", f"{axis}u") if n in part.coords), None)
        if place is None:
            values = values.mean(dim)
            continue
        targets = _edges(place.values) if edges and place.ndim else place.values
        index = xarray.Variable(place.dims, np.interp(targets, array[dim].values, np.arange(array.sizes[dim])))
        before, after = (values.isel({dim: rounded(index).astype(int)}).load() for rounded in (np.floor, np.ceil))
        values = before.fillna(after) + index % 1 * (after - before).fillna(0)
    return values


def _edges(midpoints: Any) -> Any:
    inner = (midpoints[1:] + midpoints[:-1]) / 2
    return np.concatenate([[2 * midpoints[0] - inner[0]], inner, [2 * midpoints[-1] - inner[-1]]])
