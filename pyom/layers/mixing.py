"""Lateral friction L(u), the divergence of a symmetric stress without trace (Shchepetkin and O'Brien 1996).

L is linear, so A·L(u) − B·L(L(u)) is L of the one field A·u − B·L(u), which `mix` prepares.
"""

from pyom.layers.coast import Coast, at_u, at_v, at_z, on_u, on_v, with_slip
from pyom.layers.flow import Flow, Rows, layer_of
from pyom.layers.terms import set_thicknesses
from pyom.numerics.compile import Array, kernel, routine, stencil
from pyom.numerics.mesh import HALO, interior, widened
from pyom.numerics.ring import Ring


@stencil
def tension(h: Ring, u: Array, v: Array, g: Coast, j: int, i: int) -> float:
    """The thickness times the part of the deformation that lies at T points."""
    return ((u[j, i] - u[j, i - 1]) * g.inv_dx - (v[j, i] - v[j - 1, i]) * g.inv_dy) * h[j, i]


@stencil
def shear(h: Ring, u: Array, v: Array, g: Coast, j: int, i: int) -> float:
    """The same at Z points."""
    strain = (v[j, i + 1] - v[j, i]) * g.inv_dx + (u[j + 1, i] - u[j, i]) * g.inv_dy
    return at_z(h, g, j, i) * with_slip(strain, g, j, i)


@routine
def mend_shear_on_walls(w: Rows, u: Array, v: Array, g: Coast, j: int) -> None:
    """To second order, from the first three faces off a straight wall without slip."""
    for n in range(g.first_wall[j], g.first_wall[j + 1]):
        i, dj, di = g.walls[n, 0], g.walls[n, 1], g.walls[n, 2]
        a, j0, i0 = u if dj else v, j + max(0, dj), i + max(0, di)
        rise = 4 * a[j0, i0] - a[j0 + dj, i0 + di] + a[j0 + 2 * dj, i0 + 2 * di] / 5
        w.shear[j, i] = at_z(w.h, g, j, i) * rise * (dj * g.inv_dy + di * g.inv_dx)


@routine
def set_stresses(w: Rows, u: Array, v: Array, g: Coast, j: int) -> None:
    for i in widened(g.nx):
        w.shear[j, i] = shear(w.h, u, v, g, j, i)
        w.tension[j, i] = tension(w.h, u, v, g, j, i)
    mend_shear_on_walls(w, u, v, g, j)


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
            for j in range(-1, g.ny - HALO):
                set_thicknesses(w.h, s, g, j + 2)
                if j >= 0:
                    set_stresses(w, s.u, s.v, g, j + 1)
                if j >= HALO:
                    for i in interior(g.nx):
                        u[j, i] = on_u(A * s.u[j, i] - B * friction_x(w, g, j, i) / at_u(w.h, j, i), g, j, i)
                        v[j, i] = on_v(A * s.v[j, i] - B * friction_y(w, g, j, i) / at_v(w.h, j, i), g, j, i)
