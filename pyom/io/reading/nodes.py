"""The points of a curvilinear grid as unit vectors, joined across its seam and its fold."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray
from scipy.spatial import KDTree

from pyom.io.reading.sources import Source
from pyom.io.reading.values import unpacked
from pyom.jit.compile import Array, Indices

_BAND_SIZE = 1 << 16  # the number of points that are handled at once
_RIM = 4  # grids repeat fewer rows or columns than this at a seam or fold
_SAME_PLACE = 1e-6  # radians


class Band(NamedTuple):
    """Some rows of a grid, with a ghost column on each side.

    `cells` holds the flat index of the cell that has each point's value, and `is_copy` marks the points that repeat
    another cell or have no position of their own. `is_beyond` marks those that extend the grid by one spacing.
    """

    points: Array
    cells: Indices
    is_copy: Any
    is_beyond: Any


def unit_vectors(longitude: Array, latitude: Array) -> Array:
    east, north = np.radians(longitude), np.radians(latitude)
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1)


def in_degrees(points: Array) -> tuple[Array, Array]:
    """Return the longitudes and latitudes of vectors of any length."""
    x, y, z = np.moveaxis(points, -1, 0)
    return np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))


def length(vectors: Array) -> Array:
    return np.sqrt(vectors[..., 0] ** 2 + vectors[..., 1] ** 2 + vectors[..., 2] ** 2)


def is_dropped_land(longitude: Array, latitude: Array) -> Any:
    """Mark the points with 0 or −1 in both coordinates, which NEMO leaves where it has dropped a block of land."""
    return (longitude == latitude) & np.isin(longitude, (0, -1))


class Nodes:
    """A grid with (y, x) `longitude` and `latitude`. `columns` are the indices in the file of its distinct columns.

    The seam and the fold are found from the positions alone, so any number of repeated rows and columns will do.
    """

    def __init__(self, source: Source, longitude: xarray.Variable, latitude: xarray.Variable) -> None:
        self._source, self._longitude, self._latitude = source, longitude, latitude
        self.rows, width = longitude.shape
        overlap = self._overlap() if width > 2 * _RIM else None
        self.cyclic = overlap is not None
        self.columns = np.arange(width - (overlap or 0)) + (overlap or 0) // 2
        self._originals: dict[int, int] = {}  # of the cells that repeat another one at a fold
        self._ghosts = [self._ghost_row(range(self.rows)[::step][:_RIM]) for step in (1, -1)]

    def bands(self, south: float, north: float) -> Iterator[Band]:
        """Yield the bands that may have cells between two latitudes. Each shares two rows with the next."""
        height = max(8, _BAND_SIZE // len(self.columns))
        for start in range(0, self.rows, height):
            rows = range(max(0, start - 1), min(self.rows, start + height + 1))
            latitude = unpacked(self._source.load(self._latitude[rows.start : rows.stop]))
            reach = 2 * max(np.nanmax(abs(np.diff(latitude, axis=axis)), initial=0) for axis in (0, 1))
            if ((latitude > south - reach) & (latitude < north + reach)).any() or not 0 < start < self.rows - height:
                parts = [self._ghosts[0]] * (start == 0) + [self._band(rows)]
                parts += [self._ghosts[1]] * (start + height >= self.rows)
                yield Band(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))

    def _read(self, rows: slice, columns: slice) -> Array:
        east, north = (unpacked(self._source.load(v[rows, columns])) for v in (self._longitude, self._latitude))
        is_blank = is_dropped_land(east, north)
        pairs = is_blank[:, 1:] & is_blank[:, :-1] & (east[:, 1:] == east[:, :-1])
        is_blank = np.pad(pairs, ((0, 0), (1, 0))) | np.pad(pairs, ((0, 0), (0, 1)))
        return unit_vectors(east, np.where(is_blank | (abs(north) > 90.001) | np.isnan(east), np.nan, north))

    def _overlap(self) -> int | None:
        """Return the number of repeated columns if the grid closes on itself in x."""
        west, east = self._read(slice(None), slice(2)), self._read(slice(None), slice(-_RIM - 1, None))[:, ::-1]
        distances = length(east - (2 * west[:, :1] - west[:, 1:]))
        spacings = length(west[:, :1] - west[:, 1:])
        matches = (distances < spacings / 2).sum(axis=0)
        rows_with_positions = np.isfinite(distances[:, 0] + spacings[:, 0]).sum()
        return int(matches.argmax()) if matches.max() > rows_with_positions / 2 else None

    def _band(self, rows: range) -> Band:
        points = self._read(slice(rows.start, rows.stop), slice(self.columns[0], self.columns[-1] + 1))
        own = np.arange(rows.start * len(self.columns), rows.stop * len(self.columns)).reshape(len(rows), -1)
        cells, sides = own.copy(), ((0, 0), (1, 1))
        is_copy = np.isin(own, list(self._originals))
        cells[is_copy] = [self._originals[cell] for cell in own[is_copy]]
        is_copy |= _extend_into_blanks(points)
        if self.cyclic:
            points, cells = np.pad(points, (*sides, (0, 0)), "wrap"), np.pad(cells, sides, "wrap")
        else:
            points, cells = _extended(points), np.pad(cells, sides, "edge")
        is_beyond = np.pad(np.zeros(own.shape, bool), sides, constant_values=not self.cyclic)
        return Band(points, cells, np.pad(is_copy, sides, constant_values=True), is_beyond)

    def _ghost_row(self, rim: range) -> Band:
        """Return the row beyond the first of these rows. Across a fold it consists of the grid's own points."""
        band = Band._make(array[:: rim.step] for array in self._band(range(min(rim), max(rim) + 1)))
        edge, cells = band.points[0], band.cells[0].copy()
        ghost = _extended(band.points.swapaxes(0, 1))[:, 0]
        is_real = ~band.is_copy[::-1] & np.isfinite(band.points[::-1, :, 0])
        real_points, real_cells = band.points[::-1][is_real], band.cells[::-1][is_real]  # from the inside out
        is_joined, is_known = np.zeros(len(edge), bool), np.isfinite(ghost[:, 0])
        if self.cyclic and is_known.any():
            _, first, same = np.unique((real_points / _SAME_PLACE).round(), True, True, axis=0)
            originals = real_cells[first[same]]
            self._originals |= {cell: other for cell, other in zip(real_cells, originals, strict=True) if cell != other}
            distance, found = KDTree(real_points).query(np.where(is_known[:, None], ghost, 0.0))
            is_joined = distance < length(ghost - edge) / 2
            ghost[is_joined], cells[is_joined] = real_points[found[is_joined]], originals[found[is_joined]]
        return Band(ghost[None], cells[None], np.ones((1, len(edge)), bool), ~is_joined[None])


def _extend_into_blanks(points: Array) -> Any:
    """Give positions to the first points of the land that has none, and mark all such land."""
    is_blank = np.isnan(points[..., 0])
    if is_blank.any():
        for line in (points, points[::-1], points.swapaxes(0, 1), points.swapaxes(0, 1)[::-1]):
            line[2:] = np.where(np.isnan(line[2:]), _beyond(line[1:-1], line[:-2]), line[2:])
    return is_blank


def _beyond(edge: Array, inner: Array) -> Array:
    """Return the point one spacing further along the great circle."""
    return 2 * (edge * inner).sum(axis=-1, keepdims=True) * edge - inner


def _extended(points: Array) -> Array:
    """Add a point at each end of the second axis."""
    beyond = _beyond(points[:, [0, -1]], points[:, [1, -2]])
    return np.concatenate([beyond[:, :1], points, beyond[:, 1:]], axis=1)
