"""The geometry that kernels see: spacings, metric factors and the sea floor of one rank's cells, with their halo.

The cells around U, V and W points form meshes too. In each, `dxt` is the width of a cell and `dxu` the distance to
the next one, and so on. So an operator written for T cells serves every kind of point.
"""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pyom.jit.compile import Array, Indices
from pyom.jit.intrinsics import name_rows
from pyom.jit.ranges import HALO
from pyom.numerics.span_table import RUN, find_spans

_SPACINGS = ("dxt", "dxu", "dyt", "dyu", "dzt", "dzw", "cost", "cosu")
_GIVEN = (*_SPACINGS, "tantr", "depth", "depth_w")
_TABLES = (*_GIVEN, *(f"inv_{name}" for name in _SPACINGS), "floor_share")
_VERTICAL = [name for name in _TABLES if "dz" in name or name.startswith(("depth", "floor"))]
_FLOORS = ("floor", "floor_u", "floor_v")

_LONG_ROW = 100  # cells

DZT, INV_DZT, DZW, INV_DZW, DEPTH = range(5)  # the rows of `Mesh.terrain`


class Mesh(NamedTuple):
    """Named 1-D tables, as in `g.inv_dxt[i]`, and 2-D floors, as in `g.floor[j, i]`, packed to keep calls cheap.

    A floor is the index of the deepest wet level of a cell, of its east face or of its north face; nz on land.
    Every table ends in a zero, which is what level −1 reads. `spans` and `first_span` serve the loops of wet.py.

    The last three members are None for full cells. A kernel is compiled anew for each combination, and reads them only
    through `dzt_at` and the other operators.

    - `cut` holds the thickness of each column's deepest cell over its `dzt`, and the reciprocal of that.
    - `terrain` holds the thicknesses and depths of terrain-following cells, with a level of zeros at the end.
    - `halves` is for z levels whose faces are not half-way between the centres: see `volumes.upper_half`.
    """

    nz: int
    ny: int
    nx: int
    tables: Array
    floors: Indices
    spans: Indices
    first_span: Indices
    cut: Array | None = None
    terrain: Array | None = None
    halves: Array | None = None

    def __getattr__(self, name: str) -> Any:
        if name in _FLOORS:
            return self.floors[_FLOORS.index(name)]
        if name not in _TABLES:
            raise AttributeError(name)
        length = self.nx if "dx" in name else self.nz if name in _VERTICAL else self.ny
        return self.tables[_TABLES.index(name), :length]


class WideMesh(Mesh):
    """A mesh with long rows of whole vectors, whose loops are faster without masks."""

    __slots__ = ()
    has_long_rows = True


name_rows(Mesh, tables=_TABLES, floors=_FLOORS)


def following(a: Any, axis: int = -1) -> Any:
    """Shift an array to a[i+1] along an axis, with the last value repeated."""
    return np.take(a, np.arange(1, a.shape[axis] + 1), axis, mode="clip")


def reciprocal(a: Array) -> Array:
    """Return 1/a, and 0 where a is 0."""
    return np.divide(1, a, out=np.zeros_like(a), where=a != 0)


