"""The global energy cycle. A sample pairs the state before a step with the tendencies of that step."""

import math

import numpy as np

from pyom.constants import grav, rho_0
from pyom.core.settings import Switch
from pyom.diagnostics.averages import Means
from pyom.diagnostics.budgets import MEANINGS, RESERVOIRS, energy_cycle, terms
from pyom.diagnostics.integrals import Integrals
from pyom.errors import Error
from pyom.io.variables import described
from pyom.jit.compile import Array, kernel
from pyom.jit.ranges import interior
from pyom.numerics.mesh import Mesh
from pyom.numerics.operators import mean_up
from pyom.primitive.closures.idemix.drag import has_wave_drag
from pyom.primitive.vertical_grid.upward_flow import add_rise_along_levels
from pyom.run.control import interval
from pyom.run.diagnostic import Shorthand
from pyom.time.durations import Duration

_ENTHALPY_DERIVATIVES = {"temp": "int_drhodT", "salt": "int_drhodS"}
_LOW_MODES = ("M2", "niw")


class Energy(Means):
    """Writes time means of the five energy reservoirs, the conversions between them, and each budget's residual."""

    suits = ("Setup",)

    def __init__(self, every: Duration = 0, sample_every: Duration = 0, *, name: str | None = None) -> None:
        super().__init__(every, sample_every, name)

    def start(self) -> None:
        ocean, s = self.ocean, self.ocean.settings
        if not s.enable_conserve_energy:
            raise Error("The energy cycle needs enable_conserve_energy. Switch that on, or leave this diagnostic out.")
        fed = {name for part in ocean.components for name in part.feeds if "diss" in name}
        extras = {"P_diss_sources": s.enable_tempsalt_sources, "tke_diss": s.enable_tke}
        self._rates = sorted(fed | {name for name, is_on in extras.items() if is_on})
        self._mixing = [process for process in ("hmix", "iso") if f"P_diss_{process}" in fed]
        self._velocities = "uv" if s.enable_hydrostatic else "uvw"
        self.need(
            [
                "Hd",
                *self._rates,
                *(f"d{q}_{process}" for q in _ENTHALPY_DERIVATIVES for process in (*self._mixing, "vmix")),
            ]
        )
        self.need(name for name in ("K_diss_idemix", "dw_mix", "dw_adv") if name in ocean.fields.declared)
        self.need(["du_levels", "dv_levels"] if ocean.levels_follow_floor else [])
        self._before = {
            name: np.zeros(ocean.fields.u.shape) for name in (*self._velocities, *_ENTHALPY_DERIVATIVES.values())
        }
        self._sums = Integrals(ocean)

    def before_step(self) -> None:
        f, mesh, sums = self.ocean.fields, self.ocean.meshes, self._sums
        for name, copy in self._before.items():
            np.copyto(copy, f[name])
        for name in self._velocities:
            sums.over_volume("KE", getattr(mesh, name), f[name], f[name], 0.5)
        sums.over_volume("Hd", mesh.t, f.Hd)
        self._add_buoyancy_work()
        self._add_closures("", 1.0, 1.0)
        self._add_closures("d", -1 / self.ocean.settings.dt_tracer, -1 / self.ocean.settings.dt_mom)

    def sample(self) -> None:
        f, s = self.ocean.fields, self.ocean.settings
        self._add_closures("d", 1 / s.dt_tracer, 1 / s.dt_mom)
        self._add_kinetic_tendency()
        self._add_enthalpy_tendency()
        self._add_forcing()
        for name in self._rates:
            self._sums.over_volume(name, self.ocean.meshes.w, f[name])
        if has_wave_drag(s):
            self._add_wave_drag()
        cycle = energy_cycle({name: rho_0 * total for name, total in self._sums.totals().items()}, s)
        self.add(" ".join(cycle), list(cycle.values()))

    def _add_buoyancy_work(self) -> None:
        """Add the work against gravity of the flow through the levels, and of that along sloping levels."""
        f, g = self.ocean.fields, self.ocean.meshes.t
        with self.ocean.workspace(1) as (work,):
            _interpolate_to_w(work, f.rho, g)
            self._sums.over_interfaces("KE_Hd", g, f.w, work, grav / rho_0)
            if self.ocean.levels_follow_floor:
                work.fill(0)
                add_rise_along_levels(work, grav / rho_0, f.u, f.v, f.rho, g)
                self._sums.over_volume("KE_Hd", g, work)

    def _add_closures(self, prefix: str, factor: float, tke_factor: float) -> None:
        """Add the energy that the closures hold at present, times a factor."""
        f, s, mesh, sums = self.ocean.fields, self.ocean.settings, self.ocean.meshes, self._sums
        if s.enable_eke:
            sums.over_volume(f"{prefix}EKE", mesh.w, f.eke, factor=factor)
        if s.enable_tke:
            sums.over_volume(f"{prefix}TKE", mesh.w, f.tke, factor=tke_factor)
        if has_wave_drag(s):
            for energy, g in (f.F_s, mesh.u), (f.G_s, mesh.u), (f.O_s, mesh.v), (f.P_s, mesh.v):
                sums.over_volume(f"{prefix}E_iw", g, energy, factor=factor)
        elif s.enable_idemix:
            sums.over_volume(f"{prefix}E_iw", mesh.w, f.E_iw, factor=factor)
            self._add_low_modes(f"{prefix}E_iw", "E", factor)

    def _add_low_modes(self, name: str, stem: str, factor: float) -> None:
        f = self.ocean.fields
        for field in (f"{stem}_{kind}" for kind in _LOW_MODES if f"E_{kind}" in f.declared):
            directions = f[field][1:-1]  # the first and last directions are cyclic copies
            self._sums.over_area(name, self.ocean.meshes.t, directions.sum(0), factor * math.tau / len(directions))

    def _add_kinetic_tendency(self) -> None:
        f, mesh = self.ocean.fields, self.ocean.meshes
        for name in self._velocities:
            for tendency in f[f"d{name}"], f[f"d{name}_mix"]:
                self._sums.over_volume("dKE", getattr(mesh, name), self._before[name], tendency)
            if self.ocean.levels_follow_floor:
                self._sums.over_volume("KE_levels", getattr(mesh, name), self._before[name], f[f"d{name}_levels"])
        if "w" in self._velocities:
            self._sums.over_volume("dKE_w_adv", mesh.w, self._before["w"], f.dw_adv)

    def _add_enthalpy_tendency(self) -> None:
        """Add the tendency of dynamic enthalpy. Vertical mixing is implicit, so it is paired with the new state."""
        f, g = self.ocean.fields, self.ocean.meshes.t
        for q, derivative in _ENTHALPY_DERIVATIVES.items():
            for tendency in (f"d{q}", *(f"d{q}_{process}" for process in self._mixing)):
                self._sums.over_volume("dHd", g, self._before[derivative], f[tendency], -grav / rho_0)
            self._sums.over_volume("dHd", g, f[derivative], f[f"d{q}_vmix"], -grav / rho_0)

    def _add_forcing(self) -> None:
        """Add the external sources. They are read after the step, since the bulk formulae set some within it."""
        f, s, mesh, sums = self.ocean.fields, self.ocean.settings, self.ocean.meshes, self._sums
        sums.over_area("Wind", mesh.u, self._before["u"][-1] * f.surface_taux)
        sums.over_area("Wind", mesh.v, self._before["v"][-1] * f.surface_tauy)
        if s.enable_tke:
            sums.over_area("TKE_forc", mesh.t, f.forc_tke_surface + f.tke_surf_corr)
        if has_wave_drag(s):
            sums.over_area("E_iw_forc", mesh.u, f.forc_iw_bottom_u + f.forc_iw_surface_u, 0.5)
            sums.over_area("E_iw_forc", mesh.v, f.forc_iw_bottom_v + f.forc_iw_surface_v, 0.5)
        elif s.enable_idemix:
            sums.over_area("E_iw_forc", mesh.t, f.forc_iw_bottom + f.forc_iw_surface)
            self._add_low_modes("E_iw_forc", "forc", 1.0)

    def _add_wave_drag(self) -> None:
        """Add the wave drag: the mean flow loses by the old wave asymmetries, and the waves gain by the new ones."""
        f, mesh = self.ocean.fields, self.ocean.meshes
        self._sums.over_volume("K_diss_idemix", mesh.t, f.K_diss_idemix)
        for rate, forward, backward, g in (f.Tc_U, f.F_d, f.G_d, mesh.u), (f.Tc_V, f.O_d, f.P_d, mesh.v):
            self._sums.over_interfaces("wave_gain", g, rate, backward)
            self._sums.over_interfaces("wave_gain", g, rate, forward, -1.0)

    def write(self) -> None:
        names = terms(self.ocean.settings)
        means = zip(names, self.close_window()[" ".join(names)], strict=True)
        self.record({n: described((), x, "J" if n in RESERVOIRS else "W", MEANINGS[n]) for n, x in means}, mean=True)


@kernel
def _interpolate_to_w(out: Array, a: Array, g: Mesh) -> None:
    """Interpolate a T field to the top faces of the cells."""
    for k in range(g.nz):
        for j in interior(g.ny):
            for i in interior(g.nx):
                out[k, j, i] = mean_up(a, g, k, j, i)


class EnergyShorthand(Shorthand):
    """The global energy cycle."""

    name = "energy"

    enable_diag_energy = Switch("write the global energy cycle", until="set_diagnostics")
    energint = interval("averaging period of the energy cycle; 0 for one step")
    energfreq = interval("sampling interval of the energy cycle; 0 for every step")

    def diagnostic(self) -> Energy:
        return Energy(self.energint, self.energfreq)
