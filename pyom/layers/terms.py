"""The terms that every scheme has, each for one point."""

import math

from pyom.layers.coast import Coast, at_u, at_v, per_thickness_at_z, with_slip
from pyom.layers.flow import Coefficients, Layer, Rows
from pyom.numerics.compile import Array, routine, stencil
from pyom.numerics.mesh import interior
from pyom.numerics.ring import Ring
from pyom.numerics.span import span


@stencil
def thickness(s: Layer, heaves: float, g: Coast, j: int, i: int) -> float:
    """At rest if `heaves` is 0, and in full if it is 1."""
    h = s.c.rest + s.c.depth_share * g.depth[j, i] + heaves * (s.eta[j, i] - s.c.floats * s.other_eta[j, i])
    return h if g.depth[j, i] > 0 else 0.0


@routine
def set_thicknesses(h: Ring, s: Layer, g: Coast, j: int) -> None:
    for i in span(0, g.nx):
        h[j, i] = thickness(s, s.c.heaves, g, j, i)


@stencil
def set_transports(w: Rows, s: Layer, j: int, i: int) -> None:
    w.U[j, i], w.V[j, i] = at_u(w.h, j, i) * s.u[j, i], at_v(w.h, j, i) * s.v[j, i]


@stencil
def convergence(w: Rows, g: Coast, j: int, i: int) -> float:
    return (w.U[j, i - 1] - w.U[j, i]) * g.inv_dx + (w.V[j - 1, i] - w.V[j, i]) * g.inv_dy


@routine
def raise_surfaces(eta: Array, start: Array, n: int, dt: float, w: Rows, g: Coast, j: int) -> None:
    """Continuity for a row of layer n, from the top down: what converges in the lower layer lifts the upper one too."""
    own, upper = eta[n], eta[0]
    for i in interior(g.nx):
        own[j, i] = start[j, i] + dt * convergence(w, g, j, i)
    if n:
        for i in interior(g.nx):
            upper[j, i] += dt * convergence(w, g, j, i)


@stencil
def pressure(s: Layer, air_pressure: Array, j: int, i: int) -> float:
    """Over density."""
    return s.c.gravity * s.eta[j, i] + s.c.other_gravity * s.other_eta[j, i] + s.c.air * air_pressure[j, i]


@routine
def add_deep_correction(w: Rows, s: Layer, g: Coast, j: int) -> None:
    """An abyss of finite depth yields, which weakens the pressure force (Cushman-Roisin and O'Brien 1983)."""
    if s.c.deep:
        for i in interior(g.nx):
            weight = s.c.deep * s.c.gravity
            w.east[j, i] += weight * g.inv_dx * (s.eta[j, i + 1] - s.eta[j, i]) / at_u(g.depth, j, i)
            w.north[j, i] += weight * g.inv_dy * (s.eta[j + 1, i] - s.eta[j, i]) / at_v(g.depth, j, i)


@stencil
def acceleration_x(w: Rows, g: Coast, j: int, i: int) -> float:
    """All that does not depend on friction."""
    return (w.east[j, i] + w.west[j, i + 1]) + (w.head[j, i] - w.head[j, i + 1]) * g.inv_dx


@stencil
def acceleration_y(w: Rows, g: Coast, j: int, i: int) -> float:
    return (w.north[j, i] + w.south[j + 1, i]) + (w.head[j, i] - w.head[j + 1, i]) * g.inv_dy


@stencil
def vorticity(s: Layer, g: Coast, j: int, i: int) -> float:
    return with_slip((s.v[j, i + 1] - s.v[j, i]) * g.inv_dx - (s.u[j + 1, i] - s.u[j, i]) * g.inv_dy, g, j, i)


@stencil
def coriolis(c: Coefficients, y: float) -> float:
    return c.f0 + c.beta * y


@stencil
def potential_vorticity(h: Ring, s: Layer, f: float, g: Coast, j: int, i: int) -> float:
    return per_thickness_at_z(f + s.c.advects * vorticity(s, g, j, i), h, g, j, i)


@stencil
def kinetic(s: Layer, j: int, i: int) -> float:
    return 0.25 * ((s.u[j, i - 1] ** 2 + s.u[j, i] ** 2) + (s.v[j - 1, i] ** 2 + s.v[j, i] ** 2))


@stencil
def speed(kinetic: float) -> float:
    return math.sqrt(2 * kinetic)


@stencil
def drag(speed: float, c: Coefficients) -> float:
    """The bottom stress over the velocity."""
    return c.drag_linear + c.drag_quadratic * speed


@stencil
def stress(wind: Array, own: Array, other: Array, c: Coefficients, j: int, i: int) -> float:
    """Of the wind and of the other layer, in the direction of the velocities."""
    return c.wind * wind[j, i] - c.drag_interface * (own[j, i] - other[j, i])
