"""The equations for the transports, for the forward-backward and leapfrog schemes. Their drag is implicit."""

from typing import NamedTuple

from pyom.layers import terms
from pyom.layers.coast import Coast, at_u, at_v, on_u, on_v, per_thickness_at_z, with_slip
from pyom.layers.flow import Flow, Layer, Rows, Weather, layer_of
from pyom.layers.rotation import ENERGY, set_averaged_coriolis, set_energy_flux
from pyom.layers.terms import drag, stress
from pyom.numerics.compile import Array, kernel, routine, stencil
from pyom.numerics.mesh import HALO, faces, interior, widened
from pyom.numerics.ring import Ring
from pyom.numerics.span import span


class Fluxes(NamedTuple):
    """Of momentum, by advection and viscosity."""

    U_east: Ring
    U_north: Ring
    V_east: Ring
    V_north: Ring


@routine
def _prepare_row(w: Rows, s: Layer, old: Layer, air_pressure: Array, average: int, g: Coast, j: int) -> None:
    """Look ahead, and from the first own row on, leave the forces of row j in `w`. Drag is that of the `old` flow."""
    terms.set_thicknesses(w.h, s, g, j + 2)
    if j >= 0:
        f = terms.coriolis(s.c, g.y_z[j + 1])
        for i in widened(g.nx):
            w.q[j + 1, i] = per_thickness_at_z(f, w.h, g, j + 1, i)
            terms.set_transports(w, s, j + 1, i)
        for i in span(HALO, g.nx - 1):
            w.speed[j + 1, i] = terms.speed(terms.kinetic(old, j + 1, i))
            w.head[j + 1, i] = terms.pressure(s, air_pressure, j + 1, i)
        if average == ENERGY:
            set_energy_flux(w, g, j + 1)
    if j >= HALO:
        if average != ENERGY:
            set_averaged_coriolis(w, average, s.c, g, j)
        terms.add_deep_correction(w, s, g, j)


@stencil
def _force_x(w: Rows, old: Layer, taux: Array, g: Coast, j: int, i: int) -> float:
    return at_u(w.h, j, i) * terms.acceleration_x(w, g, j, i) + stress(taux, old.u, old.other_u, old.c, j, i)


@stencil
def _force_y(w: Rows, old: Layer, tauy: Array, g: Coast, j: int, i: int) -> float:
    return at_v(w.h, j, i) * terms.acceleration_y(w, g, j, i) + stress(tauy, old.v, old.other_v, old.c, j, i)


@kernel
def step_surfaces(eta: Array, dt: float, flow: Flow, table: Array, w: Rows, g: Coast) -> None:
    """The first line of the forward-backward scheme."""
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s = layer_of(flow, table, m, n)
            terms.set_thicknesses(w.h, s, g, 1)
            for j in range(1, g.ny - HALO):
                terms.set_thicknesses(w.h, s, g, j + 1)
                for i in faces(g.nx):
                    terms.set_transports(w, s, j, i)
                if j >= HALO:
                    terms.raise_surfaces(eta[m], s.eta, n, dt, w, g, j)


@kernel
def step_velocity(
    out: Array,
    is_u: bool,
    dt: float,
    newest: Flow,
    before: Flow,
    air: Weather,
    table: Array,
    average: int,
    w: Rows,
    g: Coast,
) -> None:
    """Its second line, for u, or its third, for v."""
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s, old, new = layer_of(newest, table, m, n), layer_of(before, table, m, n), out[m, n]
            taux, tauy = air.surface_taux[m], air.surface_tauy[m]
            for j in range(-1, g.ny - HALO):
                _prepare_row(w, s, old, air.air_pressure[m], average, g, j)
                if j >= HALO and is_u:
                    for i in interior(g.nx):
                        inertia = at_u(w.h, j, i) + dt * drag(at_u(w.speed, j, i), s.c)
                        new[j, i] = on_u((w.U[j, i] + dt * _force_x(w, old, taux, g, j, i)) / inertia, g, j, i)
                elif j >= HALO:
                    for i in interior(g.nx):
                        inertia = at_v(w.h, j, i) + dt * drag(at_v(w.speed, j, i), s.c)
                        new[j, i] = on_v((w.V[j, i] + dt * _force_y(w, old, tauy, g, j, i)) / inertia, g, j, i)


