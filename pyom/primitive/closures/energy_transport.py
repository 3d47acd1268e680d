"""Advection, diffusion and dissipation of the closures' energies, which lie at W points."""

from typing import Protocol

from pyom.core.component import Component
from pyom.core.fields import OPTIONAL, Field
from pyom.core.settings import Condition, Setting, Switch
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch, prefetch_columns
from pyom.jit.ranges import faces, interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import (
    above,
    dzt_at,
    dzw_at,
    inv_dzt_at,
    inv_dzw_at,
    is_deepest,
    mean_up,
    on_t,
    on_top,
    store_optional,
    where,
)
from pyom.numerics.tridiagonal import Columns, carry, clear, eliminate_diffusion, solution
from pyom.numerics.volumes import cell_divergence, inv_weight, lateral_outflow
from pyom.numerics.wet import wet_levels, wet_levels_downward, wet_rows
from pyom.primitive.time_stepping import adams_bashforth
from pyom.primitive.tracers.advection import Advection
from pyom.primitive.tracers.schemes import Dst3, Superbee

_VELOCITIES = ("u_wgrid", "v_wgrid", "w_wgrid")


class WCellVelocity(Component):
    """The non-divergent velocity on the faces of the W cells, from the flow at time level n."""

    u_wgrid = Field(("zw", "yt", "xu"), "m s-1", "eastward velocity averaged to the W cells", OPTIONAL, reduced=True)
    v_wgrid = Field(("zw", "yu", "xt"), "m s-1", "northward velocity averaged to the W cells", OPTIONAL, reduced=True)
    w_wgrid = Field(("zw", "yt", "xt"), "m s-1", "upward velocity at the top of the W cells", OPTIONAL, reduced=True)

    def average_flow_to_w_cells(self) -> None:
        if self.wanted(*_VELOCITIES):
            f, mesh = self.fields, self.reduced_mesh
            with self.reduced_workspace(3) as spares:  # the three are computed together, even if only one is wanted
                u_w, v_w, w_w = (f[n] if self.wanted(n) else a for n, a in zip(_VELOCITIES, spares, strict=True))
                _average_to_w_cells(u_w, v_w, w_w, f.u, f.v, mesh.u, mesh.v, mesh.w, mesh.t)


def advection_switches(closure: str, energy: str, on: Condition) -> tuple[Setting[bool], ...]:
    """Declare a closure's switches for superbee advection, DST3 advection and Adams–Bashforth time stepping."""
    dst3 = f"enable_{closure}_dst3_advection"
    return (
        Switch(f"advect {energy} with the superbee scheme", needs=on, yields_to=(dst3,)),
        Switch(f"advect {energy} with the third-order direct space-time (DST3) scheme", needs=on),
        Switch(
            f"step the advection of {energy} by Adams-Bashforth, not forward Euler", True, needs=is_advected(closure)
        ),
    )


def is_advected(closure: str) -> tuple[str, str]:
    """Return the names of the two switches that each turn on the advection of a closure's energy."""
    return f"enable_{closure}_superbee_advection", f"enable_{closure}_dst3_advection"


class EnergyAdvection:
    """Advection of one closure's energy, if switched on. `energy` names the field, and d<energy> is its tendency."""

    def __init__(self, component: Component, closure: str, energy: str) -> None:
        s, f = component.settings, component.fields
        superbee, dst3 = (getattr(s, name) for name in is_advected(closure))
        self.is_on = superbee or dst3
        if self.is_on:
            component.need(*_VELOCITIES)
            flow = tuple(f[name] for name in _VELOCITIES)
            self._tendency, self._energy = f[f"d{energy}"], f[energy]
            weights = adams_bashforth(s.dt_tracer, s.AB_eps, getattr(s, f"enable_{closure}_AB_time_stepping"))
            self._advect = Advection(
                Dst3() if dst3 else Superbee(), flow, s.dt_tracer, weights, component.reduced_mesh.w
            )

    def set_increment(self, increment: Array) -> None:
        """Set the advective increment of this time step, which is zero if advection is off."""
        if self.is_on:
            self._advect(increment, self._tendency, self._energy)
        else:
            increment.fill(0)


