"""The slopes of neutral surfaces, as triads (Griffies et al. 1998).

A triad is a cell with one of its four sides and its top or its bottom: eight to a cell. They are computed for a
few rows at a time, so that they stay in the cache, and serve both the lateral and the vertical flux of every tracer.
On terrain-following levels a slope is measured against the level, and the taper is that of the true slope.
"""

from typing import NamedTuple

from pyom.jit.compile import Array, routine, stencil
from pyom.jit.intrinsics import fmin
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import widened
from pyom.numerics.elementary import smooth_step
from pyom.numerics.mesh import Mesh, aligned_rows
from pyom.numerics.operators import (
    Sides,
    above,
    at_t_column,
    depth_at,
    if_given,
    inv_dzw_at,
    on_t,
    on_top,
    on_u,
    on_v,
    where,
)
from pyom.numerics.volumes import level_slopes, lower_half, upper_half, weighted
from pyom.numerics.wet import RING, Band, slot, wet_band
from pyom.primitive.tracers.density import EquationOfState

Point = tuple[int, int, int]


class Taper(NamedTuple):
    """The tanh taper that switches the mixing off around the `critical` slope, over a width of 1/`inv_width`."""

    critical: float
    inv_width: float


class TriadPair(NamedTuple):
    """The two triads on one side of each cell of a band: their tapered slopes, and the tapers."""

    top: Array
    bottom: Array
    top_taper: Array
    bottom_taper: Array


class Triads(NamedTuple):
    """The eight triads of each cell of a band."""

    east: TriadPair
    west: TriadPair
    north: TriadPair
    south: TriadPair


def make_triads(g: Mesh) -> Triads:
    return Triads(*(TriadPair(*(aligned_rows(RING, g) for _ in range(4))) for _ in range(4)))


class _Cell(NamedTuple):
    """The density derivatives and the vertical stratification that the triads of one cell share."""

    expansion: tuple[float, float]  # ∂rho/∂T and ∂rho/∂S
    per_top: float  # −1/(∂rho/∂z) on the top face, which converts a lateral density gradient to a slope
    per_bottom: float
    top_open: float  # 1 if the top face has water on both sides, which on terrain must be stably stratified; else 0
    bottom_open: float


@stencil
def _density_difference(expansion: tuple[float, float], temp: Array, salt: Array, start: Point, end: Point) -> float:
    """Density difference between two points, linearised about one cell."""
    return expansion[0] * (temp[end] - temp[start]) + expansion[1] * (salt[end] - salt[start])


@stencil
def _cell(temp: Array, salt: Array, eos: EquationOfState, g: Mesh, k: int, j: int, i: int) -> _Cell:
    here = k, j, i
    depth = depth_at(g, k, j, i)
    d_dT, d_dS = eos.rho_derivatives(like(salt[here], depth), like(temp[here], depth), depth)
    expansion = like(d_dT, depth), like(d_dS, depth)
    top = _density_difference(expansion, temp, salt, here, (above(g, k), j, i)) * inv_dzw_at(g, k, j, i)
    bottom = on_t(
        _density_difference(expansion, temp, salt, (k - 1, j, i), here) * inv_dzw_at(g, k - 1, j, i), g, k - 1, j, i
    )
    per_top, per_bottom = 1 / (1e-20 - fmin(0.0, top)), 1 / (1e-20 - fmin(0.0, bottom))
    one = like(1.0, depth)
    top_open = on_top(if_given(g.terrain, where(top < 0, one, 0.0), one), g, k, j, i)
    bottom_open = on_t(if_given(g.terrain, where(bottom < 0, one, 0.0), one), g, k - 1, j, i)
    return _Cell(expansion, per_top, per_bottom, top_open, bottom_open)


@stencil
def _gradient_east(cell: _Cell, temp: Array, salt: Array, g: Mesh, k: int, j: int, i: int) -> float:
    diff = _density_difference(cell.expansion, temp, salt, (k, j, i), (k, j, i + 1))
    return on_u(diff * (g.inv_dxu[i] * g.inv_cost[j]), g, k, j, i)


@stencil
def _gradient_north(cell: _Cell, temp: Array, salt: Array, g: Mesh, k: int, j: int, i: int) -> float:
    return on_v(_density_difference(cell.expansion, temp, salt, (k, j, i), (k, j + 1, i)) * g.inv_dyu[j], g, k, j, i)


@stencil
def _taper(taper: Taper, slope: float, level_slope: float, is_open: float, g: Mesh) -> float:
    true_slope = if_given(g.terrain, slope + level_slope, slope)
    return smooth_step((like(taper.critical, slope) - abs(true_slope)) * taper.inv_width) * if_given(
        g.terrain, is_open, 1.0
    )


@stencil
def _fill_side(
    side: TriadPair, cell: _Cell, gradient: float, level_slope: float, taper: Taper, g: Mesh, j: int, i: int
) -> tuple[float, float]:
    """Store the two triads of one side, given the density gradient across it, and return each tapered slope²."""
    here, upper, lower = slot(j, i), gradient * cell.per_top, gradient * cell.per_bottom
    side.top_taper[here] = _taper(taper, upper, level_slope, cell.top_open, g)
    side.bottom_taper[here] = _taper(taper, lower, level_slope, cell.bottom_open, g)
    side.top[here] = cell.top_open * side.top_taper[here] * upper
    side.bottom[here] = cell.bottom_open * side.bottom_taper[here] * lower
    return side.top[here] * upper, side.bottom[here] * lower


@stencil
def _triad_mean(squares: Sides, faces: Sides, g: Mesh, j: int, i: int) -> float:
    return at_t_column(
        squares[0] * faces[0], squares[1] * faces[1], squares[2] * faces[2], squares[3] * faces[3], g, j, i
    )


@routine
def compute_triads(
    triads: Triads, K_33: Array, temp: Array, salt: Array, K_iso: Array, eos: EquationOfState, taper: Taper,
    g: Mesh, band: Band,
) -> None:  # fmt: skip
    """Compute the triads of a band, one cell into the halo.

    The upper triads start `K_33` on the top face of the level, and the lower triads complete it on the bottom face.
    """
    k = band.k
    for j, row in wet_band(g, band, widened):
        prefetch(row, k, j, K_33, K_iso)
        prefetch(row, k + 1, j, temp, salt)
        for i in row:
            faces = weighted((1.0, 1.0, 1.0, 1.0), g, k, j, i)  # before any store, or the loop would not vectorise
            cell, sigma = _cell(temp, salt, eos, g, k, j, i), level_slopes(g, k, j, i)
            in_x = _gradient_east(cell, temp, salt, g, k, j, i), _gradient_east(cell, temp, salt, g, k, j, i - 1)
            in_y = _gradient_north(cell, temp, salt, g, k, j, i), _gradient_north(cell, temp, salt, g, k, j - 1, i)
            east = _fill_side(triads.east, cell, in_x[0], sigma[0], taper, g, j, i)
            west = _fill_side(triads.west, cell, in_x[1], sigma[1], taper, g, j, i)
            north = _fill_side(triads.north, cell, in_y[0], sigma[2], taper, g, j, i)
            south = _fill_side(triads.south, cell, in_y[1], sigma[3], taper, g, j, i)
            lower = _triad_mean((east[1], west[1], north[1], south[1]), faces, g, j, i) * lower_half(g, k, j, i)
            upper = _triad_mean((east[0], west[0], north[0], south[0]), faces, g, j, i) * upper_half(g, k, j, i)
            K_33[k - 1, j, i] += 0.5 * K_iso[k - 1, j, i] * lower
            K_33[k, j, i] = 0.5 * K_iso[k, j, i] * upper
