"""Diffusion along true horizontals on terrain-following levels, with the triads of Griffies et al. (1998).

The horizontal gradient of q is its gradient along a level minus the level's slope σ times its vertical gradient. A
triad whose top or bottom face is closed borrows the cell's other one. Fluxes point up the gradient.

A diffusivity K is an array [axis, k, j, i] on the east (axis 0) and north faces. It may have one entry for all
levels.
"""

from pyom.constants import grav, rho_0
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch_columns
from pyom.jit.ranges import faces, interior
from pyom.numerics.mesh import DEPTH, Mesh
from pyom.numerics.operators import (
    Sides,
    above,
    at_t_column,
    ddx_at_u,
    ddy_at_v,
    ddz_at_w,
    inv_dzt_at,
    inv_dzw_at,
    is_deepest,
    on_t,
    on_top,
    side_differences,
    where,
)
from pyom.numerics.tridiagonal import Columns, carry, clear, eliminate_diffusion, solution
from pyom.numerics.volumes import at_w_level, cell_divergence, level_slopes, slope_east, slope_north, weighted
from pyom.numerics.wet import wet_levels, wet_levels_downward, wet_rows


def set_fluxes(fluxes: Array, q: Array, K: Array, g: Mesh) -> None:
    """Set a stack of the fluxes in x, y and z. The last lacks its diagonal part: see `set_vertical_diffusivity`."""
    _lateral_fluxes(fluxes[0], fluxes[1], q, K, g)
    _cross_flux(fluxes[2], q, K, g)


def set_vertical_diffusivity(out: Array, K: Array, g: Mesh) -> None:
    """Set K σ² at W points: the diagonal element across the levels, which is too large for a forward step.

    It equals the off-diagonal flux of the depth, whose gradient along a level is −σ.
    """
    assert g.terrain is not None
    _cross_flux(out, g.terrain[DEPTH], K, g)


@stencil
def _on_face(K: Array, axis: int, k: int, j: int, i: int) -> float:
    return K[axis, min(k, K.shape[1] - 1), j, i]


@stencil
def cell_flux(
    q: Array, along: float, slope: float, K_top: float, K_bottom: float, g: Mesh, k: int, j: int, i: int
) -> float:
    """The share of one cell's two triads in the flux through a side, across which q has the gradient `along`."""
    top, bottom = ddz_at_w(q, g, k, j, i), ddz_at_w(q, g, k - 1, j, i)
    upper, lower = where(k < g.nz - 1, top, bottom), where(is_deepest(g, k, j, i), top, bottom)
    return 0.25 * (K_top * (along - slope * upper) + K_bottom * (along - slope * lower))


@kernel
def _lateral_fluxes(east: Array, north: Array, q: Array, K: Array, g: Mesh) -> None:
    for k in range(g.nz):
        for j, row in wet_rows(g, k, faces):
            for i in row:
                along, slope, K_east = ddx_at_u(q, g, k, j, i), slope_east(g, k, j, i), _on_face(K, 0, k, j, i)
                here = cell_flux(q, along, slope, K_east, K_east, g, k, j, i)
                east[k, j, i] = here + cell_flux(q, along, slope, K_east, K_east, g, k, j, i + 1)
            for i in row:
                along, slope, K_north = ddy_at_v(q, g, k, j, i), slope_north(g, k, j, i), _on_face(K, 1, k, j, i)
                here = cell_flux(q, along, slope, K_north, K_north, g, k, j, i)
                north[k, j, i] = g.cosu[j] * (here + cell_flux(q, along, slope, K_north, K_north, g, k, j + 1, i))


@stencil
def slope_times_gradient(q: Array, g: Mesh, k: int, j: int, i: int) -> Sides:
    """σ times the gradient of q along the level, times the thickness of the face, on the four sides of a cell."""
    slopes = level_slopes(g, k, j, i)
    east, west = slopes[0] * ddx_at_u(q, g, k, j, i), slopes[1] * ddx_at_u(q, g, k, j, i - 1)
    north, south = slopes[2] * ddy_at_v(q, g, k, j, i), slopes[3] * ddy_at_v(q, g, k, j - 1, i)
    return weighted((east, west, north, south), g, k, j, i)


@stencil
def triad_sum(a: Sides, factors: Sides, g: Mesh, j: int, i: int) -> float:
    """Sum of `a` times a factor over the four top or bottom triads of a cell, weighted by volume per area."""
    return 0.5 * at_t_column(a[0] * factors[0], a[1] * factors[1], a[2] * factors[2], a[3] * factors[3], g, j, i)


