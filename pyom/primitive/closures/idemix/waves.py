"""The group velocities, dissipation coefficient and interior source of IDEMIX (Olbers and Eden 2013)."""

import math
from typing import NamedTuple

import numpy as np

from pyom.core.component import Component
from pyom.core.fields import INPUT, STATE, T2, Field, W
from pyom.core.settings import Setting, Settings, Switch
from pyom.jit.compile import Array, kernel, routine
from pyom.jit.intrinsics import fmax, fmin
from pyom.jit.precision import like
from pyom.jit.prefetch import prefetch
from pyom.jit.ranges import interior
from pyom.numerics.arrays import integrate_columns
from pyom.numerics.elementary import acosh, exp, inverse_cbrt, small_asin
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import inv_dzt_at, on_t, store_optional
from pyom.numerics.wet import wet_rows
from pyom.primitive.closures.energy_chain import EnergySource, wave_sources
from pyom.primitive.tracers.density import first_mode_speed
from pyom.time.durations import DAY


def _eddies_feed_waves(s: Settings) -> bool:
    """enable_eke and enable_idemix."""
    return s.enable_eke and s.enable_idemix


class InternalWaves(Component):
    """The properties of the internal wave field, which are common to all versions of IDEMIX.

    The wave energy is stepped in energy.py, or with `enable_idemix3` in directional.py.
    """

    switch = "enable_idemix"
    feeds = ("iw_diss",)

    enable_idemix = Switch("use the IDEMIX closure for internal wave energy, whose dissipation is a source of TKE")
    tau_v = Setting(DAY, "s", "time scale on which internal waves become vertically symmetric", least=0)
    tau_h = Setting(
        15 * DAY,
        "s",
        "time scale on which internal waves become horizontally isotropic",
        least=0,
        needs=("enable_idemix_hor_diffusion", "enable_idemix_hor_diffusion_iter"),
    )
    gamma = Setting(1.57, "1", "factor in the group velocities of internal waves", least=0)
    jstar = Setting(10.0, "1", "bandwidth of the internal wave spectrum, in vertical modes", above=0)
    mu0 = Setting(4 / 3, "1", "factor in the dissipation of internal wave energy", least=0)
    enable_idemix_hor_diffusion = Switch(
        "diffuse internal wave energy laterally in one explicit step",
        needs="enable_idemix",
        yields_to=("enable_idemix3",),
    )
    enable_idemix_hor_diffusion_iter = Switch(
        "diffuse internal wave energy laterally in sub-steps", needs="enable_idemix"
    )
    idemix_hor_diffusion_iter = Setting(
        1,
        "",
        "number of sub-steps in the lateral diffusion of internal wave energy",
        least=1,
        needs="enable_idemix_hor_diffusion_iter",
    )
    enable_eke_diss_bottom = Switch(
        "pass the depth-integrated dissipation of EKE to internal waves at the bottom", needs=_eddies_feed_waves
    )
    enable_eke_diss_surfbot = Switch(
        "pass the depth-integrated dissipation of EKE to internal waves at the bottom and the surface",
        needs=_eddies_feed_waves,
        yields_to=("enable_eke_diss_bottom",),
    )
    eke_diss_surfbot_frac = Setting(
        1.0,
        "1",
        "fraction of the dissipation of EKE that enters at the bottom with enable_eke_diss_surfbot",
        least=0,
        most=1,
        needs="enable_eke_diss_surfbot",
    )
    enable_idemix3 = Switch(
        "resolve internal wave energy into four directions, and apply the wave drag to the mean flow",
        needs="enable_idemix",
    )
    mu0_min = Setting(
        1e-4,
        "s m-2",
        "minimum dissipation coefficient of internal waves with enable_idemix3",
        least=0,
        needs="enable_idemix3",
    )

    E_iw = Field(W, "m2 s-2", "internal wave energy", STATE, reduced=True)
    forc_iw_bottom = Field(T2, "m3 s-3", "bottom flux of internal wave energy into the ocean", INPUT)
    forc_iw_surface = Field(T2, "m3 s-3", "surface flux of internal wave energy into the ocean", INPUT)
    cstar = Field(T2, "m s-1", "gravity wave speed of the vertical mode jstar")
    c0 = Field(W, "m s-1", "mean vertical group velocity of internal waves", reduced=True)
    v0 = Field(W, "m s-1", "mean horizontal group velocity of internal waves", reduced=True)
    alpha_c = Field(W, "s m-2", "dissipation coefficient of internal wave energy", reduced=True)
    iw_diss = Field(W, "m2 s-3", "dissipation of internal wave energy", restart="enable_idemix3", reduced=True)

    def start(self) -> None:
        s, terms = self.settings, wave_sources(self.settings)
        self._eke_enters_at_boundaries = s.enable_eke and (s.enable_eke_diss_bottom or s.enable_eke_diss_surfbot)
        if self._eke_enters_at_boundaries:
            del terms["eke_diss_iw"]  # `set_interior_source` moves it to the bottom and the surface
        self._source = EnergySource(self, terms)
        self._eke_flux = np.zeros_like(self.cstar)
        min_alpha, min_N_over_f = (self.mu0_min, 1.0) if self.enable_idemix3 else (1e-4, 3.0)
        self._spectrum = _Spectrum(self.gamma, self.jstar, self.mu0, min_alpha, min_N_over_f, self._max_stable_v0())

    def _max_stable_v0(self) -> Array:
        """Return the maximum horizontal group velocity for which explicit lateral diffusion is stable."""
        g, in_sub_steps = self.mesh.t, self.enable_idemix_hor_diffusion_iter
        if not (in_sub_steps or (self.enable_idemix_hor_diffusion and not self.enable_idemix3)):
            return np.full_like(self.cstar, np.inf)
        dt = self.settings.dt_tracer / (self.idemix_hor_diffusion_iter if in_sub_steps else 1)
        return np.minimum(np.outer(g.cost, g.dxt), g.dyt[:, None]) * math.sqrt(0.2 / max(1, self.tau_h * dt))

    def set_wave_properties(self) -> None:
        """Set the group velocities and the dissipation coefficient.

        The TKE closure reads `iw_diss` next. With a single wave energy it is recomputed here for time level n. With
        `enable_idemix3` it keeps its value from the previous step.
        """
        f = self.fields
        dissipation = f.sink if self.enable_idemix3 else self.iw_diss
        _wave_properties(
            self.cstar, self.c0, self.v0, self.alpha_c, dissipation,
            self.E_iw, f.Nsqr, f.coriolis_t, self._spectrum, self.reduced_mesh.w,
        )  # fmt: skip
        self.halos.later(self.v0)

    def set_interior_source(self, out: Array) -> None:
        """Set `out` to the source of wave energy by eddies and friction in this step, at W points."""
        self._source.sum_into(out)
        if self._eke_enters_at_boundaries:
            integrate_columns(self._eke_flux, self.fields.eke_diss_iw, self.mesh.w)
            fraction = 1.0 if self.enable_eke_diss_bottom else self.eke_diss_surfbot_frac
            add_boundary_fluxes(out, self._eke_flux, fraction, self._eke_flux, 1 - fraction, self.mesh.w)


