"""The choice of the horizontal map from a source to the model's points."""

import hashlib
from contextlib import suppress

import numpy as np
import xarray

from pyom.errors import Error
from pyom.io.reading.angles import short_way
from pyom.io.reading.curvilinear import Curvilinear
from pyom.io.reading.dimensions import Dimension
from pyom.io.reading.nodes import is_dropped_land
from pyom.io.reading.rectilinear import Rectilinear
from pyom.io.reading.sources import Source, text
from pyom.io.reading.targets import Target
from pyom.io.reading.values import unpacked

Map = Rectilinear | Curvilinear

_SAMPLES = 64  # along each axis, of the 2-D positions that are compared


def make_map(
    source: Source, dimensions: dict[str, Dimension], positions_2d: list[Dimension], target: Target, method: str
) -> Map:
    """Return a rectilinear map, unless the source has 2-D positions that are not rectilinear over the domain."""
    if not positions_2d:
        return Rectilinear(source, dimensions, target, method)
    longitude, latitude = _oriented(source, positions_2d)
    row = {"x": Dimension(longitude.dims[1], "longitude", _as_coordinate(longitude[len(longitude) // 2]))}
    column = {"y": Dimension(latitude.dims[0], "latitude", _as_coordinate(latitude[:, 0]))}
    for axes in (dimensions, dimensions | row | column):
        with suppress(Error):
            if _agrees(source, Rectilinear(source, axes, target.whole(), method), longitude, latitude):
                return Rectilinear(source, axes, target, method)
    if min(longitude.shape) == 1:
        return Rectilinear(source, dimensions | row | column, target, method)
    return Curvilinear(source, longitude, latitude, target, method)


def _as_coordinate(variable: xarray.Variable) -> xarray.Variable:
    return xarray.Variable(variable.dims, unpacked(variable), {"units": "degrees"})


def _oriented(source: Source, positions_2d: list[Dimension]) -> tuple[xarray.Variable, xarray.Variable]:
    """Return the longitudes and latitudes, with the dimension along which longitude changes more as their second."""
    longitude, latitude = (dimension.coordinate for dimension in positions_2d)
    assert longitude is not None and latitude is not None
    if set(longitude.dims) != set(latitude.dims):
        raise source.error(f"its {positions_2d[0].name} and {positions_2d[1].name} must have the same dimensions.")
    middle = unpacked(longitude[tuple(slice(max(0, size // 2 - 2), size // 2 + 2) for size in longitude.shape)])
    changes = [np.nansum(abs(short_way(np.diff(middle, axis=axis)))) for axis in (0, 1)]
    dims = longitude.dims[::-1] if changes[0] > changes[1] else longitude.dims
    return longitude.transpose(*dims), latitude.transpose(*dims)


def _agrees(source: Source, guess: Rectilinear, longitude: xarray.Variable, latitude: xarray.Variable) -> bool:
    """Return whether the 2-D positions equal a rectilinear map's, at a sample of the points that the domain needs."""
    if len(guess.axes) < 2 or tuple(extent.dim for extent in guess.extents) != longitude.dims:
        return False
    y, x = guess.axes["y"], guess.axes["x"]
    rows, columns = (_sample(extent.span) % len(extent.stored) for extent in guess.extents)
    if len(y) > 1 and not np.all(abs(np.diff(y.stored)) == 1):
        return False
    tolerance = 1e-3 * min(np.diff(axis.extended()).min() for axis in (x, y)) + 3e-5  # single precision rounds by 2e-5°
    for row in rows:
        east, north = (unpacked(source.load(v[y.stored[row]]))[x.stored[columns]] for v in (longitude, latitude))
        distance = np.maximum(abs(short_way(east - x.values[columns])), abs(north - y.values[row]))
        if (~is_dropped_land(east, north) & (distance > tolerance)).any():
            return False
    return True


def _sample(span: range) -> np.ndarray:
    return np.unique(np.linspace(span[0], span[-1], _SAMPLES).round().astype(int))


def grid_digest(source: Source, dimensions: dict[str, Dimension], positions_2d: list[Dimension]) -> str:
    """Return a digest of a source's horizontal grid, so that the files of a series can share one map."""
    sizes = [(d, source.variable.sizes.get(v.dim)) for d, v in dimensions.items() if d in "xy"]
    digest = hashlib.sha256(repr((sizes, sorted(dimensions))).encode())
    for dim, name, coordinate in [*(dimensions[d] for d in "xy" if d in dimensions), *positions_2d]:
        digest.update(repr((dim, name)).encode())
        if coordinate is not None:
            lines = [coordinate[n] for n in (0, len(coordinate) // 2, -1)] if coordinate.ndim == 2 else [coordinate]
            digest.update(repr((coordinate.sizes, text(coordinate, "units"))).encode())
            digest.update(b"".join(np.asarray(line.values).tobytes() for line in lines))
    return digest.hexdigest()
