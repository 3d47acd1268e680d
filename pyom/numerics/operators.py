"""Masks, differences and averages on the C grid, named for where the result lives.

Level −1 is dry, so a masked formula for the face below a cell needs no special case at the bottom.
`dzt_at` and its kin serve every vertical grid, which they choose at compile time. The other operators here that take no
level k know no thickness: see volumes.py for their counterparts in three dimensions.
"""

import numpy as np

from pyom.jit.compile import Array, stencil
from pyom.jit.precision import like
from pyom.numerics.mesh import DEPTH, DZT, DZW, INV_DZT, INV_DZW, Mesh

Sides = tuple[float, float, float, float]  # east, west, north, south


@stencil
def above(g: Mesh, k: int) -> int:
    """Index of the next level up. The top level is its own neighbour, so nothing differs across the surface."""
    return min(k + 1, g.nz - 1)


@stencil
def below(k: int) -> int:
    """Index of the next level down, with the lowest as its own neighbour."""
    return max(k - 1, 0)


@stencil
def if_given(member: Array | None, value: float, otherwise: float) -> float:
    """Choose at compile time, by whether a mesh has one of its optional members. The other value is never computed."""
    return otherwise if member is None else value


@stencil
def from_terrain(terrain: Array | None, row: int, k: int, j: int, i: int, otherwise: float) -> float:
    """An entry of `Mesh.terrain`, or `otherwise` on z levels."""
    return otherwise if terrain is None else terrain[row, k, j, i]


@stencil
def cut_share(cut: Array | None, row: int, is_cut: bool, j: int, i: int) -> float:
    """An entry of `Mesh.cut` in the deepest cell of a column, and 1 in a full cell."""
    if cut is None:
        return 1.0
    share = cut[row, j, i]
    return where(is_cut, share, 1.0)


@stencil
def dzt_at(g: Mesh, k: int, j: int, i: int) -> float:
    """Thickness of a cell of the mesh. In a dry cell it is finite, and may be 0."""
    return from_terrain(g.terrain, DZT, k, j, i, g.dzt[k] * cut_share(g.cut, 0, is_deepest(g, k, j, i), j, i))


@stencil
def inv_dzt_at(g: Mesh, k: int, j: int, i: int) -> float:
    """Reciprocal of the thickness of a cell of the mesh. In a dry cell it is finite, and may be 0."""
    return from_terrain(g.terrain, INV_DZT, k, j, i, g.inv_dzt[k] * cut_share(g.cut, 1, is_deepest(g, k, j, i), j, i))


@stencil
def dzw_at(g: Mesh, k: int, j: int, i: int) -> float:
    """Distance from the centre of a cell of the mesh to the centre of the cell above."""
    return from_terrain(g.terrain, DZW, k, j, i, g.dzw[k])


@stencil
def inv_dzw_at(g: Mesh, k: int, j: int, i: int) -> float:
    """Reciprocal of the distance from the centre of a cell of the mesh to the centre of the cell above."""
    return from_terrain(g.terrain, INV_DZW, k, j, i, g.inv_dzw[k])


@stencil
def depth_at(g: Mesh, k: int, j: int, i: int) -> float:
    """Depth of the centre of a T, U or V cell, positive down. A partial cell keeps the depth of its level."""
    return from_terrain(g.terrain, DEPTH, k, j, i, g.depth[k])


@stencil
def depth_w_at(g: Mesh, k: int, j: int, i: int) -> float:
    """Depth of the top face of a T, U or V cell, positive down."""
    return if_given(g.terrain, depth_at(g, k, j, i) - 0.5 * dzt_at(g, k, j, i), g.depth_w[k])


@stencil
def where(condition: bool | np.bool_, value: float, otherwise: float) -> float:
    """Choose in the precision of `value`. A conditional expression would widen it to that of a constant."""
    return value if condition else like(otherwise, value)


@stencil
def is_deepest(g: Mesh, k: int, j: int, i: int) -> bool:
    """Whether a cell is the deepest wet one of its column."""
    return np.int32(k) == g.floor[j, i]


@stencil
def _at_or_above(value: float, k: int, floor: int) -> float:
    return where(np.int32(k) >= floor, value, 0.0)  # twice as many 32-bit integers fit a vector


