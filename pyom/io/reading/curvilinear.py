"""The map from a source with 2-D longitudes and latitudes to the model's points.

Each model point is interpolated bilinearly in the quadrilateral of source points that holds it. The source's positions
pass by in bands, so they are never in memory at once, and no point's weights depend on the other points of its rank.
"""

from typing import Any, NamedTuple

import numpy as np
import xarray

from pyom.constants import radius
from pyom.io.reading.angles import short_way
from pyom.io.reading.nodes import Band, Nodes, in_degrees, length, unit_vectors
from pyom.io.reading.positions import FULL_CIRCLE
from pyom.io.reading.sources import Source
from pyom.io.reading.targets import Target, TargetAxis
from pyom.io.reading.weights import SNAP
from pyom.io.reading.windows import Extent
from pyom.jit.compile import Array, Indices

_POLAR = 75.0  # poleward of this latitude, cells are straight in the tangent plane, not in longitude and latitude
_FEWEST_AVERAGED = 9  # a model cell that holds this many source points takes their mean
_CORNERS = np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, :-1], np.s_[1:, 1:]


class Links(NamedTuple):
    """The weights that source cells have for model points, both by their flat indices."""

    points: Indices
    cells: Indices
    weights: Array

    def where(self, chosen: Any) -> "Links":
        return Links(self.points[chosen], self.cells[chosen], self.weights[chosen])


class Curvilinear:
    """The counterpart of `Rectilinear`, with the same methods. Dry points beyond the source get 0."""

    def __init__(
        self, source: Source, longitude: xarray.Variable, latitude: xarray.Variable, target: Target, method: str
    ) -> None:
        nodes = Nodes(source, longitude, latitude)
        y, x = (target.axes[direction].own_part() for direction in "yx")
        self._shape = len(y.points), len(x.points)
        finder, held = _Finder(y.points, x.points), []
        for band in nodes.bands(y.lower[0], y.upper[-1]):
            finder.search(band)
            held.append(_held_points(band, y, x))
        is_wet = target.is_wet[y.own, x.own] & y.has_water[:, None] & x.has_water
        if (lost := np.argwhere(is_wet & np.isinf(finder.rank).reshape(self._shape))).size:
            raise source.error(
                f"its curvilinear grid does not cover the domain. The model has a point at longitude "
                f"{x.points[lost[0, 1]]:g}, latitude {y.points[lost[0, 0]]:g}."
            )
        points, cells, areas, east, north = (np.concatenate(arrays) for arrays in zip(*held, strict=True))
        self.is_mean = np.zeros(self._shape, bool)
        if method in ("area", "cell"):
            links = Links(points, cells, areas if method == "area" else np.ones(len(cells)))
        else:
            links = finder.links(method)
        if method == "linear":
            means = _means(Links(points, cells, areas), east, north)
            self.is_mean.flat[means.points] = True
            interpolated = links.where(~self.is_mean.flat[links.points])
            links = Links._make(map(np.concatenate, zip(interpolated, means, strict=True)))
        self._links, self.extents = _in_window(links, nodes, longitude.dims)

    def apply(self, values: Array) -> Array:
        points, cells, weights = self._links
        sums = np.bincount(points, weights * values.ravel()[cells], self.is_mean.size)
        return sums.reshape(self._shape).astype(float)

    def footprint(self) -> Any:
        is_used = np.zeros([len(extent.span) for extent in self.extents], bool)
        is_used.flat[self._links.cells] = True
        return is_used


