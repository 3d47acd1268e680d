"""The geometry that the layers' kernels see, and the masks and averages on it."""

from typing import Any, NamedTuple

import numpy as np

from pyom.numerics.compile import Array, Indices, stencil
from pyom.numerics.mesh import HALO
from pyom.parallel.decomposition import Decomposition


class Coast(NamedTuple):
    """One rank's cells with their halo. The Z point (j, i) is the north-eastern corner of the cell (j, i)."""

    ny: int
    nx: int
    inv_dx: float
    inv_dy: float
    wall_shear: float
    y_t: Array  # from the latitude of f0
    y_z: Array
    depth: Array  # 0 on land
    wet_u: Indices
    wet_v: Indices
    wet_around: Indices  # the number of wet cells at each Z point
    walls: Indices  # the Z points that take the wall stencil, row by row: i, and the step (dj, di) out to sea
    first_wall: Indices  # of each row


def make_coast(depth: Array, southern_y: float, cut: Decomposition, settings: Any) -> Coast:
    """From the global depths, and the y of their first row."""
    depth = cut.with_halo(depth)
    wet = np.pad(depth > 0, (0, 1)).astype(np.int8)
    here, east, north, north_east = wet[:-1, :-1], wet[:-1, 1:], wet[1:, :-1], wet[1:, 1:]
    wet_u, wet_v, wet_around = here * east, here * north, here + east + north + north_east
    y_t = southern_y + settings.dy * np.arange(cut.y.own.start - HALO, cut.y.own.stop + HALO)
    walls = _straight_walls(wet_u, wet_v, (wet_around == 2) & settings.wall_stencil)
    first_wall = np.searchsorted(walls[:, 0], np.arange(cut.y.length + 1))
    numbers = cut.y.length, cut.x.length, 1 / settings.dx, 1 / settings.dy, settings.wall_shear
    return Coast(*numbers, y_t, y_t + settings.dy / 2, depth, wet_u, wet_v, wet_around, walls[:, 1:].copy(), first_wall)


def _straight_walls(wet_u: Indices, wet_v: Indices, candidates: Any) -> Indices:
    """(j, i, dj, di) of the points from which three wet faces lead away in a row."""
    found = []
    for dj, di in ((1, 0), (-1, 0), (0, 1), (0, -1)):
        wet, (j, i) = np.pad(wet_u if dj else wet_v, 3), np.nonzero(candidates[:-1, :-1])
        first_j, first_i = j + 3 + max(0, dj), i + 3 + max(0, di)
        is_open = np.all([wet[first_j + n * dj, first_i + n * di] for n in range(3)], axis=0)
        found += [(*point, dj, di) for point in zip(j[is_open], i[is_open], strict=True)]
    return np.array(sorted(found), np.int64).reshape(-1, 4)


@stencil
def on_u(value: float, g: Coast, j: int, i: int) -> float:
    return value if g.wet_u[j, i] else 0.0


@stencil
def on_v(value: float, g: Coast, j: int, i: int) -> float:
    return value if g.wet_v[j, i] else 0.0


@stencil
def at_u(a: Array, j: int, i: int) -> float:
    """From T points, or from V points to Z."""
    return 0.5 * (a[j, i] + a[j, i + 1])


@stencil
def at_v(a: Array, j: int, i: int) -> float:
    """From T points, or from U points to Z."""
    return 0.5 * (a[j, i] + a[j + 1, i])


@stencil
def at_z(a: Array, g: Coast, j: int, i: int) -> float:
    """The mean over the wet cells around a corner, of a field that is 0 on land."""
    cells = g.wet_around[j, i]
    few, many = 0.5 if cells > 1 else 1.0, 0.25 if cells > 3 else 1 / 3  # a division would cost more
    return (many if cells > 2 else few) * around_z(a, j, i)


@stencil
def around_z(a: Array, j: int, i: int) -> float:
    return (a[j, i] + a[j, i + 1]) + (a[j + 1, i] + a[j + 1, i + 1])


@stencil
def per_thickness_at_z(value: float, h: Array, g: Coast, j: int, i: int) -> float:
    quotient = value * g.wet_around[j, i] / around_z(h, j, i)
    return quotient if g.wet_around[j, i] else 0.0


@stencil
def with_slip(shear: float, g: Coast, j: int, i: int) -> float:
    """A difference of velocities at a Z point. On the coast it counts 0 times for free slip, and twice for none."""
    return shear * (1.0 if g.wet_around[j, i] == 4 else g.wall_shear)