@stencil
def on_t(value: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Mask a value at a T or W point: it is 0 where the cell is dry."""
    return _at_or_above(value, k, g.floor[j, i])


@stencil
def on_u(value: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Mask a value at a U point: it is 0 where the east face is dry."""
    return _at_or_above(value, k, g.floor_u[j, i])


@stencil
def on_v(value: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Mask a value at a V point: it is 0 where the north face is dry."""
    return _at_or_above(value, k, g.floor_v[j, i])


@stencil
def on_top(value: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Mask a value on the top face of a cell: it is 0 unless there is water on both sides."""
    return on_t(value, g, k if k < g.nz - 1 else -1, j, i)


@stencil
def ddx_at_u(a: Array, g: Mesh, k: int, j: int, i: int) -> float:
    return on_u((a[k, j, i + 1] - a[k, j, i]) * (g.inv_dxu[i] * g.inv_cost[j]), g, k, j, i)


@stencil
def ddy_at_v(a: Array, g: Mesh, k: int, j: int, i: int) -> float:
    return on_v((a[k, j + 1, i] - a[k, j, i]) * g.inv_dyu[j], g, k, j, i)


@stencil
def ddz_at_w(a: Array, g: Mesh, k: int, j: int, i: int) -> float:
    return on_t((a[above(g, k), j, i] - a[k, j, i]) * inv_dzw_at(g, k, j, i), g, k, j, i)


@stencil
def side_differences(a: Array, k: int, j: int, i: int) -> Sides:
    """The differences across the four sides of a cell, eastward and northward, without masks."""
    here = a[k, j, i]
    return a[k, j, i + 1] - here, here - a[k, j, i - 1], a[k, j + 1, i] - here, here - a[k, j - 1, i]


@stencil
def mean_east(a: Array, k: int, j: int, i: int) -> float:
    return 0.5 * (a[k, j, i] + a[k, j, i + 1])


@stencil
def mean_north(a: Array, k: int, j: int, i: int) -> float:
    return 0.5 * (a[k, j, i] + a[k, j + 1, i])


@stencil
def mean_along(a: Array, axis: int, k: int, j: int, i: int) -> float:
    """Average onto the east face (axis 0) or the north face (axis 1)."""
    return 0.5 * (a[k, j, i] + a[k, j + max(0, axis), i + max(0, 1 - axis)])


@stencil
def mean_up(a: Array, g: Mesh, k: int, j: int, i: int) -> float:
    return 0.5 * (a[k, j, i] + a[above(g, k), j, i])


@stencil
def net_outflow(east: float, west: float, north: float, south: float, g: Mesh, j: int, i: int) -> float:
    """The divergence of the fluxes through a cell's sides. Those in y include the factor `cosu`."""
    return ((east - west) * g.inv_dxt[i] + (north - south) * g.inv_dyt[j]) * g.inv_cost[j]


@stencil
def divergence(east: Array, north: Array, g: Mesh, j: int, i: int) -> float:
    """The horizontal divergence of fluxes that are stored in an eastward and a northward plane."""
    return net_outflow(east[j, i], east[j, i - 1], north[j, i], north[j - 1, i], g, j, i)


@stencil
def flow_divergence(u: Array, v: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """The horizontal divergence of a depth-integrated flow, or of the flow in a level of full cells."""
    return net_outflow(u[k, j, i], u[k, j, i - 1], g.cosu[j] * v[k, j, i], g.cosu[j - 1] * v[k, j - 1, i], g, j, i)


@stencil
def at_t_column(east: float, west: float, north: float, south: float, g: Mesh, j: int, i: int) -> float:
    """Average an amount per area from the U and V columns around a cell to its centre, conserving its integral."""
    in_x = (g.dxu[i] * east + g.dxu[i - 1] * west) * g.inv_dxt[i]
    in_y = (g.cosu[j] * g.dyu[j] * north + g.cosu[j - 1] * g.dyu[j - 1] * south) * (g.inv_cost[j] * g.inv_dyt[j])
    return 0.5 * (in_x + in_y)


@stencil
def store_optional(field: Array, k: int, j: int, i: int, value: float) -> None:
    """Store into `fields.output(name)`, which for an unwanted field is one row and costs no memory traffic."""
    field[min(k, field.shape[0] - 1), min(j, field.shape[1] - 1), i] = value
