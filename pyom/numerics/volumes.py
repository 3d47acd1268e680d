"""Finite-volume operators for cells of any thickness: the weights of fluxes, and averages that conserve an integral.

A thickness is the product of `level_dzt` and a *weight*. The weight is 1 for a full cell, so that it vanishes from the
compiled code. It is the share of its level that a partial cell fills, and the whole thickness on terrain.
"""

from pyom.jit.compile import Array, stencil
from pyom.jit.intrinsics import fmin
from pyom.numerics.mesh import DEPTH, DZT, INV_DZT, INV_DZW, Mesh
from pyom.numerics.operators import (
    Sides,
    above,
    at_t_column,
    cut_share,
    from_terrain,
    if_given,
    is_deepest,
    net_outflow,
    on_t,
    on_u,
    on_v,
    where,
)


@stencil
def level_dzt(g: Mesh, k: int) -> float:
    """The factor that all thicknesses of a level have in common: `dzt` on z levels, and 1 on terrain."""
    return if_given(g.terrain, 1.0, g.dzt[k])


@stencil
def inv_level_dzt(g: Mesh, k: int) -> float:
    return if_given(g.terrain, 1.0, g.inv_dzt[k])


@stencil
def weight(g: Mesh, k: int, j: int, i: int) -> float:
    """Thickness of a cell over `level_dzt`."""
    return from_terrain(g.terrain, DZT, k, j, i, cut_share(g.cut, 0, is_deepest(g, k, j, i), j, i))


@stencil
def inv_weight(g: Mesh, k: int, j: int, i: int) -> float:
    return from_terrain(g.terrain, INV_DZT, k, j, i, cut_share(g.cut, 1, is_deepest(g, k, j, i), j, i))


@stencil
def _joined(cut: Array | None, a: float, b: float) -> float:
    """Weight of the face between two cells: the smaller of theirs for partial cells, and otherwise the mean."""
    return 0.5 * (a + b) if cut is None else fmin(a, b)


@stencil
def east_weight(g: Mesh, k: int, j: int, i: int) -> float:
    """Thickness of the east face of a cell over `level_dzt`. It has a meaning only where the face is open."""
    return _joined(g.cut, weight(g, k, j, i), weight(g, k, j, i + 1))


@stencil
def north_weight(g: Mesh, k: int, j: int, i: int) -> float:
    """Thickness of the north face of a cell over `level_dzt`. It has a meaning only where the face is open."""
    return _joined(g.cut, weight(g, k, j, i), weight(g, k, j + 1, i))


@stencil
def weighted(sides: Sides, g: Mesh, k: int, j: int, i: int) -> Sides:
    """Multiply the values on the four sides of a cell by the weights of those faces."""
    east, west = sides[0] * east_weight(g, k, j, i), sides[1] * east_weight(g, k, j, i - 1)
    return east, west, sides[2] * north_weight(g, k, j, i), sides[3] * north_weight(g, k, j - 1, i)


@stencil
def cell_divergence(fluxes: Sides, g: Mesh, k: int, j: int, i: int) -> float:
    """The divergence of the fluxes through a cell's sides. Those in y include the factor `cosu`."""
    return net_outflow(*weighted(fluxes, g, k, j, i), g, j, i) * inv_weight(g, k, j, i)


@stencil
def lateral_outflow(u: Array, v: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """The net volume flux out of a cell's sides, over its horizontal area and over `level_dzt`."""
    flow = u[k, j, i], u[k, j, i - 1], g.cosu[j] * v[k, j, i], g.cosu[j - 1] * v[k, j - 1, i]
    return net_outflow(*weighted(flow, g, k, j, i), g, j, i)


@stencil
def cell_mean(sides: Sides, g: Mesh, k: int, j: int, i: int) -> float:
    """Average a density from the U and V points around a cell to its centre, conserving the volume integral."""
    return at_t_column(*weighted(sides, g, k, j, i), g, j, i) * inv_weight(g, k, j, i)


@stencil
def _half(halves: Array | None, row: int, k: int) -> float:
    return 1.0 if halves is None else halves[row, k]


@stencil
def upper_half(g: Mesh, k: int, j: int, i: int) -> float:
    """Height from a cell's centre to its top, over half the distance to the next centre and over the cell's weight.

    It is 1 on z levels whose faces lie half-way between the centres.
    """
    return from_terrain(g.terrain, INV_DZW, k, j, i, _half(g.halves, 0, k))


@stencil
def lower_half(g: Mesh, k: int, j: int, i: int) -> float:
    """The counterpart of `upper_half` for the part of a cell below its centre."""
    return from_terrain(g.terrain, INV_DZW, k - 1, j, i, _half(g.halves, 1, k))


@stencil
def at_w_level(here: float, up: float, g: Mesh, k: int, j: int, i: int) -> float:
    """Average a density from two cells to the W point between them, conserving the volume integral.

    The deepest W point also takes the half cell beneath it, for which there is no other. The top W point takes the
    value of the top cell.
    """
    lower, upper = here * weight(g, k, j, i), up * weight(g, above(g, k), j, i)
    beneath = if_given(g.terrain, 0.5 * upper_half(g, k, j, i), g.floor_share[k])
    mean = 0.5 * (lower * upper_half(g, k, j, i) + upper * lower_half(g, above(g, k), j, i))
    mean += where(is_deepest(g, k, j, i), beneath, 0.0) * lower
    return on_t(where(k < g.nz - 1, mean, here), g, k, j, i)


@stencil
def slope_east(g: Mesh, k: int, j: int, i: int) -> float:
    """Slope ∂z/∂x of a level across the east face of a cell. It is 0 on a closed face, and on z levels."""
    rise = from_terrain(g.terrain, DEPTH, k, j, i, 0.0) - from_terrain(g.terrain, DEPTH, k, j, i + 1, 0.0)
    return if_given(g.terrain, on_u(rise * (g.inv_dxu[i] * g.inv_cost[j]), g, k, j, i), 0.0)


@stencil
def slope_north(g: Mesh, k: int, j: int, i: int) -> float:
    """Slope ∂z/∂y of a level across the north face of a cell. It is 0 on a closed face, and on z levels."""
    rise = from_terrain(g.terrain, DEPTH, k, j, i, 0.0) - from_terrain(g.terrain, DEPTH, k, j + 1, i, 0.0)
    return if_given(g.terrain, on_v(rise * g.inv_dyu[j], g, k, j, i), 0.0)


@stencil
def level_slopes(g: Mesh, k: int, j: int, i: int) -> Sides:
    """Slopes of a level across the four sides of a cell."""
    return slope_east(g, k, j, i), slope_east(g, k, j, i - 1), slope_north(g, k, j, i), slope_north(g, k, j - 1, i)
