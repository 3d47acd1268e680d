"""Turbulent kinetic energy (TKE), and the vertical mixing that it sets (Gaspar, Grégoris and Lefevre 1990)."""

from collections.abc import Iterator

from pyom.core.component import Component, Limit
from pyom.core.fields import INPUT, OPTIONAL, STATE, T2, Field, W
from pyom.core.settings import Setting, Switch
from pyom.errors import Error
from pyom.jit.compile import Array, kernel
from pyom.jit.intrinsics import fmax
from pyom.jit.ranges import interior
from pyom.numerics.arrays import add_scaled
from pyom.numerics.laplacian import add_laplacian, make_laplacian
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import dzt_at
from pyom.numerics.tridiagonal import make_columns
from pyom.parallel.decomposition import OWN
from pyom.primitive.closures.energy_chain import EnergySource, tke_sources
from pyom.primitive.closures.energy_transport import (
    EnergyAdvection,
    advection_switches,
    is_advected,
    step_energy_implicitly,
)
from pyom.primitive.closures.mixing_length import MixingParameters, set_vertical_mixing
from pyom.primitive.domain import Domain


class TurbulentKineticEnergy(Component):
    """Prognostic TKE, which sets the vertical viscosity and diffusivity.

    TKE is the last link of the energy chain. It receives the dissipation of the other processes, and supplies the work
    of vertical mixing against the stratification.
    """

    switch = "enable_tke"
    feeds = ("kappaM", "kappaH")

    enable_tke = Switch("set the vertical viscosity and diffusivity from prognostic turbulent kinetic energy (TKE)")
    c_k = Setting(0.1, "1", "factor in the vertical viscosity of the TKE closure", least=0)
    c_eps = Setting(0.7, "1", "factor in the dissipation of TKE", least=0)
    alpha_tke = Setting(1.0, "1", "ratio of the vertical diffusivity of TKE to the vertical viscosity", least=0)
    tke_mxl_choice = Setting(
        1, "", "bound on the TKE mixing length; 1: distance to surface and bottom, 2: vertical gradient", choices=(1, 2)
    )
    mxl_min = Setting(1e-12, "m", "minimum mixing length of the TKE closure", above=0)
    kappaM_min = Setting(0.0, "m2 s-1", "minimum vertical viscosity of the TKE closure", least=0)
    kappaM_max = Setting(100.0, "m2 s-1", "maximum vertical viscosity of the TKE closure", above=0)
    enable_tke_hor_diffusion = Switch("diffuse TKE laterally", needs="enable_tke")
    K_h_tke = Setting(2000.0, "m2 s-1", "lateral diffusivity of TKE", least=0, needs="enable_tke_hor_diffusion")
    enable_tke_superbee_advection, enable_tke_dst3_advection, enable_tke_AB_time_stepping = advection_switches(
        "tke", "TKE", switch
    )

    tke = Field(
        W,
        "m2 s-2",
        "turbulent kinetic energy",
        STATE,
        standard_name="specific_turbulent_kinetic_energy_of_sea_water",
        reduced=True,
    )
    dtke = Field(W, "m2 s-3", "advective tendency of TKE", STATE, when=is_advected("tke"), reduced=True)
    forc_tke_surface = Field(T2, "m3 s-3", "surface flux of TKE into the ocean", INPUT)
    tke_surf_corr = Field(T2, "m3 s-3", "surface flux of TKE implied by resetting negative surface TKE to zero")
    tke_diss = Field(W, "m2 s-3", "dissipation of TKE to heat", OPTIONAL, reduced=True)
    mxl = Field(W, "m", "mixing length of the TKE closure", OPTIONAL, reduced=True)
    Prandtlnumber = Field(W, "1", "turbulent Prandtl number", OPTIONAL, reduced=True)
    tke_rate = Field(W, "s-1", "linear dissipation rate of TKE", public=False, reduced=True)

    def check(self) -> None:
        if not self.settings.enable_implicit_vert_friction:
            raise Error("enable_tke needs enable_implicit_vert_friction, since its viscosity can be very large.")

    def start(self) -> None:
        if self.kappaM_min > self.kappaM_max:
            raise Error(f"kappaM_min = {self.kappaM_min:g} must not be above kappaM_max = {self.kappaM_max:g}.")
        self._source = EnergySource(self, tke_sources(self.settings))
        self._advection = EnergyAdvection(self, "tke", "tke")
        self._lateral = make_laplacian(self.reduced_mesh.w, self.K_h_tke, self.K_h_tke)
        self._columns = make_columns(self.reduced_mesh.w)
        self.fields.kappaM[OWN] = self.kappaM_min  # which it keeps in dry cells
        self._parameters = MixingParameters(
            c_k=self.c_k,
            c_eps=self.c_eps,
            mxl_min=self.mxl_min,
            kappaM_min=self.kappaM_min,
            kappaM_max=self.kappaM_max,
            limit_slope=self.tke_mxl_choice == 2,
        )

    def stability_limits(self) -> Iterator[Limit]:
        if self.enable_tke_hor_diffusion:
            rate = self.K_h_tke * self.part(Domain).shortest_wave() / 2
            yield Limit.of_rate("Lateral diffusion of TKE", "dt_mom", rate, "K_h_tke")

    def set_mixing_coefficients(self) -> None:
        f = self.fields
        iw_diss = f.iw_diss if self.settings.enable_idemix else None
        f.output("mxl").fill(self.mxl_min)  # these two values hold in the rock, which the kernel skips
        f.output("Prandtlnumber").fill(1)
        set_vertical_mixing(
            f.kappaM, f.kappaH, self.tke_rate, f.output("mxl"), f.output("Prandtlnumber"), self.tke, f.Nsqr,
            f.K_diss_v, iw_diss, f.ht, self._parameters, self._columns.x, self.reduced_mesh.t,
        )  # fmt: skip
        self.halos.later(f.kappaM, rings=1)

    def step_tke(self) -> None:
        """Step TKE. Advection uses `dt_tracer`, and all other terms use `dt_mom`."""
        if self._advection.is_on or self.enable_tke_hor_diffusion:
            with self.reduced_workspace(1) as (transport,):
                self._advection.set_increment(transport)
                if self.enable_tke_hor_diffusion:
                    add_laplacian(transport, self.settings.dt_mom, self.tke, self._lateral, self.reduced_mesh.w)
                self._step_columns()
                add_scaled(self.tke, 1.0, transport, self.reduced_mesh.w)
        else:
            self._step_columns()
        self.halos.later(self.tke)

    def _step_columns(self) -> None:
        """Apply the sources, and implicit vertical diffusion and dissipation."""
        f, g, dt = self.fields, self.reduced_mesh.w, self.settings.dt_mom
        with self.reduced_workspace(1) as (source,):
            self._source.sum_into(source)
            step_energy_implicitly(
                self.tke, f.output("tke_diss"), source, self.forc_tke_surface, self.tke_rate, f.kappaM,
                None, self.alpha_tke, dt, self._columns, g,
            )  # fmt: skip
        _clip_surface_tke(self.tke, self.tke_surf_corr, dt, g)


@kernel
def _clip_surface_tke(tke: Array, correction: Array, dt: float, g: Mesh) -> None:
    """Set negative surface TKE to zero and record the implied flux.

    Negative TKE at depth is kept, and causes no mixing.
    """
    top = g.nz - 1
    for j in interior(g.ny):
        for i in interior(g.nx):
            deficit = fmax(0.0, -tke[top, j, i])
            tke[top, j, i] += deficit
            correction[j, i] = deficit * dzt_at(g, top, j, i) / dt
