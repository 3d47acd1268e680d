"""Lateral friction L(u), the divergence of a symmetric stress without trace (Shchepetkin and O'Brien 1996).

L is linear, so A·L(u) − B·L(L(u)) is L of the one field A·u − B·L(u), which `mix` prepares.
"""

from pyom.layers.coast import Coast, at_z, with_slip
from pyom.layers.flow import Flow, Rows, layer_of
from pyom.layers.terms import per_thickness_at_u, per_thickness_at_v, set_thickness
from pyom.numerics.compile import Array, kernel, routine, stencil
from pyom.numerics.mesh import HALO, interior, widened
from pyom.numerics.ring import Ring


@routine
def set_stresses(tension: Ring, shear: Ring, h: Ring, u: Array, v: Array, g: Coast, j: int) -> None:
    """The thickness times the two parts of the deformation, at T and at Z points."""
    for i in widened(g.nx):
        tension[j, i] = h[j, i] * ((u[j, i] - u[j, i - 1]) * g.inv_dx - (v[j, i] - v[j - 1, i]) * g.inv_dy)
        strain = (v[j, i + 1] - v[j, i]) * g.inv_dx + (u[j + 1, i] - u[j, i]) * g.inv_dy
        shear[j, i] = at_z(h, g, j, i) * with_slip(strain, g, j, i)
    for n in range(g.first_wall[j], g.first_wall[j + 1]):
        i, dj, di = g.walls[n, 0], g.walls[n, 1], g.walls[n, 2]
        if 0 < i < g.nx - 1:
            shear[j, i] = at_z(h, g, j, i) * _wall_strain(u if dj else v, g, j + max(0, dj), i + max(0, di), dj, di)


@stencil
def _wall_strain(a: Array, g: Coast, j: int, i: int, dj: int, di: int) -> float:
    """To second order, from the first three faces off a wall without slip."""
    return (4 * a[j, i] - a[j + dj, i + di] + a[j + 2 * dj, i + 2 * di] / 5) * (dj * g.inv_dy + di * g.inv_dx)


@stencil
def friction_x(w: Rows, g: Coast, j: int, i: int) -> float:
    """The thickness times L at a U point."""
    return (w.tension[j, i + 1] - w.tension[j, i]) * g.inv_dx + (w.shear[j, i] - w.shear[j - 1, i]) * g.inv_dy


@stencil
def friction_y(w: Rows, g: Coast, j: int, i: int) -> float:
    return (w.shear[j, i] - w.shear[j, i - 1]) * g.inv_dx - (w.tension[j + 1, i] - w.tension[j, i]) * g.inv_dy


@kernel
def mix(mixed: Flow, flow: Flow, table: Array, w: Rows, g: Coast) -> None:
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s, u, v = layer_of(flow, table, m, n), mixed.u[m, n], mixed.v[m, n]
            A, B = s.c.viscosity, s.c.biharmonic_viscosity
            set_thickness(w.h, s, g, 1)
            for j in range(g.ny - HALO):
                set_thickness(w.h, s, g, j + 2)
                set_stresses(w.tension, w.shear, w.h, s.u, s.v, g, j + 1)
                if j >= HALO:
                    for i in interior(g.nx):
                        u[j, i] = A * s.u[j, i] - B * per_thickness_at_u(friction_x(w, g, j, i), w.h, g, j, i)
                        v[j, i] = A * s.v[j, i] - B * per_thickness_at_v(friction_y(w, g, j, i), w.h, g, j, i)