@stencil
def accumulate_cross_flux(flux: Array, top: float, bottom: float, g: Mesh, k: int, j: int, i: int) -> None:
    """Start the off-diagonal flux above a cell and complete it below, from the sums over its top and bottom triads."""
    upper, lower = where(is_deepest(g, k, j, i), top + bottom, top), where(k < g.nz - 1, bottom, top + bottom)
    flux[k - 1, j, i] -= on_t(lower * inv_dzw_at(g, k - 1, j, i), g, k - 1, j, i)
    flux[k, j, i] = on_top(-upper * inv_dzw_at(g, k, j, i), g, k, j, i)


@kernel
def _cross_flux(flux: Array, q: Array, K: Array, g: Mesh) -> None:
    """Set the off-diagonal flux through the top faces, −K σ times the gradient of q along the levels."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                in_x = _on_face(K, 0, k, j, i), _on_face(K, 0, k, j, i - 1)
                in_y = _on_face(K, 1, k, j, i), _on_face(K, 1, k, j - 1, i)
                total = triad_sum(slope_times_gradient(q, g, k, j, i), (*in_x, *in_y), g, j, i)
                accumulate_cross_flux(flux, total, total, g, k, j, i)


@stencil
def _sides(fluxes: Array, k: int, j: int, i: int) -> Sides:
    return fluxes[0, k, j, i], fluxes[0, k, j, i - 1], fluxes[1, k, j, i], fluxes[1, k, j - 1, i]


@stencil
def _divergence(fluxes: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Divergence of the fluxes. The surface is closed, so at index −1 it also serves as the face below level 0."""
    upward = (fluxes[2, k, j, i] - fluxes[2, k - 1, j, i]) * inv_dzt_at(g, k, j, i)
    return on_t(cell_divergence(_sides(fluxes, k, j, i), g, k, j, i) + upward, g, k, j, i)


@kernel
def add_implicit_divergence(
    increment: Array, fluxes: Array, dt: float, q: Array, K_vertical: Array, columns: Columns, g: Mesh
) -> None:
    """Add a step of diffusion to the increment, with the diagonal flux implicit, and add that flux to `fluxes`."""
    clear(columns)
    for j in interior(g.ny):
        for k, row in wet_levels(g, j):
            prefetch_columns(row, k, j, increment, fluxes[0], fluxes[1], fluxes[2], q, K_vertical)
            for i in row:
                columns.flux[k, i] = K_vertical[k, j, i] * ddz_at_w(q, g, k, j, i)
                diagonal = (columns.flux[k, i] - columns.flux[k - 1, i]) * inv_dzt_at(g, k, j, i)
                eliminate_diffusion(columns, g, k, j, i, dt * K_vertical[k - 1, j, i], dt * K_vertical[k, j, i], 0.0)
                carry(columns, k, i, dt * (_divergence(fluxes, g, k, j, i) + diagonal))
        for k, row in wet_levels_downward(g, j):
            for i in row:
                increment[k, j, i] += on_t(solution(columns, k, i), g, k, j, i)
                added_gradient = (columns.x[k + 1, i] - columns.x[k, i]) * inv_dzw_at(g, k, j, i)
                fluxes[2, k, j, i] += columns.flux[k, i] + K_vertical[k, j, i] * added_gradient


@stencil
def _lateral_work(fluxes: Array, a: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Mean over the sides of a cell of the flux times the gradient of `a`."""
    F, diff = _sides(fluxes, k, j, i), side_differences(a, k, j, i)
    return 0.5 * cell_divergence((F[0] * diff[0], -F[1] * diff[1], F[2] * diff[2], -F[3] * diff[3]), g, k, j, i)


@kernel
def add_enthalpy_gain(term: Array, fluxes: Array, int_drho: Array, g: Mesh) -> None:
    """Add the dynamic enthalpy that the fluxes of temperature or salinity produce to an energy term."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                here, up = (
                    _lateral_work(fluxes, int_drho, g, k, j, i),
                    _lateral_work(fluxes, int_drho, g, above(g, k), j, i),
                )
                vertical = fluxes[2, k, j, i] * ddz_at_w(int_drho, g, k, j, i)
                term[k, j, i] += grav / rho_0 * (at_w_level(here, up, g, k, j, i) + vertical)
