"""The world ocean on a 4° grid, under a monthly climatology of wind, heat flux and surface salinity.

The data are those of MITgcm's tutorial global_oce_latlon (MIT licence): temperature and salinity from Levitus and
Boyer (1994), fluxes from the NCEP reanalysis (Kalnay et al. 1996), wind stress from Trenberth, Large and Olson (1990).
To use others, override `data`.

As in pyOM2, tracers are advected with centred differences. These overshoot, so that in time a few cells fall well below
freezing and the run warns. `enable_superbee_advection` prevents that.
"""

from typing import Any

import numpy as np
import xarray

import pyom
import pyom.data
from pyom import plot
from pyom.constants import cp_0, degtom, omega, rho_0
from pyom.diagnostics import Averages, Energy, Overturning, Snapshots, TracerContent, Transports
from pyom.recipes import sunlight_profile, surface_restoring, wind_stirring
from pyom.setups.inputs.geography import DRAKE_PASSAGE, is_atlantic

LAYERS = np.array([50, 70, 100, 140, 190, 240, 290, 340, 390, 440, 490, 540, 590, 640, 690])  # level thicknesses, m
FEEDBACK = 40.0  # sensitivity of the heat flux to the surface temperature, W/(m² K) (Haney 1971)
FREEZING = -1.8  # °C
MID_JANUARY, YEAR = 15 * 86400.0, 360 * 86400.0


def climatology(name: str) -> xarray.DataArray:
    """Load one of the raw data files with its coordinates. The stresses lie on the western and southern faces."""
    values = np.fromfile(pyom.data.locate(f"global_4deg/{name}.bin"), ">f4").astype(float)
    axes: dict[str, Any] = {} if name == "bathymetry" else {"month": np.arange(1, 13)}
    if name in ("lev_t", "lev_s"):
        axes["depth"] = LAYERS.cumsum() - LAYERS / 2
    axes["lat"] = np.arange(-78, 80, 4) - 2 * (name == "trenberth_tauy")
    axes["lon"] = np.arange(2, 360, 4) - 2 * (name == "trenberth_taux")
    field = xarray.DataArray(values.reshape([len(axis) for axis in axes.values()]), axes, name=name)
    if name.startswith("trenberth") or name == "bathymetry":
        return field
    mask_file = "lev_s" if "depth" in axes else "lev_sss"  # 0 marks land, but is unambiguous only in salinity
    return field.where((field if name == mask_file else climatology(mask_file)) > 0)


