"""The horizontal momentum equations, the hydrostatic balance and the continuity equation."""

import math
from collections.abc import Iterator

import numpy as np

from pyom.constants import grav, rho_0
from pyom.core.component import Limit
from pyom.core.fields import INPUT, OPTIONAL, STATE, U2, V2, Field, T, U, V, W
from pyom.core.settings import Settings, Switch
from pyom.jit.compile import Array, kernel
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import widened
from pyom.numerics.arrays import clear_plane
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import above, dzt_at, dzw_at, mean_up, on_t
from pyom.numerics.volumes import lateral_outflow, level_dzt
from pyom.numerics.wet import wet_rows
from pyom.primitive.barotropic.mode import SteppedFlow
from pyom.primitive.domain import Domain, open_sides
from pyom.primitive.dynamics.tendencies import add_wind_stress, horizontal_tendencies
from pyom.primitive.time_stepping import adams_bashforth, fastest_oscillation
from pyom.primitive.vertical_grid.cells import follows_terrain


def is_non_hydrostatic(settings: Settings) -> bool:
    """enable_hydrostatic = False."""
    return not settings.enable_hydrostatic


class Momentum(SteppedFlow):
    """The explicit step of u and v, the hydrostatic pressure, and w from continuity.

    Friction takes a forward step and the other tendencies an Adams–Bashforth step. The barotropic solver then adds
    the surface pressure gradient.
    """

    enable_hydrostatic = Switch("hydrostatic approximation, in which w is diagnosed from continuity", True)

    u = Field(U, "m s-1", "eastward velocity", STATE, standard_name="sea_water_x_velocity")
    v = Field(V, "m s-1", "northward velocity", STATE, standard_name="sea_water_y_velocity")
    w = Field(W, "m s-1", "upward velocity", restart=is_non_hydrostatic, standard_name="upward_sea_water_velocity")
    surface_taux = Field(U2, "m2 s-2", "eastward wind stress divided by rho_0", INPUT)
    surface_tauy = Field(V2, "m2 s-2", "northward wind stress divided by rho_0", INPUT)
    p_hydro = Field(T, "m2 s-2", "hydrostatic pressure divided by rho_0")
    du = Field(U, "m s-2", "tendency of u without friction and surface pressure", STATE, reduced=True)
    dv = Field(V, "m s-2", "tendency of v without friction and surface pressure", STATE, reduced=True)
    du_mix = Field(U, "m s-2", "tendency of u due to friction", reduced=True)
    dv_mix = Field(V, "m s-2", "tendency of v due to friction", reduced=True)
    du_cor = Field(U, "m s-2", "tendency of u due to the Coriolis and metric terms", OPTIONAL, reduced=True)
    dv_cor = Field(V, "m s-2", "tendency of v due to the Coriolis and metric terms", OPTIONAL, reduced=True)
    du_adv = Field(U, "m s-2", "tendency of u due to advection", OPTIONAL, reduced=True)
    dv_adv = Field(V, "m s-2", "tendency of v due to advection", OPTIONAL, reduced=True)

    tendency: Array  # the new du and dv, borrowed from `compute_tendencies` until `step_u_and_v`

    @classmethod
    def declared_fields(cls, settings: Settings) -> dict[str, Field]:
        across = Field(W, "m s-1", "upward flow through the terrain-following levels, per horizontal area")
        return super().declared_fields(settings) | ({"w": across} if follows_terrain(settings) else {})

    def allocate(self) -> None:
        self.inflow = self.fields.inflow_admitted if self.settings.enable_inflow else None

    def start(self) -> None:
        # On a tilted grid, only the components of gravity and rotation along the grid's z axis act here.
        self._cos_slope, f = math.cos(math.radians(self.settings.slope_angle)), self.fields.coriolis_t
        self.rotation = f * self._cos_slope if self.settings.slope_angle else f
        self.advection_mask = self._mask_open_boundaries()
        self.transport, self.force = np.zeros((2, *f.shape)), np.zeros((2, *f.shape))

    def _mask_open_boundaries(self) -> Array:
        """Return a mask of the U and V columns that is 0 where they touch a boundary cell and so have no advection."""
        s = self.settings
        mask = np.ones((2, s.ny, s.nx))
        for side in open_sides(s):
            side.seen_from(mask)[:, 0] = 0
            if side.inward < 0:  # in the north and east, the inner face of a boundary cell has the next index
                side.seen_from(mask)["xy".index(side.normal), 1] = 0
        return self.ocean.decomposition.with_halo(mask)

    def stability_limits(self) -> Iterator[Limit]:
        if self.settings.enable_momentum_equation:
            rate = self.part(Domain).fastest_rotation() / fastest_oscillation(self.settings.AB_eps)
            yield Limit.of_rate("The Coriolis force", "dt_mom", rate, "coriolis_t")

    def derive(self, changed: set[str]) -> None:
        if self.settings.slope_angle and "coriolis_t" in changed:
            np.multiply(self.fields.coriolis_t, self._cos_slope, out=self.rotation)
        if self.enable_hydrostatic and changed & {"u", "v", "w"}:
            self.diagnose_w()

    def integrate_hydrostatic_pressure(self) -> None:
        if not follows_terrain(self.settings):  # for which see terrain_pressure.py
            _hydrostatic_pressure(self.p_hydro, self.fields.rho, grav * self._cos_slope, self.mesh.t)
            self.halos.later(self.p_hydro, rings=1)

    def reset_friction(self) -> None:
        self.du_mix.fill(0)
        self.dv_mix.fill(0)

    def compute_tendencies(self) -> None:
        self.tendency = self.ocean.reduced_workspace.borrow(2)
        du, dv = self.tendency
        du_cor, dv_cor, du_adv, dv_adv = map(self.fields.output, ("du_cor", "dv_cor", "du_adv", "dv_adv"))
        horizontal_tendencies(
            du, dv, du_cor, dv_cor, du_adv, dv_adv,
            self.u, self.v, self.w, self.p_hydro, self.rotation, self.advection_mask,
            self.mesh.u, self.mesh.v, self.mesh.t,
        )  # fmt: skip
        if not self.settings.enable_implicit_wind:
            self.add_wind(du, dv)

    def add_wind(self, du: Array, dv: Array) -> None:
        add_wind_stress(du, self.surface_taux, self.mesh.u)
        add_wind_stress(dv, self.surface_tauy, self.mesh.v)

    def step_u_and_v(self) -> None:
        dt = self.settings.dt_mom
        now, before = adams_bashforth(dt, self.settings.AB_eps)
        transport, force, new = self.transport, self.force, self.tendency
        _step_u_explicit(self.u, transport[0], force[0], self.du, new[0], self.du_mix, dt, now, before, self.mesh.u)
        _step_u_explicit(self.v, transport[1], force[1], self.dv, new[1], self.dv_mix, dt, now, before, self.mesh.v)
        self.ocean.reduced_workspace.give_back(self.tendency)
        self.halos.later(self.u, self.v)

    def diagnose_w(self) -> None:
        if self.enable_hydrostatic:
            self.integrate_continuity()

    def integrate_continuity(self) -> None:
        _vertical_velocity(self.w, self.u, self.v, self.inflow, self.mesh.t)


