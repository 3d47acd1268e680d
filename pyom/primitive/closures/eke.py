"""Mesoscale eddy kinetic energy (EKE), and the eddy diffusivities that it sets (Eden and Greatbatch 2008)."""

import math
from typing import NamedTuple

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import OPTIONAL, STATE, T2, Field, W
from pyom.core.settings import Setting, Switch
from pyom.jit.compile import Array, formulas, kernel, routine
from pyom.jit.intrinsics import fmax, fmin
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import interior
from pyom.numerics.arrays import add_scaled
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import ddx_at_u, ddy_at_v, mean_east, mean_north, store_optional
from pyom.numerics.tridiagonal import make_columns
from pyom.numerics.wet import wet_rows
from pyom.primitive.closures.energy_chain import EnergySource, eke_sources
from pyom.primitive.closures.energy_transport import (
    EnergyAdvection,
    add_lateral_diffusion,
    advection_switches,
    is_advected,
    step_energy_implicitly,
)
from pyom.primitive.closures.lee_waves import LeeWaves
from pyom.primitive.tracers.density import first_mode_speed

_MIN_DIFFUSIVITY = 250.0  # lower bound of the lateral diffusivity of EKE, m²/s


class EddyKineticEnergy(Component):
    """Prognostic EKE, which sets the Gent–McWilliams diffusivity K_gm = c_k L √eke.

    Its sources are lateral friction and the potential energy that the eddy-induced flow releases. The mixing length L
    is the smaller of the Rossby radius and the Rhines scale, each with its own factor.
    """

    switch = "enable_eke"
    feeds = ("eke_diss_iw",)

    enable_eke = Switch("set the Gent-McWilliams diffusivity K_gm from prognostic eddy kinetic energy (EKE)")
    enable_eke_isopycnal_diffusion = Switch(
        "set the Redi diffusivity K_iso equal to the K_gm of the EKE closure", needs="enable_eke"
    )
    eke_c_k = Setting(1.0, "1", "factor in the Gent-McWilliams diffusivity of the EKE closure", least=0)
    eke_k_max = Setting(1e4, "m2 s-1", "maximum Gent-McWilliams diffusivity of the EKE closure", least=0)
    eke_cross = Setting(1.0, "1", "factor on the Rossby radius in the eddy mixing length", least=0)
    eke_crhin = Setting(1.0, "1", "factor on the Rhines scale in the eddy mixing length", least=0)
    eke_lmin = Setting(100.0, "m", "minimum eddy mixing length", above=0)
    eke_c_eps = Setting(1.0, "1", "factor in the local dissipation of EKE", least=0)
    alpha_eke = Setting(1.0, "1", "ratio of the vertical diffusivity of EKE to the vertical viscosity", least=0)
    enable_eke_superbee_advection, enable_eke_dst3_advection, enable_eke_AB_time_stepping = advection_switches(
        "eke", "EKE", switch
    )

    eke = Field(W, "m2 s-2", "mesoscale eddy kinetic energy", STATE, reduced=True)
    deke = Field(W, "m2 s-3", "advective tendency of EKE", STATE, when=is_advected("eke"), reduced=True)
    L_rossby = Field(T2, "m", "first baroclinic Rossby radius")
    L_rhines = Field(W, "m", "Rhines scale", OPTIONAL, reduced=True)
    eke_len = Field(W, "m", "eddy mixing length", OPTIONAL, reduced=True)
    eke_diss_iw = Field(W, "m2 s-3", "dissipation of EKE into internal waves", reduced=True)
    eke_diss_tke = Field(W, "m2 s-3", "dissipation of EKE into small-scale turbulence", reduced=True)
    eke_rate = Field(W, "s-1", "linear dissipation rate of EKE", public=False, reduced=True)

    def start(self) -> None:
        self._source = EnergySource(self, eke_sources(self.settings))
        self._advection = EnergyAdvection(self, "eke", "eke")
        self._columns = make_columns(self.reduced_mesh.w)
        self._no_flux = np.zeros_like(self.L_rossby)
        self._parameters = _Parameters(
            self.eke_c_k, self.eke_k_max, self.eke_cross, self.eke_crhin, self.eke_lmin, self.eke_c_eps
        )

    def set_gm_diffusivity(self) -> None:
        f = self.fields
        f.output("eke_len").fill(self.eke_lmin)  # its value in the rock, which the kernel skips
        _set_gm_diffusivity(
            f.K_gm, self.eke_rate, self.L_rossby, f.output("L_rhines"), f.output("eke_len"),
            self.eke, f.Nsqr, f.coriolis_t, f.beta, self._parameters, self.reduced_mesh.t,
        )  # fmt: skip
        self.halos.later(f.K_gm, rings=1)

    def step_eke(self) -> None:
        """Step EKE: advection and lateral diffusion explicitly, vertical diffusion and dissipation implicitly."""
        f, g, dt = self.fields, self.reduced_mesh.w, self.settings.dt_tracer
        with self.reduced_workspace(2) as (transport, source):
            self._advection.set_increment(transport)
            add_lateral_diffusion(transport, dt, self.eke, _EddyFlux(f.K_gm), g)
            self._source.sum_into(source)
            has_lee_waves = self.settings.enable_eke_leewave_dissipation
            step_energy_implicitly(
                self.eke, self.eke_diss_iw, source, self._no_flux, self.eke_rate, f.kappaM,
                None if has_lee_waves else transport, self.alpha_eke, dt, self._columns, g,
            )  # fmt: skip
            if has_lee_waves:
                self.part(LeeWaves).partition_dissipation()  # from the EKE before its transport
                add_scaled(self.eke, 1.0, transport, g)
        self.halos.later(self.eke)


