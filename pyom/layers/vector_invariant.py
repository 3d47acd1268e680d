"""The equations in their vector-invariant form, for the Runge-Kutta and Adams-Bashforth schemes."""

from pyom.layers import mixing, terms
from pyom.layers.coast import Coast, at_u, at_v, on_u, on_v
from pyom.layers.flow import Flow, Layer, Rows, Weather, layer_of
from pyom.layers.rotation import set_vorticity_flux
from pyom.layers.terms import drag, stress
from pyom.numerics.compile import Array, kernel, routine, stencil
from pyom.numerics.mesh import HALO, interior, widened
from pyom.numerics.span import span


@kernel
def advance(
    out: Flow, start: Flow, dt: float, flow: Flow, mixed: Flow, air: Weather, table: Array, flux: int, w: Rows, g: Coast
) -> None:
    """out = start + dt·(the tendency of the flow), in one sweep. `mixed` comes from `mix`."""
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s, taux, tauy = layer_of(flow, table, m, n), air.surface_taux[m], air.surface_tauy[m]
            u, v, start_u, start_v = out.u[m, n], out.v[m, n], start.u[m, n], start.v[m, n]
            for j in range(-1, g.ny - HALO):
                terms.set_thicknesses(w.h, s, g, j + 2)
                if j >= 0:
                    _set_faces(w, s, mixed.u[m, n], mixed.v[m, n], g, j + 1)
                    _set_centres(w, s, mixed.u[m, n], mixed.v[m, n], air.air_pressure[m], g, j + 1)
                    set_vorticity_flux(w, flux, g, j + 1)
                if j >= HALO:
                    terms.add_deep_correction(w, s, g, j)
                    terms.raise_surfaces(out.eta[m], start.eta[m, n], n, dt, w, g, j)
                    for i in interior(g.nx):
                        u[j, i] = start_u[j, i] + dt * _du_dt(s, taux, w, g, j, i)
                        v[j, i] = start_v[j, i] + dt * _dv_dt(s, tauy, w, g, j, i)


@routine
def _set_faces(w: Rows, s: Layer, mixed_u: Array, mixed_v: Array, g: Coast, j: int) -> None:
    f = terms.coriolis(s.c, g.y_z[j])
    for i in widened(g.nx):
        w.q[j, i] = terms.potential_vorticity(w.h, s, f, g, j, i)
        w.shear[j, i] = mixing.shear(w.h, mixed_u, mixed_v, g, j, i)
        terms.set_transports(w, s, j, i)
    mixing.mend_shear_on_walls(w, mixed_u, mixed_v, g, j)


@routine
def _set_centres(w: Rows, s: Layer, mixed_u: Array, mixed_v: Array, air_pressure: Array, g: Coast, j: int) -> None:
    for i in span(HALO, g.nx - 1):
        kinetic = terms.kinetic(s, j, i)
        w.speed[j, i] = terms.speed(kinetic)
        w.head[j, i] = terms.pressure(s, air_pressure, j, i) + s.c.advects * kinetic
        w.tension[j, i] = mixing.tension(w.h, mixed_u, mixed_v, g, j, i)


@stencil
def _du_dt(s: Layer, taux: Array, w: Rows, g: Coast, j: int, i: int) -> float:
    stresses = stress(taux, s.u, s.other_u, s.c, j, i) - drag(at_u(w.speed, j, i), s.c) * s.u[j, i]
    friction = (stresses + mixing.friction_x(w, g, j, i)) / at_u(w.h, j, i)
    return on_u(terms.acceleration_x(w, g, j, i) + friction, g, j, i)


@stencil
def _dv_dt(s: Layer, tauy: Array, w: Rows, g: Coast, j: int, i: int) -> float:
    stresses = stress(tauy, s.v, s.other_v, s.c, j, i) - drag(at_v(w.speed, j, i), s.c) * s.v[j, i]
    friction = (stresses + mixing.friction_y(w, g, j, i)) / at_v(w.h, j, i)
    return on_v(terms.acceleration_y(w, g, j, i) + friction, g, j, i)
