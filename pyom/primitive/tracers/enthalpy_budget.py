"""Production of dynamic enthalpy by advection, sources and vertical mixing (Eden, Czeschel and Olbers 2014).

The closures exchange these terms with their own energies, so that mixing conserves the total energy.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from pyom.constants import grav, rho_0
from pyom.core.component import Component
from pyom.core.fields import ENERGY_TERM, Field, T, W
from pyom.jit.compile import Array, kernel, stencil
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import interior
from pyom.numerics.arrays import add_at_w_levels, add_product
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import ddz_at_w, dzw_at, inv_dzt_at, inv_dzw_at, mean_up, on_t, on_top, store_optional
from pyom.numerics.wet import wet_rows
from pyom.parallel.decomposition import OWN
from pyom.primitive.tracers.density import Density, enthalpy
from pyom.primitive.tracers.moving_surface import MovingSurface, advects_through_surface
from pyom.primitive.tracers.tracers import ACTIVE, Tracers
from pyom.primitive.vertical_grid.cells import follows_terrain
from pyom.primitive.vertical_grid.upward_flow import add_rise_along_levels

_TO_BUOYANCY = -grav / rho_0  # converts density to buoyancy, and int_drhodT and int_drhodS to enthalpy derivatives


class EnthalpyBudget(Component):
    """The terms in the budget of dynamic enthalpy that belong to no optional process."""

    feeds = ("P_diss_v", "P_diss_nonlin", "P_diss_adv")

    P_diss_v = Field(
        W, "m2 s-3", "dynamic enthalpy gained by vertical mixing and surface fluxes", ENERGY_TERM, reduced=True
    )
    P_diss_nonlin = Field(
        W,
        "m2 s-3",
        "dynamic enthalpy gained by cabbeling and thermobaricity in vertical mixing",
        ENERGY_TERM,
        reduced=True,
    )
    P_diss_adv = Field(
        W, "m2 s-3", "dynamic enthalpy gained by numerical mixing in tracer advection", ENERGY_TERM, reduced=True
    )
    P_diss_sources = Field(
        W, "m2 s-3", "dynamic enthalpy gained from interior temperature and salinity sources", ENERGY_TERM, reduced=True
    )
    dHd = Field(T, "m2 s-3", "tendency of dynamic enthalpy due to advection", ENERGY_TERM)

    def diagnose_advection(self) -> None:
        """Diagnose the dynamic enthalpy that numerical mixing and the interior sources produce."""
        if self.tallies("P_diss_adv", "dHd"):
            self._diagnose_numerical_mixing()
        if self.tallies("P_diss_sources"):
            self.P_diss_sources.fill(0)
            if self.settings.enable_tempsalt_sources:
                self._add_sources(self.fields.temp_source, self.fields.salt_source)

    @contextmanager
    def counted_as_source(self, tracers: Array) -> Iterator[None]:
        """Add to `P_diss_sources` what a `with` block does to a stack of tracers, or of their increments."""
        if not self.tallies("P_diss_sources"):
            yield
            return
        with self.workspace(ACTIVE) as sources:
            sources.fill(0)
            sources[OWN] -= tracers[:ACTIVE][OWN]
            yield
            sources[OWN] += tracers[:ACTIVE][OWN]
            sources /= self.settings.dt_tracer
            self._add_sources(*sources)

    def _add_sources(self, temp_source: Array, salt_source: Array) -> None:
        with self.workspace(1) as (gain,):
            gain.fill(0)
            self._add_term(self.P_diss_sources, gain, temp_source, salt_source)

    def _diagnose_numerical_mixing(self) -> None:
        f, g = self.fields, self.mesh.t
        with self.workspace(3) as (Hd, dHd, gain):
            dHd.fill(0)  # advection leaves it as it is in the rock
            enthalpy(Hd, f.temp, f.salt, self.part(Density).equation, g)
            self.part(Tracers).advection(gain, dHd, Hd)  # only the tendency is used; `gain` is overwritten below
            if advects_through_surface(self.settings):
                self.part(MovingSurface).advect_other(gain, dHd, Hd)
            if self.wanted("dHd"):
                self.dHd[OWN] = dHd[OWN]
            if self.wanted("P_diss_adv"):
                _subtract_reversible_part(gain, dHd, f.w, f.rho, g)
                if follows_terrain(self.settings):
                    add_rise_along_levels(gain, _TO_BUOYANCY, f.u, f.v, f.rho, g)
                self.P_diss_adv.fill(0)
                self._add_term(self.P_diss_adv, gain, f.dtemp, f.dsalt)

    def _add_term(self, term: Array, gain: Array, dtemp: Array, dsalt: Array) -> None:
        """Add to an energy term `gain` and the enthalpy tendency that the tendencies of T and S imply."""
        add_product(gain, _TO_BUOYANCY, self.fields.int_drhodT, dtemp, self.mesh.t)
        add_product(gain, _TO_BUOYANCY, self.fields.int_drhodS, dsalt, self.mesh.t)
        add_at_w_levels(term, gain, self.mesh.t)

    def diagnose_vertical_mixing(self) -> None:
        """Diagnose the dynamic enthalpy that vertical diffusion and the surface fluxes produce."""
        f, g = self.fields, self.reduced_mesh.t
        if self.tallies("P_diss_v", "P_diss_nonlin"):
            _exact_mixing_work(
                f.output("P_diss_v"), f.output("P_diss_nonlin"), f.kappaH, f.Nsqr, f.temp, f.salt,
                f.int_drhodT, f.int_drhodS, f.forc_temp_surface, f.forc_salt_surface, g,
            )  # fmt: skip
        elif self.wanted("P_diss_v"):
            _linear_mixing_work(self.P_diss_v, f.kappaH, f.Nsqr, f.forc_rho_surface, g)


@stencil
def _density_flux(w: Array, rho: Array, g: Mesh, k: int, j: int, i: int) -> float:
    """Vertical density flux w rho through the top face of a cell, times the thickness of the W cell."""
    return on_top(w[k, j, i] * mean_up(rho, g, k, j, i) * dzw_at(g, k, j, i), g, k, j, i)


@kernel
def _subtract_reversible_part(gain: Array, dHd: Array, w: Array, rho: Array, g: Mesh) -> None:
    """Set `gain` to minus the reversible terms: enthalpy advection and the exchange with kinetic energy."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                mean_flux = (
                    0.5
                    * (_density_flux(w, rho, g, k, j, i) + _density_flux(w, rho, g, k - 1, j, i))
                    * inv_dzt_at(g, k, j, i)
                )
                gain[k, j, i] = _TO_BUOYANCY * mean_flux - dHd[k, j, i]


