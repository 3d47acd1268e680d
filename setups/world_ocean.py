"""The world ocean with sea ice, under a monthly atmosphere, at 4°, 2° or 1°.

Bulk formulae make the surface fluxes from the CORE climatology (Large and Yeager 2004), and the surface salinity is
restored weakly to the Levitus atlas. `pyom.setups.inputs.world` reads the data and credits them.
"""

from typing import Any

import numpy as np

import pyom
from pyom import plot
from pyom.constants import omega
from pyom.diagnostics import Averages, Overturning, Quantity, Snapshots, Transports
from pyom.recipes import fill_pits, freezing_point, hosing, keep_largest_sea, mean_restoring
from pyom.setups.inputs.geography import DRAKE_PASSAGE, is_atlantic
from pyom.setups.inputs.world import Climatology, sea_depth

DAY, YEAR = 86400.0, 360 * 86400.0
TIME_STEPS = {1: (1800.0, DAY), 2: (1200.0, DAY / 4), 4: (1200.0, 3600.0)}  # dt_mom and dt_tracer, by `refine`


class WorldOcean(pyom.Setup):
    refine = pyom.Setting(1, "", "number of cells to 4°", choices=(1, 2, 4))
    enable_ideal_age = pyom.Setting(False, "", "add the ideal age tracer, in years since the water left the surface")
    hosing = pyom.Setting(0.0, "Sv", "fresh water added to the Atlantic between 50°N and 70°N")
    control_run = pyom.Setting("", "", "output folder of a run whose mean salinity restoring replaces the restoring")
    control_year = pyom.Setting(20, "", "last of up to ten years over which control_run is averaged", least=1)

    def set_parameter(self) -> None:
        s = self.settings
        s.nx, s.ny, s.nz = 90 * s.refine, 41 * s.refine, 24
        s.x_origin, s.y_origin = 4 / s.refine, -80 + 4 / s.refine
        s.dt_mom, s.dt_tracer = TIME_STEPS[s.refine]
        if s.control_run:  # a fresher Arctic has faster internal waves, which would be unstable next to the pole
            s.dt_mom = TIME_STEPS[s.refine][0] / 3
        s.coord_degree = s.enable_cyclic_x = s.enable_streamfunction = True
        s.vertical_grid = "partial"
        s.congr_max_iterations = 5000
        s.eq_of_state_type, s.enable_conserve_energy = 5, False

        # Centred advection would make water far below freezing where it wells up through thick cells.
        s.enable_dst3_advection, s.enable_AB_time_stepping = True, False
        s.tracers = ("age",) if s.enable_ideal_age else ()

        # The viscosity must not fall with latitude, or the row nearest to the pole blows up.
        s.enable_hor_friction, s.enable_noslip_lateral, s.A_h = True, True, 4.5e5 / s.refine**2
        s.enable_bottom_friction, s.r_bot = True, 4e-6

        s.enable_neutral_diffusion = s.enable_skew_diffusion = True
        s.K_iso_0, s.K_gm_0, s.K_iso_steep = 600.0, 800.0, 200.0
        s.iso_slopec, s.iso_dslope = 0.005, 0.001

        s.enable_tke = s.enable_implicit_vert_friction = True
        s.alpha_tke, s.mxl_min, s.tke_mxl_choice = 30.0, 1e-8, 2
        s.kappaM_min, s.kappaH_min = 2e-4, 2e-5

        s.enable_bulk_formulae = s.enable_sea_ice = s.enable_fresh_water_balance = True
        s.ice_spreading = 2000.0  # without it, ice that the wind holds in a cold bay thickens to over 10 m
        s.salt_piston_velocity = 0.0 if s.control_run else 50 / (180 * DAY)

    def set_grid(self) -> None:
        self.grid.dxt[:] = self.grid.dyt[:] = 4 / self.refine
        self.grid.dzt[:] = 20 + 410 * np.cos(np.linspace(0, np.pi / 2, self.settings.nz)) ** 2

    def set_coriolis(self) -> None:
        self.state.coriolis_t[...] = 2 * omega * np.sin(np.radians(self.grid.y))

    def set_topography(self) -> None:
        self.set_depth(sea_depth(self))
        keep_largest_sea(self)
        fill_pits(self)

    def set_initial_conditions(self) -> None:
        state, observed = self.state, Climatology(self)
        hydrography, atmosphere = observed.hydrography(), observed.atmosphere()
        state.salt[...] = self.read(hydrography["salt"])
        state.temp[...] = np.maximum(self.read(hydrography["temp"]), freezing_point(state.salt))
        is_frozen = self.read(atmosphere["air_temperature"].mean("month")) < -5
        state.ice_concentration[...] = state.ice_volume[...] = is_frozen  # a metre thick

        inputs = atmosphere | {"salt_target": observed.surface()["salt"]}
        self.inputs = {name: self.forcing(field) for name, field in inputs.items()}
        x, y = self.grid.x, self.grid.y
        self.meltwater = hosing(self, self.hosing, is_atlantic(x, y) & (y >= 50) & (y < 70))
        if self.control_run:
            until = self.control_year * YEAR
            state.salt_flux_adjustment[...] = mean_restoring(self, self.control_run, until, min(until, 10 * YEAR))
        if self.enable_ideal_age:
            state.age_source[:-1] = 1 / YEAR

    def set_forcing(self) -> None:
        state = self.state
        for name, at_time in self.inputs.items():
            setattr(state, name, at_time(self.time))
        state.runoff[...] += self.meltwater
        if self.enable_ideal_age:
            state.age[-1] = 0.0
            state.age.clip(0, self.time / YEAR, out=state.age)  # the isoneutral and skew fluxes are not monotone

    def set_diagnostics(self) -> None:
        fields = ["u", "v", "psi", "temp", "salt", "ssh", "mld", *self.settings.tracers]
        sst = Quantity("sst", lambda model: model.state.temp[-1], unit="degC", meaning="sea surface temperature")
        sss = Quantity("sss", lambda model: model.state.salt[-1], unit="g kg-1", meaning="sea surface salinity")
        ice = ["ice_concentration", "ice_volume"]
        fluxes = ["heat_net", "salt_net", "salt_restoring", "fresh_water", "surface_taux", "surface_tauy"]
        self.diagnostics += [
            Snapshots(fields + ice, every="1y"),
            Averages(fields, every="1y", sample_every="10d"),
            Averages([sst, sss, "mld", *ice], every="30d", sample_every="2d", name="surface"),
            Averages(fluxes, every="1y", name="fluxes"),  # samples every step, so that the budgets close
            Overturning(every="1y", sample_every="30d", regions={"atlantic": is_atlantic(self.grid.x, self.grid.y_v)}),
            Transports({"drake": DRAKE_PASSAGE}, every="30d", sample_every="10d"),
        ]

    def make_plot(self, figure: Any) -> None:
        axes = figure.subplots(2, 2).ravel()
        plot.field(self, "temp", axes[0])
        plot.streamfunction(self, axes[1])
        plot.field(self, "ice_volume", axes[2])
        plot.field(self, "salt", axes[3], x=-30)
