"""The terms that every scheme has. A routine fills row j, as far into the halo as its neighbours allow."""

import math

from pyom.layers.coast import Coast, at_u, at_v, on_u, on_v, per_thickness_at_z, with_slip
from pyom.layers.flow import Coefficients, Layer
from pyom.numerics.compile import Array, routine, stencil
from pyom.numerics.mesh import interior, widened
from pyom.numerics.ring import Ring
from pyom.numerics.span import span


@stencil
def thickness(s: Layer, heaves: float, g: Coast, j: int, i: int) -> float:
    """At rest if `heaves` is 0, and in full if it is 1."""
    h = s.c.rest + s.c.depth_share * g.depth[j, i] + heaves * (s.eta[j, i] - s.c.floats * s.other_eta[j, i])
    return h if g.depth[j, i] > 0 else 0.0


@routine
def set_thickness(h: Ring, s: Layer, g: Coast, j: int) -> None:
    for i in span(0, g.nx):
        h[j, i] = thickness(s, s.c.heaves, g, j, i)


@routine
def set_pressure(pressure: Ring, s: Layer, air_pressure: Array, j: int) -> None:
    for i in widened(s.eta.shape[1]):
        pressure[j, i] = (
            s.c.gravity * s.eta[j, i] + s.c.other_gravity * s.other_eta[j, i] + s.c.air * air_pressure[j, i]
        )


@routine
def set_pressure_force(x: Ring, y: Ring, pressure: Ring, deep: float, g: Coast, j: int) -> None:
    for i in interior(g.nx):
        x[j, i] = (pressure[j, i] - pressure[j, i + 1]) * g.inv_dx
        y[j, i] = (pressure[j, i] - pressure[j + 1, i]) * g.inv_dy
    if deep:  # the abyss yields a little where it is not infinitely thick (Cushman-Roisin and O'Brien 1983)
        for i in interior(g.nx):
            x[j, i] *= 1 - deep / at_u(g.depth, j, i)
            y[j, i] *= 1 - deep / at_v(g.depth, j, i)


@routine
def set_transports(U: Ring, V: Ring, h: Ring, u: Array, v: Array, j: int) -> None:
    for i in span(0, u.shape[1] - 1):
        U[j, i] = at_u(h, j, i) * u[j, i]
        V[j, i] = at_v(h, j, i) * v[j, i]


@routine
def raise_surfaces(eta: Array, start: Array, n: int, dt: float, U: Ring, V: Ring, g: Coast, j: int) -> None:
    """Continuity for layer n, from the top down: what converges in the lower layer lifts the upper one too."""
    own, upper = eta[n], eta[0]
    for i in interior(g.nx):
        own[j, i] = start[j, i] + dt * convergence(U, V, g, j, i)
    if n:
        for i in interior(g.nx):
            upper[j, i] += dt * convergence(U, V, g, j, i)


@stencil
def convergence(U: Ring, V: Ring, g: Coast, j: int, i: int) -> float:
    return (U[j, i - 1] - U[j, i]) * g.inv_dx + (V[j - 1, i] - V[j, i]) * g.inv_dy


@stencil
def vorticity(u: Array, v: Array, g: Coast, j: int, i: int) -> float:
    return with_slip((v[j, i + 1] - v[j, i]) * g.inv_dx - (u[j + 1, i] - u[j, i]) * g.inv_dy, g, j, i)


@routine
def set_potential_vorticity(q: Ring, h: Ring, s: Layer, advects: float, g: Coast, j: int) -> None:
    f = s.c.f0 + s.c.beta * g.y_z[j]
    for i in span(0, g.nx - 1):
        q[j, i] = per_thickness_at_z(f + advects * vorticity(s.u, s.v, g, j, i), h, g, j, i)


@routine
def set_speed(kinetic: Ring, speed: Ring, u: Array, v: Array, j: int) -> None:
    for i in widened(u.shape[1]):
        squared = 0.5 * ((u[j, i - 1] ** 2 + u[j, i] ** 2) + (v[j - 1, i] ** 2 + v[j, i] ** 2))
        kinetic[j, i], speed[j, i] = 0.5 * squared, math.sqrt(squared)


@stencil
def drag(speed: float, c: Coefficients) -> float:
    """The bottom stress over the velocity."""
    return c.drag_linear + c.drag_quadratic * speed


@stencil
def stress(wind: Array, own: Array, other: Array, c: Coefficients, j: int, i: int) -> float:
    """Of the wind and of the other layer, in the direction of the velocities."""
    return c.wind * wind[j, i] - c.drag_interface * (own[j, i] - other[j, i])


@stencil
def per_thickness_at_u(value: float, h: Ring, g: Coast, j: int, i: int) -> float:
    return on_u(value / at_u(h, j, i), g, j, i)


@stencil
def per_thickness_at_v(value: float, h: Ring, g: Coast, j: int, i: int) -> float:
    return on_v(value / at_v(h, j, i), g, j, i)