@kernel
def leap(
    out: Flow,
    start: Flow,
    tau: float,
    flow: Flow,
    before: Flow,
    air: Weather,
    table: Array,
    average: int,
    fluxes: Fluxes,
    w: Rows,
    g: Coast,
) -> None:
    """From the transports `start`, which are those of the flow `before`, over the present flow to the transports `out`.

    The viscosity is that of Dufort and Frankel (1953): the centre of its stencil is the mean of the old and new value.
    """
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s, old = layer_of(flow, table, m, n), layer_of(before, table, m, n)
            taux, tauy, new_U, new_V = air.surface_taux[m], air.surface_tauy[m], out.u[m, n], out.v[m, n]
            old_U, old_V, centre = start.u[m, n], start.v[m, n], s.c.viscosity * (g.inv_dx**2 + g.inv_dy**2)
            for j in range(-1, g.ny - HALO):
                _prepare_row(w, s, old, air.air_pressure[m], average, g, j)
                if j > 0:
                    _set_momentum_fluxes(fluxes, w, s.c.advects, s.c.viscosity, g, j)
                if j >= HALO:
                    terms.raise_surfaces(out.eta[m], start.eta[m, n], n, tau, w, g, j)
                    for i in interior(g.nx):
                        inflow = _inflow(fluxes.U_east, fluxes.U_north, g, j, i, 0, 1)
                        force = _force_x(w, old, taux, g, j, i) + inflow + centre * (2 * w.U[j, i] - old_U[j, i])
                        damping = drag(at_u(w.speed, j, i), s.c) / at_u(w.h, j, i) + centre
                        new_U[j, i] = on_u((old_U[j, i] + tau * force) / (1 + tau * damping), g, j, i)
                    for i in interior(g.nx):
                        inflow = _inflow(fluxes.V_east, fluxes.V_north, g, j, i, 1, 0)
                        force = _force_y(w, old, tauy, g, j, i) + inflow + centre * (2 * w.V[j, i] - old_V[j, i])
                        damping = drag(at_v(w.speed, j, i), s.c) / at_v(w.h, j, i) + centre
                        new_V[j, i] = on_v((old_V[j, i] + tau * force) / (1 + tau * damping), g, j, i)


@stencil
def _inflow(east: Ring, north: Ring, g: Coast, j: int, i: int, dj: int, di: int) -> float:
    """Into the cell around the face that lies half a step (dj, di) from a T point."""
    return (east[j, i + di - 1] - east[j, i + di]) * g.inv_dx + (north[j + dj - 1, i] - north[j + dj, i]) * g.inv_dy


@routine
def _set_momentum_fluxes(fluxes: Fluxes, w: Rows, advects: float, A: float, g: Coast, j: int) -> None:
    """That of V to the north is for the next row."""
    U, V = w.U, w.V
    for i in widened(g.nx):
        fluxes.U_east[j, i] = advects * at_u(U, j, i - 1) ** 2 / w.h[j, i] - A * g.inv_dx * (U[j, i] - U[j, i - 1])
        fluxes.V_north[j + 1, i] = advects * at_v(V, j, i) ** 2 / w.h[j + 1, i] - A * g.inv_dy * (V[j + 1, i] - V[j, i])
    for i in faces(g.nx):
        across = advects * per_thickness_at_z(at_v(U, j, i) * at_u(V, j, i), w.h, g, j, i)
        fluxes.U_north[j, i] = across - A * g.inv_dy * with_slip(U[j + 1, i] - U[j, i], g, j, i)
        fluxes.V_east[j, i] = across - A * g.inv_dx * with_slip(V[j, i + 1] - V[j, i], g, j, i)


@kernel
def convert(out: Flow, flow: Flow, to_transports: bool, table: Array, w: Rows, g: Coast) -> None:
    """From velocities to transports or back, in all but the last row and column. Both have the same η."""
    for m in range(table.shape[0]):
        for n in range(table.shape[1]):
            s, x, y, eta = layer_of(flow, table, m, n), out.u[m, n], out.v[m, n], out.eta[m, n]
            terms.set_thicknesses(w.h, s, g, 0)
            for j in range(g.ny - 1):
                terms.set_thicknesses(w.h, s, g, j + 1)
                for i in span(0, g.nx - 1):
                    h_u, h_v, eta[j, i] = at_u(w.h, j, i), at_v(w.h, j, i), s.eta[j, i]
                    x[j, i] = on_u(s.u[j, i] * h_u if to_transports else s.u[j, i] / h_u, g, j, i)
                    y[j, i] = on_v(s.v[j, i] * h_v if to_transports else s.v[j, i] / h_v, g, j, i)
