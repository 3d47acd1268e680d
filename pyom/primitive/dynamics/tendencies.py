"""The tendencies of u and v that take an Adams–Bashforth step.

The Coriolis, metric and advection terms are discretised so that they do no net work (Eden 2016).
"""

from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import faces
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import (
    ddx_at_u,
    ddy_at_v,
    inv_dzt_at,
    mean_east,
    mean_north,
    mean_up,
    on_t,
    on_u,
    on_v,
    store_optional,
)
from pyom.numerics.volumes import east_weight, inv_level_dzt, inv_weight, north_weight, weighted
from pyom.numerics.wet import wet_rows


@stencil
def _u_at_t(u: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Mean of u at a T point. It is weighted by thickness, so that the Coriolis force does no work."""
    west, east = east_weight(g, k, j, i - 1) * u[k, j, i - 1], east_weight(g, k, j, i) * u[k, j, i]
    return 0.5 * (west + east) * inv_weight(g, k, j, i)


@stencil
def _v_at_t(v: Array, g: Mesh, k: int, j: int, i: int) -> float:
    south, north = north_weight(g, k, j - 1, i) * v[k, j - 1, i], north_weight(g, k, j, i) * v[k, j, i]
    return 0.5 * (south + north) * inv_weight(g, k, j, i)


@stencil
def _f_plus_metric(u: Array, f: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """The Coriolis parameter plus the metric term u·tan(latitude)/radius, at a T point."""
    return f[j, i] + g.tantr[j] * _u_at_t(u, g, k, j, i)


@stencil
def _coriolis_u(u: Array, v: Array, f: Array, g: Mesh, k: int, j: int, i: int) -> float:
    west = _f_plus_metric(u, f, g, k, j, i) * _v_at_t(v, g, k, j, i) * g.dxt[i]
    east = _f_plus_metric(u, f, g, k, j, i + 1) * _v_at_t(v, g, k, j, i + 1) * g.dxt[i + 1]
    return 0.5 * (west + east) * g.inv_dxu[i]


@stencil
def _coriolis_v(u: Array, f: Array, g: Mesh, k: int, j: int, i: int) -> float:
    south = _f_plus_metric(u, f, g, k, j, i) * _u_at_t(u, g, k, j, i) * (g.cost[j] * g.dyt[j])
    north = _f_plus_metric(u, f, g, k, j + 1, i) * _u_at_t(u, g, k, j + 1, i) * (g.cost[j + 1] * g.dyt[j + 1])
    return -0.5 * (g.inv_cosu[j] * g.inv_dyu[j]) * (south + north)


@stencil
def _transports(
    u: Array, v: Array, w: Array, g: Mesh, k: int, j: int, i: int
) -> tuple[float, float, float, float, float, float]:
    """Volume fluxes through the east, west, north, south, top and bottom faces of a T cell, over `level_dzt`."""
    area = g.dxt[i] * (g.cost[j] * g.dyt[j] * inv_level_dzt(g, k))
    top, bottom = w[k, j, i] * (area * (k < g.nz - 1)), w[k - 1, j, i] * (area * (k > 0))
    north, south = v[k, j, i] * g.cosu[j] * g.dxt[i], v[k, j - 1, i] * g.cosu[j - 1] * g.dxt[i]
    sides = weighted((u[k, j, i] * g.dyt[j], u[k, j, i - 1] * g.dyt[j], north, south), g, k, j, i)
    return sides[0], sides[1], sides[2], sides[3], top, bottom


@stencil
def _net_flux(a: Array, one: tuple[float, ...], other: tuple[float, ...], g: Mesh, k: int, j: int, i: int) -> float:
    """Net advective flux of the velocity component `a` out of its cell, with second-order centred differences.

    The cell overlaps two T cells and takes the mean of their transports, `one` and `other`. No flux is masked: beside a
    topographic step a wet cell exchanges momentum with a dry one, as the conservation of energy requires.
    """
    in_x = (one[0] + other[0]) * mean_east(a, k, j, i) - (one[1] + other[1]) * mean_east(a, k, j, i - 1)
    in_y = (one[2] + other[2]) * mean_north(a, k, j, i) - (one[3] + other[3]) * mean_north(a, k, j - 1, i)
    in_z = (one[4] + other[4]) * mean_up(a, g, k, j, i) - (one[5] + other[5]) * mean_up(a, g, k - 1, j, i)
    return 0.5 * (in_x + in_y + in_z)


@kernel
def horizontal_tendencies(
    du: Array, dv: Array, du_cor: Array, dv_cor: Array, du_adv: Array, dv_adv: Array,
    u: Array, v: Array, w: Array, p: Array, f: Array, advection_mask: Array, g_u: Mesh, g_v: Mesh, g: Mesh,
) -> None:  # fmt: skip
    """Set du and dv to the sum of the Coriolis force, momentum advection and the hydrostatic pressure gradient."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, du, dv, w, p)
            prefetch(row, k + 1, j, u, v)
            for i in row:
                here, east = _transports(u, v, w, g, k, j, i), _transports(u, v, w, g, k, j, i + 1)
                per_area = advection_mask[0, j, i] * g.inv_dxu[i] * (g.inv_cost[j] * g.inv_dyt[j])
                per_volume = per_area * inv_weight(g_u, k, j, i)
                advection = on_u(-_net_flux(u, here, east, g, k, j, i) * per_volume, g, k, j, i)
                coriolis = on_u(_coriolis_u(u, v, f, g, k, j, i), g, k, j, i)
                du[k, j, i] = coriolis + advection - ddx_at_u(p, g, k, j, i)
                store_optional(du_cor, k, j, i, coriolis)
                store_optional(du_adv, k, j, i, advection)

                north = _transports(u, v, w, g, k, j + 1, i)
                per_area = advection_mask[1, j, i] * g.inv_dxt[i] * (g.inv_cosu[j] * g.inv_dyu[j])
                per_volume = per_area * inv_weight(g_v, k, j, i)
                advection = on_v(-_net_flux(v, here, north, g, k, j, i) * per_volume, g, k, j, i)
                coriolis = on_v(_coriolis_v(u, f, g, k, j, i), g, k, j, i)
                dv[k, j, i] = coriolis + advection - ddy_at_v(p, g, k, j, i)
                store_optional(dv_cor, k, j, i, coriolis)
                store_optional(dv_adv, k, j, i, advection)


@kernel
def add_wind_stress(du: Array, stress: Array, g: Mesh) -> None:
    """Add the wind stress to the tendency of u or v, as a body force in the top level."""
    top = g.nz - 1
    for j in faces(g.ny):
        for i in faces(g.nx):
            du[top, j, i] += on_t(stress[j, i] * inv_dzt_at(g, top, j, i), g, top, j, i)