class _Parameters(NamedTuple):
    """The constants of the EKE closure, packed for a kernel."""

    c_k: float
    k_max: float
    c_rossby: float
    c_rhines: float
    min_length: float
    c_eps: float


@routine
def _rossby_radius(radius: Array, Nsqr: Array, f: Array, beta: Array, g: Mesh) -> None:
    """Set the Rossby radius to the minimum of c/|f| and the equatorial radius √(c/2β), where c = ∫N dz/π."""
    first_mode_speed(radius, Nsqr, use_dzw=True, g=g)
    for j in interior(g.ny):
        for i in interior(g.nx):
            c = radius[j, i]
            radius[j, i] = fmin(c / fmax(1e-16, abs(f[j, i])), math.sqrt(c / fmax(1e-16, 2 * beta[j, i])))


@kernel
def _set_gm_diffusivity(
    K_gm: Array, rate: Array, L_rossby: Array, L_rhines: Array, eke_len: Array,
    eke: Array, Nsqr: Array, f: Array, beta: Array, p: _Parameters, g: Mesh,
) -> None:  # fmt: skip
    """Set the eddy length scales, the Gent–McWilliams diffusivity and the dissipation rate c_eps √eke / L."""
    _rossby_radius(L_rossby, Nsqr, f, beta, g)
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, K_gm, rate, eke)
            for i in row:
                speed = math.sqrt(fmax(0.0, eke[k, j, i]))
                rhines = math.sqrt(speed / fmax(1e-16, beta[j, i]))
                length = fmax(p.min_length, fmin(p.c_rossby * L_rossby[j, i], p.c_rhines * rhines))
                K_gm[k, j, i] = fmin(p.k_max, p.c_k * length * speed)
                rate[k, j, i] = p.c_eps * speed / length
                store_optional(L_rhines, k, j, i, rhines)
                store_optional(eke_len, k, j, i, length)


@formulas
class _EddyFlux(NamedTuple):
    """The lateral flux K ∇eke, where K is the `coefficient` K_gm with a lower bound."""

    coefficient: Array

    def flux_east(self, E: Array, g: Mesh, k: int, j: int, i: int) -> float:
        return fmax(_MIN_DIFFUSIVITY, mean_east(self.coefficient, k, j, i)) * ddx_at_u(E, g, k, j, i)

    def flux_north(self, E: Array, g: Mesh, k: int, j: int, i: int) -> float:
        return fmax(_MIN_DIFFUSIVITY, mean_north(self.coefficient, k, j, i)) * ddy_at_v(E, g, k, j, i) * g.cosu[j]