class _Finder:
    """The search for the quadrilateral around each point. Of several, it takes the smallest within the grid."""

    def __init__(self, latitudes: Array, longitudes: Array) -> None:
        self._y, self._x = latitudes, longitudes
        size = len(latitudes) * len(longitudes)
        self.rank, self._cells, self._weights = np.full(size, np.inf), np.zeros((size, 4), int), np.zeros((size, 4))

    def search(self, band: Band) -> None:
        corners, cells, is_beyond = (
            np.stack([array[corner] for corner in _CORNERS], axis=2).reshape(-1, 4, *array.shape[2:])
            for array in (band.points, band.cells, band.is_beyond)
        )
        centres = (corners[:, 0] + corners[:, 1] + corners[:, 2] + corners[:, 3]) / 4
        sizes = length(corners - centres[:, None]).max(axis=1)
        quads, rows, columns = self._candidates(centres, sizes)
        s, t = _unit_square(*_projected(corners[quads], self._x[columns], self._y[rows]))
        inside = np.flatnonzero((abs(s - 0.5) <= 0.5) & (abs(t - 0.5) <= 0.5))
        quads, points, s, t = quads[inside], (rows * len(self._x) + columns)[inside], s[inside], t[inside]
        rank = sizes[quads] * np.where(is_beyond[quads].any(axis=1), 10, 1)
        order = np.lexsort((rank, points))
        best = order[np.unique(points[order], return_index=True)[1]]
        best = best[rank[best] < self.rank[points[best]]]
        weights = np.stack([(1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t], axis=1)
        at = points[best]
        self.rank[at], self._cells[at], self._weights[at] = rank[best], cells[quads[best]], weights[best]

    def _candidates(self, centres: Array, sizes: Array) -> tuple[Indices, Indices, Indices]:
        """Pair each quadrilateral with the row and column of every point in a box around it."""
        quads = np.flatnonzero(sizes > 0)
        (longitude, latitude), reach = in_degrees(centres[quads]), 1.3 * np.degrees(sizes[quads])
        south, north = np.searchsorted(self._y, [latitude - reach, latitude + reach])
        ratio = np.sin(np.radians(reach)) / np.cos(np.radians(latitude))
        width = np.where(abs(latitude) + reach < 90, np.degrees(np.arcsin(ratio.clip(0, 1))), FULL_CIRCLE / 2)
        start = self._x[0] + (longitude - width - self._x[0]) % FULL_CIRCLE
        west, east = np.searchsorted(np.append(self._x, self._x + FULL_CIRCLE), [start, start + 2 * width])
        counts = (north - south) * (east - west)
        box = np.repeat(np.arange(len(quads)), counts)
        row, column = np.divmod(np.arange(len(box)) - (counts.cumsum() - counts)[box], (east - west)[box])
        return quads[box], south[box] + row, (west[box] + column) % len(self._x)

    def links(self, method: str) -> Links:
        weights = self._weights
        if method == "nearest":
            weights = (np.arange(4) == weights.argmax(axis=1)[:, None]) * (weights > 0) * 1.0
        return Links(np.arange(weights.size) // 4, self._cells.ravel(), weights.ravel()).where(weights.ravel() > 0)


def _projected(corners: Array, longitude: Array, latitude: Array) -> tuple[Array, Array]:
    """Return the corners in a plane whose origin is the model point, with one row for each corner."""
    east, north = in_degrees(corners)
    east = short_way(east - longitude[:, None])
    polar = abs(latitude) > _POLAR
    x, y, z = np.moveaxis(unit_vectors(east[polar], north[polar]), -1, 0)
    sine, cosine = np.sin(np.radians(latitude[polar, None])), np.cos(np.radians(latitude[polar, None]))
    north, up = north - latitude[:, None], x * cosine + z * sine
    east[polar], north[polar] = y / up, (z * cosine - x * sine) / up
    return east.T, north.T


def _unit_square(x: Array, y: Array) -> tuple[Array, Array]:
    """Invert the bilinear map of each quadrilateral at the origin by Newton's method. NaN means no solution."""
    (ax, bx, cx, dx), (ay, by, cy, dy) = ((p[0], p[1] - p[0], p[2] - p[0], p[3] - p[2] - p[1] + p[0]) for p in (x, y))
    s, t = np.full((2, len(ax)), 0.5)
    with np.errstate(all="ignore"):
        for _ in range(8):
            xs, xt, ys, yt = bx + dx * t, cx + dx * s, by + dy * t, cy + dy * s
            fx, fy, determinant = ax + xs * s + cx * t, ay + ys * s + cy * t, xs * yt - xt * ys
            ds, dt = (fx * yt - fy * xt) / determinant, (fy * xs - fx * ys) / determinant
            s, t = s - ds, t - dt
        s = np.where(abs(ds) + abs(dt) < SNAP, s, np.nan)
        return np.where(abs(s - s.round()) < SNAP, s.round(), s), np.where(abs(t - t.round()) < SNAP, t.round(), t)


def _held_points(band: Band, y: TargetAxis, x: TargetAxis) -> tuple[Any, ...]:
    """Return the model cell, index, area in m² and offsets from the model point of the source points in a band."""
    p, inner = band.points, np.s_[1:-1, 1:-1]
    areas = length(np.cross(p[1:-1, 2:] - p[1:-1, :-2], p[2:, 1:-1] - p[:-2, 1:-1])) * radius**2 / 4
    longitude, latitude = (np.round(angle, 9) for angle in in_degrees(p[inner]))
    west = np.round(x.lower[0], 9)
    longitude = np.round(west + np.round(longitude - west, 9) % FULL_CIRCLE, 9)
    rows = np.searchsorted(np.round(np.append(y.lower[0], y.upper), 9), latitude, "right") - 1
    columns = np.searchsorted(np.round(np.append(west, x.upper), 9), longitude, "right") - 1
    is_held = (rows >= 0) & (rows < len(y.points)) & (columns < len(x.points)) & ~band.is_copy[inner]
    rows, columns = rows[is_held], columns[is_held]
    areas = np.where(np.isfinite(areas), areas, np.nanmedian(areas) if np.isfinite(areas).any() else 0.0)
    offsets = longitude[is_held] - x.points[columns], latitude[is_held] - y.points[rows]
    return rows * len(x.points) + columns, band.cells[inner][is_held], areas[is_held], *offsets


def _means(held: Links, east: Array, north: Array) -> Links:
    """Return weights that average by area, tilted so that a linear field is exact, for the cells with enough points."""
    is_dense = np.bincount(held.points)[held.points] >= _FEWEST_AVERAGED
    (points, cells, areas), x, y = held.where(is_dense), east[is_dense], north[is_dense]
    shares = areas / np.bincount(points, areas)[points]

    def mean(values: Any) -> Any:
        return np.bincount(points, shares * values)[points]

    x0, y0 = mean(x), mean(y)
    x, y = x - x0, y - y0
    xx, xy, yy = mean(x * x), mean(x * y), mean(y * y)
    with np.errstate(all="ignore"):
        tilt = (x * (yy * x0 - xy * y0) + y * (xx * y0 - xy * x0)) / (xx * yy - xy * xy)
    is_lopsided = mean(1.0 * ~(tilt < 1)) > 0
    return Links(points, cells, shares * (1 - tilt)).where(~is_lopsided)


def _in_window(links: Links, nodes: Nodes, dims: tuple[Any, ...]) -> tuple[Links, tuple[Extent, Extent]]:
    """Find the smallest window that holds the linked cells, and number them within it."""
    width = len(nodes.columns)
    rows, columns = np.divmod(links.cells if links.cells.size else np.zeros(1, int), width)
    used = np.unique(columns)
    west = used[np.diff(used, prepend=used[-1] - width).argmax()] if nodes.cyclic else used[0]
    columns = (columns - west) % width
    y = Extent(dims[0], np.arange(nodes.rows), False, range(rows.min(), rows.max() + 1))
    x = Extent(dims[1], nodes.columns, nodes.cyclic, range(west, west + columns.max() + 1))
    return links._replace(cells=((rows - rows.min()) * len(x.span) + columns)[: links.cells.size]), (y, x)