@kernel
def _hydrostatic_pressure(p: Array, rho: Array, gravity: float, g: Mesh) -> None:
    """Integrate the hydrostatic balance ∂p/∂z = −gravity·rho/rho_0 downward from the surface."""
    for k in range(g.nz - 1, -1, -1):
        top = k == g.nz - 1
        factor, fraction = gravity / rho_0, 0.5 if top else 1.0
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, p, rho)
            for i in row:
                weight = factor * dzw_at(g, k, j, i) * fraction
                p_above = 0.0 if top else p[above(g, k), j, i]
                p[k, j, i] = on_t(p_above + weight * mean_up(rho, g, k, j, i), g, k, j, i)


@kernel
def _step_u_explicit(
    u: Array, transport: Array, force: Array, du: Array, new_du: Array, du_mix: Array,
    dt: float, now: float, before: float, g: Mesh,
) -> None:  # fmt: skip
    """Step u or v on its own mesh, store the new tendency, and form the depth integrals for the barotropic mode."""
    clear_plane(transport)
    clear_plane(force)
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, u, du, new_du, du_mix)
            for i in row:
                u[k, j, i] += dt * du_mix[k, j, i] + now * new_du[k, j, i] + before * du[k, j, i]
                du[k, j, i] = new_du[k, j, i]
                dzt = dzt_at(g, k, j, i)
                transport[j, i] += u[k, j, i] * dzt
                force[j, i] += (du[k, j, i] + du_mix[k, j, i]) * dzt


@kernel
def _vertical_velocity(w: Array, u: Array, v: Array, inflow: Array | None, g: Mesh) -> None:
    """Integrate the continuity equation upward from the sea floor for w, one cell into the halo."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k, widened):
            prefetch(row, k, j, w, u, v)
            for i in row:
                from_below = w[k - 1, j, i] if k else 0.0
                if inflow is not None:
                    from_below += inflow[k, j, i] * (g.inv_dxt[i] * g.inv_cost[j] * g.inv_dyt[j])
                w[k, j, i] = on_t(from_below - level_dzt(g, k) * lateral_outflow(u, v, g, k, j, i), g, k, j, i)
