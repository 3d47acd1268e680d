"""The ways to bring the transports to the other component's point, for the Coriolis force and the vorticity flux."""

from typing import Any

from pyom.layers.coast import Coast, at_u, at_v
from pyom.layers.flow import Coefficients, Rows
from pyom.numerics.compile import routine, stencil
from pyom.numerics.mesh import interior, widened
from pyom.numerics.ring import Ring

VORTICITY_FLUXES = ("arakawa_lamb", "sadourny_enstrophy", "sadourny_energy")
ARAKAWA_LAMB, SADOURNY_ENSTROPHY, SADOURNY_ENERGY = range(3)
CORIOLIS_AVERAGES = ("energy", "wet", "plain")
ENERGY, WET, PLAIN = range(3)


@stencil
def around_u(V: Any, j: int, i: int) -> float:
    """The sum over the four V points around a U point."""
    return (V[j, i] + V[j, i + 1]) + (V[j - 1, i] + V[j - 1, i + 1])


@stencil
def around_v(U: Any, j: int, i: int) -> float:
    return (U[j, i] + U[j + 1, i]) + (U[j, i - 1] + U[j + 1, i - 1])


@routine
def set_arakawa_lamb_weights(a: Ring, b: Ring, c: Ring, d: Ring, q: Ring, g: Coast, j: int) -> None:
    """The factors dy/dx and dx/dy keep the enstrophy on oblong cells."""
    oblong = g.inv_dx / g.inv_dy
    for i in widened(g.nx):
        ne, nw, se, sw = q[j, i], q[j, i - 1], q[j - 1, i], q[j - 1, i - 1]
        a[j, i] = (2 * (ne + sw) + (nw + se)) * (1 / 24)
        b[j, i] = ((ne + sw) + 2 * (nw + se)) * (1 / 24)
        c[j, i] = ((ne - sw) + (nw - se)) * (oblong / 24)
        d[j, i] = ((ne - sw) - (nw - se)) * (1 / (24 * oblong))


@routine
def set_vorticity_flux(w: Rows, kind: int, nx: int, j: int) -> None:
    """Arakawa and Lamb (1981) conserve energy and enstrophy, and Sadourny (1975) one of them."""
    x, y, q, U, V, a, b, c, d = w.turned_x, w.turned_y, w.q, w.U, w.V, w.a, w.b, w.c, w.d
    if kind == ARAKAWA_LAMB:
        for i in interior(nx):
            east = a[j, i + 1] * V[j, i + 1] + b[j, i + 1] * V[j - 1, i + 1] - c[j, i + 1] * U[j, i + 1]
            x[j, i] = east + (b[j, i] * V[j, i] + a[j, i] * V[j - 1, i] + c[j, i] * U[j, i - 1])
            north = d[j + 1, i] * V[j + 1, i] - a[j + 1, i] * U[j + 1, i] - b[j + 1, i] * U[j + 1, i - 1]
            y[j, i] = north - (b[j, i] * U[j, i] + a[j, i] * U[j, i - 1] + d[j, i] * V[j - 1, i])
    elif kind == SADOURNY_ENSTROPHY:
        for i in interior(nx):
            x[j, i] = 0.25 * at_v(q, j - 1, i) * around_u(V, j, i)
            y[j, i] = -0.25 * at_u(q, j, i - 1) * around_v(U, j, i)
    else:
        for i in interior(nx):
            x[j, i] = 0.5 * (q[j, i] * at_u(V, j, i) + q[j - 1, i] * at_u(V, j - 1, i))
            y[j, i] = -0.5 * (q[j, i] * at_v(U, j, i) + q[j, i - 1] * at_v(U, j, i - 1))


@routine
def set_coriolis_force(w: Rows, kind: int, c: Coefficients, g: Coast, j: int) -> None:
    """On the transports. Only ENERGY does no work; it needs f/h in `w.q`. WET is that of Jamart and Ozer (1986)."""
    x, y = w.turned_x, w.turned_y
    if kind == ENERGY:
        set_vorticity_flux(w, SADOURNY_ENERGY, g.nx, j)
        for i in interior(g.nx):
            x[j, i] *= at_u(w.h, j, i)
            y[j, i] *= at_v(w.h, j, i)
    else:
        f_u, f_v, fewest = c.f0 + c.beta * g.y_t[j], c.f0 + c.beta * g.y_z[j], 1 if kind == WET else 4
        for i in interior(g.nx):
            x[j, i] = f_u * around_u(w.V, j, i) / max(fewest, around_u(g.wet_v, j, i))
            y[j, i] = -f_v * around_v(w.U, j, i) / max(fewest, around_v(g.wet_u, j, i))
