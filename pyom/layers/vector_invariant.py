"""The equations in their vector-invariant form, for the Runge-Kutta and Adams-Bashforth schemes."""

from pyom.layers import terms
from pyom.layers.coast import Coast, at_u, at_v, on_u, on_v
from pyom.layers.flow import Flow, Layer, Rows, Weather, layer_of
from pyom.layers.mixing import friction_x, friction_y, set_stresses
from pyom.layers.rotation import ARAKAWA_LAMB, set_arakawa_lamb_weights, set_vorticity_flux
from pyom.layers.terms import drag, stress
from pyom.numerics.compile import Array, kernel, stencil
from pyom.numerics.mesh import HALO, interior


@kernel
def advance(
    out: Flow, start: Flow, dt: float, flow: Flow, mixed: Flow, air: Weather, table: Array, flux: int, w: Rows, g: Coast
) -> None:
    """out = start + dt·(the tendency of the flow), in one sweep. `mixed` comes from `mix`."""
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s, taux, tauy = layer_of(flow, table, m, n), air.surface_taux[m], air.surface_tauy[m]
            u, v, start_u, start_v = out.u[m, n], out.v[m, n], start.u[m, n], start.v[m, n]
            terms.set_thickness(w.h, s, g, 1)
            for j in range(g.ny - HALO):
                terms.set_thickness(w.h, s, g, j + 2)
                terms.set_pressure(w.pressure, s, air.air_pressure[m], j + 1)
                terms.set_transports(w.U, w.V, w.h, s.u, s.v, j + 1)
                terms.set_potential_vorticity(w.q, w.h, s, s.c.advects, g, j + 1)
                terms.set_speed(w.kinetic, w.speed, s.u, s.v, j + 1)
                set_stresses(w.tension, w.shear, w.h, mixed.u[m, n], mixed.v[m, n], g, j + 1)
                if flux == ARAKAWA_LAMB:
                    set_arakawa_lamb_weights(w.a, w.b, w.c, w.d, w.q, g, j + 1)
                if j >= HALO:
                    set_vorticity_flux(w, flux, g.nx, j)
                    terms.set_pressure_force(w.pushed_x, w.pushed_y, w.pressure, s.c.deep, g, j)
                    terms.raise_surfaces(out.eta[m], start.eta[m, n], n, dt, w.U, w.V, g, j)
                    for i in interior(g.nx):
                        u[j, i] = start_u[j, i] + dt * _du_dt(s, taux, w, g, j, i)
                        v[j, i] = start_v[j, i] + dt * _dv_dt(s, tauy, w, g, j, i)


@stencil
def _du_dt(s: Layer, taux: Array, w: Rows, g: Coast, j: int, i: int) -> float:
    advection = s.c.advects * g.inv_dx * (w.kinetic[j, i] - w.kinetic[j, i + 1])
    stresses = stress(taux, s.u, s.other_u, s.c, j, i) - drag(at_u(w.speed, j, i), s.c) * s.u[j, i]
    friction = (stresses + friction_x(w, g, j, i)) / at_u(w.h, j, i)
    return on_u(w.turned_x[j, i] + w.pushed_x[j, i] + advection + friction, g, j, i)


@stencil
def _dv_dt(s: Layer, tauy: Array, w: Rows, g: Coast, j: int, i: int) -> float:
    advection = s.c.advects * g.inv_dy * (w.kinetic[j, i] - w.kinetic[j + 1, i])
    stresses = stress(tauy, s.v, s.other_v, s.c, j, i) - drag(at_v(w.speed, j, i), s.c) * s.v[j, i]
    friction = (stresses + friction_y(w, g, j, i)) / at_v(w.h, j, i)
    return on_v(w.turned_y[j, i] + w.pushed_y[j, i] + advection + friction, g, j, i)