@kernel
def _exact_mixing_work(
    linear: Array, nonlinear: Array, kappaH: Array, Nsqr: Array, temp: Array, salt: Array,
    int_drhodT: Array, int_drhodS: Array, temp_flux: Array, salt_flux: Array, g: Mesh,
) -> None:  # fmt: skip
    """Split the work of vertical mixing into κ N² and the remainder due to the nonlinear equation of state."""
    top = g.nz - 1
    for k in range(top):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, linear, nonlinear, kappaH, Nsqr)
            prefetch(row, k + 1, j, temp, salt, int_drhodT, int_drhodS)
            for i in row:
                thermal = ddz_at_w(int_drhodT, g, k, j, i) * ddz_at_w(temp, g, k, j, i)
                haline = ddz_at_w(int_drhodS, g, k, j, i) * ddz_at_w(salt, g, k, j, i)
                store_optional(linear, k, j, i, kappaH[k, j, i] * Nsqr[k, j, i])
                remainder = -kappaH[k, j, i] * (_TO_BUOYANCY * (thermal + haline) + Nsqr[k, j, i])
                store_optional(nonlinear, k, j, i, on_t(remainder, g, k, j, i))
    for j in interior(g.ny):
        for i in interior(g.nx):
            flux = int_drhodT[top, j, i] * temp_flux[j, i] + int_drhodS[top, j, i] * salt_flux[j, i]
            store_optional(linear, top, j, i, _TO_BUOYANCY * flux * 2 * inv_dzw_at(g, top, j, i))


@kernel
def _linear_mixing_work(work: Array, kappaH: Array, Nsqr: Array, density_flux: Array, g: Mesh) -> None:
    """Set the work of vertical mixing to κ N² in the interior, and to the buoyancy flux at the surface."""
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            for i in row:
                at_surface = on_t(_TO_BUOYANCY * density_flux[j, i], g, k, j, i)
                work[k, j, i] = at_surface if k == g.nz - 1 else kappaH[k, j, i] * Nsqr[k, j, i]