class _Spectrum(NamedTuple):
    """The parameters of the wave spectrum and the bounds on its properties, packed for a kernel."""

    gamma: float
    jstar: float
    mu0: float
    min_alpha: float
    min_N_over_f: float  # lower bound of N/f in the dissipation coefficient
    max_v0: Array


@routine
def _mode_speed(cstar: Array, Nsqr: Array, jstar: float, g: Mesh) -> None:
    """Set the speed of the vertical mode `jstar`, with a minimum of 1 cm/s."""
    first_mode_speed(cstar, Nsqr, use_dzw=False, g=g)
    for j in interior(g.ny):
        for i in interior(g.nx):
            cstar[j, i] = fmax(0.01, cstar[j, i] / jstar)


@kernel
def _wave_properties(
    cstar: Array, c0: Array, v0: Array, alpha_c: Array, dissipation: Array,
    E: Array, Nsqr: Array, f: Array, p: _Spectrum, g: Mesh,
) -> None:  # fmt: skip
    """Set the group velocities c0 and v0, averaged over the spectrum, and the dissipation alpha_c E²."""
    _mode_speed(cstar, Nsqr, p.jstar, g)
    for k in range(g.nz):
        for j, row in wet_rows(g, k):
            prefetch(row, k, j, c0, v0, alpha_c, dissipation, E, Nsqr)
            for i in row:
                rotation, mode_speed = like(abs(f[j, i]), c0), like(cstar[j, i], c0)
                N_over_f = math.sqrt(fmax(0.0, Nsqr[k, j, i])) / (1e-22 + rotation)
                x = fmax(3.0, N_over_f)
                speed = on_t(p.gamma * mode_speed / (math.pi / 2 - small_asin(1 / x)), g, k, j, i)
                c0[k, j, i] = speed * 0.9 * inverse_cbrt(x) ** 2 * (1 - exp(x * (-1 / 4.3)))
                v0[k, j, i] = fmin(p.max_v0[j, i], speed * (x - 1) / (x + 1))
                alpha = p.mu0 * acosh(fmax(p.min_N_over_f, N_over_f)) * rotation / mode_speed**2
                alpha_c[k, j, i] = on_t(fmax(p.min_alpha, alpha), g, k, j, i)
                store_optional(dissipation, k, j, i, alpha_c[k, j, i] * E[k, j, i] ** 2)


@kernel
def add_boundary_fluxes(
    source: Array, bottom: Array, bottom_weight: float, top: Array, top_weight: float, g: Mesh
) -> None:
    """Add weighted bottom and surface fluxes to the source in the deepest and the top cell of each wet column."""
    for j in interior(g.ny):
        for i in interior(g.nx):
            k = g.floor[j, i]
            if k < g.nz:
                source[k, j, i] += bottom_weight * bottom[j, i] * inv_dzt_at(g, k, j, i)
                source[g.nz - 1, j, i] += top_weight * top[j, i] * inv_dzt_at(g, g.nz - 1, j, i)