def aligned_rows(count: int, g: Mesh) -> Array:
    """Allocate rows of zeros in the precision of a mesh, each padded so that its first own cell begins a cache line."""
    per_line = 64 // g.tables.itemsize
    width = -(-g.nx // per_line) * per_line
    memory = np.zeros(count * width + per_line, g.tables.dtype)
    first = -(memory.ctypes.data // memory.itemsize + HALO) % per_line
    return memory[first : first + count * width].reshape(count, width)


def make_mesh(floor: Indices, **tables: Array) -> Mesh:
    """Build a mesh from its floor, its spacings, `tantr`, and the `depth` of its centres and `depth_w` of its tops."""
    dzt, dzw = tables["dzt"], tables["dzw"]
    is_centred = not np.allclose(dzt[1:], (dzw[1:] + dzw[:-1]) / 2, rtol=1e-9, atol=0)
    halves = np.pad([dzt / dzw, dzt / np.append(dzt[0], dzw[:-1])], ((0, 0), (0, 1))) if is_centred else None
    tables |= {f"inv_{name}": 1 / tables[name] for name in _SPACINGS}
    tables["floor_share"] = ((dzt if is_centred else np.append(dzw[0], dzw[:-1])) / (2 * dzw))[:-1]
    packed = np.zeros((len(_TABLES), max(len(dzw), *floor.shape) + 1))
    for row, name in zip(packed, _TABLES, strict=True):
        row[: len(tables[name])] = tables[name]
    floors = [floor, np.maximum(floor, following(floor, 1)), np.maximum(floor, following(floor, 0))]
    nz, (ny, nx) = len(dzw), floor.shape
    kind = WideMesh if nx >= _LONG_ROW and (nx - 2 * HALO) % RUN == 0 else Mesh
    return kind(nz, ny, nx, packed, np.array(floors, np.int32), *find_spans(floor, nz), halves=halves)


def _changed(g: Mesh, floor: Indices, **changes: Array) -> Mesh:
    changed = make_mesh(floor, **{name: getattr(g, name) for name in _GIVEN} | changes)
    return changed._replace(spans=g.spans, first_span=g.first_span)  # so that all meshes skip the same cells


def on_terrain(g: Mesh, dzt: Array, dzw: Array | None = None) -> Mesh:
    """Give a mesh terrain-following cells of these thicknesses, which are 0 where it is dry.

    Its vertical tables become NaN, so that a kernel which takes the cells to be level cannot go unnoticed.
    """
    dzw = (dzt + following(dzt, 0)) / 2 if dzw is None else dzw
    terrain, tables = np.zeros((5, g.nz + 1, g.ny, g.nx)), g.tables.copy()
    depth = np.cumsum(dzt[::-1], axis=0)[::-1] - dzt / 2
    for row, values in zip(terrain, (dzt, reciprocal(dzt), dzw, reciprocal(dzw), depth), strict=True):
        row[:-1] = values
    tables[[_TABLES.index(name) for name in _VERTICAL]] = np.nan
    return g._replace(tables=tables, terrain=terrain)


def is_wet(g: Mesh) -> Any:
    """Return whether each cell of a mesh is wet, as a (z, y, x) array with the halo."""
    return np.arange(g.nz)[:, None, None] >= g.floor


def wet_thickness(g: Mesh) -> Array:
    """Return the thickness of each cell of a mesh, on any vertical grid, with the halo. It is 0 in dry cells."""
    if g.terrain is not None:
        return g.terrain[DZT, :-1].copy()
    share = 1.0 if g.cut is None else np.where(np.arange(g.nz)[:, None, None] == g.floor, g.cut[0], 1.0)
    return is_wet(g) * g.dzt[:, None, None] * share


def wet_volume(g: Mesh) -> Array:
    """Return the volume of each cell of a mesh, on any vertical grid, with the halo. It is 0 in dry cells."""
    return wet_thickness(g) * np.outer(g.cost * g.dyt, g.dxt)


class Meshes:
    """The cells around the T, U, V and W points. They are full cells, until they are cut or made to follow terrain."""

    def __init__(self, t: Mesh) -> None:
        self.t = t
        self.u = _changed(t, t.floor_u, dxt=t.dxu, dxu=following(t.dxt))
        self.v = _changed(t, t.floor_v, dyt=t.dyu, dyu=following(t.dyt), cost=t.cosu, cosu=following(t.cost))
        self.w = _changed(t, t.floor, dzt=np.append(t.dzw[:-1], t.dzw[-1] / 2), dzw=following(t.dzt))
        self.w = self.w._replace(halves=None)

    def in_precision(self, dtype: type) -> "Meshes":
        """Return these meshes with their spacings and thicknesses in another precision."""
        meshes = copy.copy(self)
        for point, g in vars(self).items():
            members = {
                name: a for name in ("tables", "cut", "terrain", "halves") if (a := getattr(g, name)) is not None
            }
            setattr(meshes, point, g._replace(**{name: a.astype(dtype, copy=False) for name, a in members.items()}))
        return meshes

    def cut_cells(self, shares: Sequence[Array]) -> None:
        """Cut the deepest T, U and V cells to these shares of their thickness. The W cells stay whole."""
        self.t, self.u, self.v = (
            g._replace(cut=np.array([share, 1 / share]))
            for g, share in zip((self.t, self.u, self.v), shares, strict=True)
        )

    def follow_terrain(self, thicknesses: Sequence[Array]) -> None:
        """Give the T, U and V cells these thicknesses, and the W cells those that follow from them."""
        self.t, self.u, self.v = map(on_terrain, (self.t, self.u, self.v), thicknesses)
        h = thicknesses[0]
        self.w = on_terrain(self.w, is_wet(self.w) * (h + np.append(h[1:], 0 * h[:1], 0)) / 2, following(h, 0))