class Global4Deg(pyom.Setup):
    enable_ideal_age = pyom.Setting(False, "", "add the ideal age tracer, in years since the water left the surface")
    feedback_file = pyom.Setting(
        "", "", "netCDF map of the heat flux's sensitivity to surface temperature, in W/(m² K)"
    )
    sunlight_file = pyom.Setting("", "", "netCDF map of the shortwave part of the net heat flux, downward in W/m²")
    tidal_energy_file = pyom.Setting("", "", "netCDF map of the tidal energy input to internal waves, in W/m²")
    wind_energy_file = pyom.Setting("", "", "netCDF map of the wind energy input to near-inertial motion, in W/m²")

    def set_parameter(self) -> None:
        s = self.settings
        s.nx, s.ny, s.nz = 90, 40, 15
        s.dt_mom, s.dt_tracer = 1800.0, 86400.0
        s.coord_degree = s.enable_cyclic_x = s.enable_streamfunction = True
        s.x_origin, s.y_origin = 4.0, -76.0
        s.congr_max_iterations = 5000
        s.eq_of_state_type = 5

        s.enable_hor_friction, s.A_h = True, 2e-11 * (4 * degtom) ** 3
        s.enable_hor_friction_cos_scaling, s.hor_friction_cosPower = True, 1
        s.enable_implicit_vert_friction = True

        s.enable_neutral_diffusion = s.enable_skew_diffusion = True
        s.K_iso_0 = s.K_iso_steep = 1000.0
        s.iso_slopec, s.iso_dslope = 0.001, 0.004

        s.enable_eke = s.enable_eke_superbee_advection = True
        s.eke_c_k, s.eke_c_eps, s.eke_cross = 0.4, 0.5, 2.0

        s.enable_tke = s.enable_tke_superbee_advection = True
        s.alpha_tke, s.mxl_min, s.tke_mxl_choice, s.kappaM_min = 30.0, 1e-8, 2, 2e-4

        if s.tidal_energy_file or s.wind_energy_file:
            s.enable_idemix = s.enable_idemix_hor_diffusion = s.enable_idemix_superbee_advection = True
            s.enable_eke_diss_surfbot, s.eke_diss_surfbot_frac = True, 0.2
        s.enable_tempsalt_sources = bool(s.sunlight_file)
        s.tracers = ("age",) if s.enable_ideal_age else ()

    def set_grid(self) -> None:
        self.grid.dxt[:] = self.grid.dyt[:] = 4.0
        self.grid.dzt[:] = LAYERS[::-1]

    def set_coriolis(self) -> None:
        self.state.coriolis_t[...] = 2 * omega * np.sin(np.radians(self.grid.y))

    def data(self, name: str) -> Any:
        """Return the source that `self.read` or `self.forcing` reads for one variable of the climatology."""
        field = climatology(name)
        return field.assign_coords(depth=-self.grid.zt[::-1]) if "depth" in field.dims else field  # level for level

    def set_topography(self) -> None:
        self.set_depth(-self.read(self.data("bathymetry")))

    def set_initial_conditions(self) -> None:
        s, state = self.settings, self.state
        state.temp[...] = self.forcing(self.data("lev_t"), across_sills=True)(MID_JANUARY)
        state.salt[...] = self.forcing(self.data("lev_s"), across_sills=True)(MID_JANUARY)

        self.taux = self.forcing(self.data("trenberth_taux"), at="u")
        self.tauy = self.forcing(self.data("trenberth_tauy"), at="v")
        self.cooling, self.sst, self.sss = (self.forcing(self.data(n)) for n in ("ncep_qnet", "lev_sst", "lev_sss"))
        self.feedback = self.forcing(s.feedback_file) if s.feedback_file else lambda time: FEEDBACK
        if s.sunlight_file:
            self.sunlight, self.absorption = self.forcing(s.sunlight_file), sunlight_profile(self)
        self.tidal_energy = self.forcing(s.tidal_energy_file) if s.tidal_energy_file else None
        self.wind_energy = self.forcing(s.wind_energy_file) if s.wind_energy_file else None
        if s.enable_ideal_age:
            state.age_source[:-1] = 1 / YEAR

    def set_forcing(self) -> None:
        state, time = self.state, self.time
        state.surface_taux[...] = self.taux(time) * state.maskU[-1] / rho_0
        state.surface_tauy[...] = self.tauy(time) * state.maskV[-1] / rho_0
        state.forc_tke_surface[...] = wind_stirring(self)

        warming = (self.feedback(time) * (self.sst(time) - state.temp[-1]) - self.cooling(time)) / (rho_0 * cp_0)
        is_open = (state.temp[-1] >= FREEZING) | (warming >= 0)  # elsewhere sea ice blocks the fluxes
        state.forc_temp_surface[...] = is_open * warming
        state.forc_salt_surface[...] = is_open * surface_restoring(self, "salt", self.sss(time), "30d")

        if self.settings.sunlight_file:
            np.multiply(is_open * self.sunlight(time), self.absorption, out=state.temp_source)
        if self.tidal_energy:
            state.forc_iw_bottom[...] = self.tidal_energy(time) / rho_0
        if self.wind_energy:
            state.forc_iw_surface[...] = 0.2 * self.wind_energy(time) / rho_0  # the part that leaves the mixed layer
        if self.settings.enable_ideal_age:
            state.age[-1] = 0.0

    def set_diagnostics(self) -> None:
        fields = ["u", "v", "temp", "salt", "psi", *self.settings.tracers]
        atlantic = is_atlantic(self.grid.x, self.grid.y_v)
        self.diagnostics += [
            Snapshots(fields, every="1y"),
            Averages([*fields, "surface_taux", "surface_tauy"], every="1y", sample_every="10d"),
            Averages(["forc_temp_surface", "forc_salt_surface"], every="1y", name="fluxes"),  # samples every step
            Overturning(every="1y", sample_every="30d", regions={"atlantic": atlantic}),
            Averages(["ssh", "mld"], every="1y", sample_every="10d", name="surface"),
            TracerContent(every="1y"),
        ]
        if self.settings.enable_cyclic_x:  # a regional cut of this ocean has no circumpolar current
            self.diagnostics.append(Transports({"drake": DRAKE_PASSAGE}, every="30d", sample_every="10d"))
        if self.settings.enable_conserve_energy:
            self.diagnostics.append(Energy(every="1y", sample_every="30d"))

    def make_plot(self, figure: Any) -> None:
        axes = figure.subplots(2, 2).ravel()
        plot.field(self, "temp", axes[0])
        plot.streamfunction(self, axes[1])
        plot.field(self, "temp", axes[2], x=-30)
        plot.field(self, "salt", axes[3], x=-30)
