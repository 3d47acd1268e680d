"""The slopes of neutral surfaces, as triads (Griffies et al. 1998).

A triad is a cell with one of its four sides and its top or its bottom: eight to a cell. They are found for one level
at a time, and serve both the lateral and the vertical flux of every tracer.
"""

from typing import NamedTuple

import numpy as np

from pyom.numerics.compile import Array, routine, stencil
from pyom.numerics.elementary import smooth_step
from pyom.numerics.intrinsics import fmax, fmin
from pyom.numerics.mesh import Mesh, widened
from pyom.numerics.operators import at_t_column, below, ddx_at_u, ddy_at_v, ddz_at_w, on_t, on_top
from pyom.tracers.density import EquationOfState


class Taper(NamedTuple):
    """Mixing fades around the `critical` slope. There `least_K` takes over, along the levels."""

    critical: float
    inv_width: float
    least_K: float


class Side(NamedTuple):
    """The two triads on one side of each cell of a level: their tapered slopes, and their part of `K_11` or `K_22`."""

    top: Array
    bottom: Array
    diagonal: Array


class Triads(NamedTuple):
    east: Side
    west: Side
    north: Side
    south: Side


def make_triads(g: Mesh) -> Triads:
    return Triads(*(Side(*planes) for planes in np.zeros((4, 3, g.ny, g.nx))))


class _Cell(NamedTuple):
    """What the triads of a cell share."""

    by_T: float  # ∂rho/∂T
    by_S: float
    per_top: float  # turns a lateral gradient of density into a slope
    per_bottom: float
    top_open: float
    bottom_open: float


@stencil
def on_side(K: Array, k: int, j: int, i: int, dj: int, di: int) -> float:
    """A diffusivity at W points, brought to the face between (j, i) and (j + dj, i + di)."""
    return 0.25 * ((K[k, j, i] + K[below(k), j, i]) + (K[k, j + dj, i + di] + K[below(k), j + dj, i + di]))


@stencil
def _cell(temp: Array, salt: Array, eos: EquationOfState, g: Mesh, k: int, j: int, i: int) -> _Cell:
    by_T, by_S = eos.rho_slopes(salt[k, j, i], temp[k, j, i], g.depth[k])
    top = by_T * ddz_at_w(temp, g, k, j, i) + by_S * ddz_at_w(salt, g, k, j, i)
    bottom = by_T * ddz_at_w(temp, g, k - 1, j, i) + by_S * ddz_at_w(salt, g, k - 1, j, i)
    per_top, per_bottom = 1 / (1e-20 - fmin(0.0, top)), 1 / (1e-20 - fmin(0.0, bottom))
    return _Cell(by_T, by_S, per_top, per_bottom, on_top(1.0, g, k, j, i), on_t(1.0, g, k - 1, j, i))


@stencil
def _fill_side(
    side: Side, cell: _Cell, dT: float, dS: float, K: float, taper: Taper, g: Mesh, k: int, j: int, i: int
) -> tuple[float, float]:
    """Store two triads, from the gradients across their side. Return the tapered square of each slope."""
    lateral = cell.by_T * dT + cell.by_S * dS
    upper, lower = lateral * cell.per_top, lateral * cell.per_bottom
    upper_taper = smooth_step((taper.critical - abs(upper)) * taper.inv_width)
    lower_taper = smooth_step((taper.critical - abs(lower)) * taper.inv_width)
    top, bottom = cell.top_open * upper_taper * upper, cell.bottom_open * lower_taper * lower
    side.top[j, i], side.bottom[j, i] = top, bottom
    upper_K, lower_K = fmax(taper.least_K, K * upper_taper), fmax(taper.least_K, K * lower_taper)
    side.diagonal[j, i] = g.dzw[k] * upper_K + g.dzw[k - 1] * lower_K
    return top * upper, bottom * lower


@routine
def find_triads(
    triads: Triads, K_33: Array, temp: Array, salt: Array, K_iso: Array, eos: EquationOfState, taper: Taper,
    g: Mesh, k: int,
) -> None:  # fmt: skip
    """The triads of level k, one cell into the halo. They begin `K_33` above the level and complete it below."""
    for j in widened(g.ny):
        for i in widened(g.nx):
            cell = _cell(temp, salt, eos, g, k, j, i)
            dT, dS = ddx_at_u(temp, g, k, j, i), ddx_at_u(salt, g, k, j, i)
            east = _fill_side(triads.east, cell, dT, dS, on_side(K_iso, k, j, i, 0, 1), taper, g, k, j, i)
            dT, dS = ddx_at_u(temp, g, k, j, i - 1), ddx_at_u(salt, g, k, j, i - 1)
            west = _fill_side(triads.west, cell, dT, dS, on_side(K_iso, k, j, i, 0, -1), taper, g, k, j, i)
            dT, dS = ddy_at_v(temp, g, k, j, i), ddy_at_v(salt, g, k, j, i)
            north = _fill_side(triads.north, cell, dT, dS, on_side(K_iso, k, j, i, 1, 0), taper, g, k, j, i)
            dT, dS = ddy_at_v(temp, g, k, j - 1, i), ddy_at_v(salt, g, k, j - 1, i)
            south = _fill_side(triads.south, cell, dT, dS, on_side(K_iso, k, j, i, -1, 0), taper, g, k, j, i)
            K_33[k - 1, j, i] += 0.5 * K_iso[k - 1, j, i] * at_t_column(east[1], west[1], north[1], south[1], g, j, i)
            K_33[k, j, i] = 0.5 * K_iso[k, j, i] * at_t_column(east[0], west[0], north[0], south[0], g, j, i)