@stencil
def _mean_over_w_cell(u: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Thickness-weighted mean of u or v over the side of a W cell, on the mesh of that velocity.

    A W cell takes half the transport of the cells below and above it. The deepest takes all of the deepest cell's.
    """
    upper = u[above(g, k), j, i] * (0.5 * dzt_at(g, k + 1, j, i))  # dzt is 0 above the top
    lower = u[k, j, i] * dzt_at(g, k, j, i) * where(is_deepest(g, k, j, i), like(1.0, upper), 0.5)
    mean = (upper + lower) * inv_dzw_at(g, k, j, i)
    return on_t(mean, g, k, j, i)


@kernel
def _average_to_w_cells(
    u_w: Array, v_w: Array, w_w: Array, u: Array, v: Array, g_u: Mesh, g_v: Mesh, g_w: Mesh, g: Mesh
) -> None:
    """Average u and v to the W cells, and integrate the continuity equation upward for w."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, faces):
            prefetch(row, k, j, u_w, v_w, w_w)
            prefetch(row, k + 1, j, u, v)
            for i in row:
                u_w[k, j, i] = _mean_over_w_cell(u, g_u, k, j, i)
                v_w[k, j, i] = _mean_over_w_cell(v, g_v, k, j, i)
        for j, row in wet_rows(g, k):
            for i in row:
                w_below = on_t(w_w[k - 1, j, i], g, k - 1, j, i)
                divergence = lateral_outflow(u_w, v_w, g_w, k, j, i) * inv_weight(g_w, k, j, i)
                w_w[k, j, i] = on_t(w_below - dzw_at(g, k, j, i) * divergence, g, k, j, i)


class LateralFlux(Protocol):
    """The law by which an energy E diffuses laterally. Its fluxes point up the gradient, and in y include `cosu`."""

    @property
    def coefficient(self) -> Array: ...

    def flux_east(self, E: Array, g: Mesh, k: int, j: int, i: int) -> float: ...

    def flux_north(self, E: Array, g: Mesh, k: int, j: int, i: int) -> float: ...


@kernel
def add_lateral_diffusion(increment: Array, factor: float, E: Array, law: LateralFlux, g: Mesh) -> None:
    """Add `factor` times the divergence of the lateral fluxes of E to the increment."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, increment, E, law.coefficient)
            for i in row:
                east, west = law.flux_east(E, g, k, j, i), law.flux_east(E, g, k, j, i - 1)
                north, south = law.flux_north(E, g, k, j, i), law.flux_north(E, g, k, j - 1, i)
                increment[k, j, i] += factor * cell_divergence((east, west, north, south), g, k, j, i)


@stencil
def transported(energy: float, transport: Array | None, g: Mesh, k: int, j: int, i: int) -> float:
    """The new energy of a cell, from the result of the implicit step and the increment by explicit transport."""
    return on_t(energy if transport is None else energy + transport[k, j, i], g, k, j, i)


@kernel
def step_energy_implicitly(
    E: Array, dissipation: Array, source: Array, surface_flux: Array, rate: Array, kappaM: Array,
    transport: Array | None, alpha: float, dt: float, columns: Columns, g: Mesh,
) -> None:  # fmt: skip
    """Step ∂E/∂t = ∂z(alpha·kappaM ∂z E) − rate·E + source by backward Euler on the W mesh, and add `transport`."""
    clear(columns)
    for j in interior(g.ny):
        for k, row in wet_levels(g, j):
            prefetch_columns(row, k, j, E, dissipation, source, rate, kappaM, transport)
            for i in row:
                columns.K[k, i] = on_top(alpha * dt * mean_up(kappaM, g, k, j, i), g, k, j, i)
                eliminate_diffusion(columns, g, k, j, i, columns.K[k - 1, i], columns.K[k, i], dt * rate[k, j, i])
                surface_weight = where(k == g.nz - 1, inv_dzt_at(g, k, j, i), 0.0)
                gain = source[k, j, i] + surface_weight * surface_flux[j, i]
                carry(columns, k, i, on_t(E[k, j, i] + dt * gain, g, k, j, i))
        for k, row in wet_levels_downward(g, j):
            for i in row:
                energy = on_t(solution(columns, k, i), g, k, j, i)
                E[k, j, i] = transported(energy, transport, g, k, j, i)
                store_optional(dissipation, k, j, i, rate[k, j, i] * energy)
